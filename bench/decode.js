// Decoding one page: ours against the official SDKs.
import assert from "node:assert/strict";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { createDecoder } from "tablestore-tunnel/decoder";
import { drawChart } from "./decode/chart.js";
import { contendersFor } from "./decode/contenders.js";
import { printCosts } from "./decode/costs.js";
import { printRuntimes } from "./decode/runtimes.js";
import { digestOf, startPeerDecoding } from "./peers/index.js";
import { figure, printTable, ratio, speedUp, summarise, timeInTurns } from "./support/measure.js";
import { generatedPage, usualPages } from "./support/page-files.js";
import { HOSTILE } from "./support/pages.js";
import { describeMachine } from "./support/runtime.js";

const NAMES = {
  nodeSdk: "Node SDK",
  java: "Java SDK",
  go: "Go SDK",
  columns: "Columns",
  rows: "rows()",
  records: "records()",
};
const COLOURS = { columns: "#0b62d6", rows: "#6aa9f4", java: "#6e7781", go: "#8c959f", nodeSdk: "#afb8c1" };
/** Long enough for the JVM to finish compiling. */
const PEER_WARM_UP_MS = { java: 6000, go: 500 };

const megabytesPerSecond = (page, contender) =>
  statSync(page.file).size / 1000 / summarise(page.times[contender]).mean;

async function timePage(page, peers, turns) {
  const { nodeSdk, columns, ...others } = await contendersFor(page);
  const digest = digestOf((await createDecoder()).decode(readFileSync(page.file)).records());
  const started = {};
  try {
    for (const [language, warmUpMs] of peers ? Object.entries(PEER_WARM_UP_MS) : []) {
      const peer = await startPeerDecoding(language, page.file);
      started[language] = peer;
      assert.equal(peer.digest, digest, `${peer.sdk} read ${page.name} differently`);
      await peer.meanMs(warmUpMs);
    }
    return await timeInTurns({ nodeSdk, columns, ...started, ...others }, turns);
  } finally {
    for (const peer of Object.values(started)) await peer.stop();
  }
}

function printResults(pages) {
  const timed = Object.keys(NAMES).filter((contender) => contender in pages[0].times);
  const versus = (ours, theirs, title = `${NAMES[ours]}, × ${NAMES[theirs]}`) =>
    theirs in pages[0].times
      ? [[title, ...pages.map(({ times }) => ratio(speedUp(times[ours], times[theirs])))]]
      : [];
  printTable([
    ["", ...pages.map(({ name }) => name)],
    ...timed.map((contender) => [
      `${NAMES[contender]}, MB/s`,
      ...pages.map((page) => figure(megabytesPerSecond(page, contender))),
    ]),
    ...versus("columns", "nodeSdk"),
    ...versus("columns", "java"),
    ...versus("columns", "go"),
    ...versus("rows", "nodeSdk"),
    ...versus("records", "nodeSdk"),
    ...versus("columns", "scalar", "Columns, SIMD × scalar"),
  ]);
}

function chartOf(pages) {
  const groups = pages.map((page) => ({
    title: page.name,
    bars: Object.entries(COLOURS)
      .filter(([contender]) => contender in page.times)
      .map(([contender, colour]) => ({
        label:
          contender in { columns: 1, rows: 1 } ? `Ours: ${NAMES[contender].toLowerCase()}` : NAMES[contender],
        value: megabytesPerSecond(page, contender),
        colour,
      })),
  }));
  return drawChart("Decoding a tunnel page, in MB/s (more is better)", describeMachine(), groups);
}

export async function run(options) {
  const turns = options.long ? { roundMs: 300, rounds: 10 } : { roundMs: 150 };
  const usual = usualPages(options.pages);
  for (const pages of [usual, HOSTILE.map(generatedPage)]) {
    for (const page of pages) page.times = await timePage(page, options.peers, turns);
    printResults(pages);
  }
  if (options.runtimes) await printRuntimes(usual, turns);
  await printCosts(usual[0]);
  if (options.chart) writeFileSync(options.chart, chartOf(usual));
}
