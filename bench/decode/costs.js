// What is not throughput: start-up, the smallest page, growth with size, and the code's own size.
import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build, stop } from "esbuild";
import { createDecoder } from "tablestore-tunnel/decoder";
import { figure, printTable, ratio, speedUp, summarise, timeInTurns } from "../support/measure.js";
import { columnsOf, makePage } from "../support/pages.js";
import { resultOf } from "../support/runtime.js";

async function firstPageMs(page) {
  const times = [];
  for (let run = 0; run < 9; run++) {
    const { ms, length } = await resultOf(new URL("first-page.js", import.meta.url), page);
    assert.ok(length > 0);
    times.push(ms);
  }
  return summarise(times).mean;
}

async function gzippedKb() {
  const entry = fileURLToPath(new URL("../../dist/decoder/index.js", import.meta.url));
  const { outputFiles } = await build({ entryPoints: [entry], bundle: true, format: "esm", write: false });
  await stop();
  return gzipSync(outputFiles[0].contents).length / 1000;
}

export async function printCosts(page) {
  const decoderOf = async (bytes) => {
    const decoder = await createDecoder({ columns: columnsOf("orders") });
    const sized = makePage("orders", { bytes });
    return () => decoder.decode(sized);
  };
  const sizes = {
    one: await decoderOf(1),
    small: await decoderOf(1e5),
    usual: await decoderOf(1e6),
    big: await decoderOf(1e7),
  };
  assert.equal(sizes.one().length, 1);
  const { one, small, usual, big } = await timeInTurns(sizes);
  printTable([
    ["Cost", "Measured"],
    [`From import to a first decoded page (${page.name})`, `${figure(await firstPageMs(page))} ms`],
    ["A page of one record", `${figure(summarise(one).mean * 1000)} µs`],
    ["Time for 1 MB, over that for 100 kB", ratio(speedUp(small, usual))],
    ["Time for 10 MB, over that for 1 MB", ratio(speedUp(usual, big))],
    ["The decoder entry, both builds, unminified and gzipped", `${figure(await gzippedKb())} kB`],
  ]);
}
