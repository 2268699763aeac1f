import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { commandFor } from "../../bench/support/runtime.js";
import { orders, setUp } from "../support/emulator.js";
import { emptyFolder } from "../support/files.js";
import { root, run } from "../types/compiler.js";

/** The packages and built-in modules that importing an entry loads at once. */
async function loadedBy(entry) {
  const options = {
    bundle: true,
    write: false,
    metafile: true,
    format: "esm",
    platform: "node",
    packages: "external",
  };
  const { inputs } = (await build({ ...options, entryPoints: [entry], absWorkingDir: root })).metafile;
  const reached = new Set([entry]);
  for (const file of reached) {
    for (const { path, kind } of inputs[file]?.imports ?? [])
      if (kind !== "dynamic-import") reached.add(path);
  }
  return [...reached].filter((path) => !(path in inputs));
}

test("the dependencies are these", () => {
  const { dependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  expect(Object.keys(dependencies).join(" ")).toBe(
    "commander csv-parse csv-stringify lru-cache pg protobufjs string-width",
  );
});

test("importing the package loads only protobufjs, and the decoder nothing at all", async () => {
  expect((await loadedBy("dist/index.js")).filter((name) => !name.startsWith("node:"))).toEqual([
    "protobufjs/minimal.js",
  ]);
  expect(await loadedBy("dist/decoder/index.js")).toEqual([]);
});

test.each(["esm", "cjs"])(
  "a one-file %s bundle of a consumer runs with nothing beside it",
  async (format) => {
    const { definition } = await setUp({ rows: orders(30) });
    const contents = `import { openSource } from "tablestore-tunnel";
    openSource(${JSON.stringify(definition)}, { until: "idle" }).then(async (source) => {
      let count = 0;
      for await (const row of source.rows()) count += Number(typeof row.order_id === "bigint");
      console.log(String(count));
    });`;
    const outfile = join(emptyFolder(), format === "esm" ? "consumer.mjs" : "consumer.cjs");
    await build({ stdin: { contents, resolveDir: root }, bundle: true, platform: "node", format, outfile });
    const { code, stdout, stderr } = await run(commandFor(outfile), { cwd: dirname(outfile) });
    expect({ code, stdout, stderr }).toEqual({ code: 0, stdout: "30\n", stderr: "" });
  },
);

test("the worker example gets its rows from another thread", async () => {
  const { code, stdout } = await run(commandFor(join(root, "examples/decode-in-worker.js")));
  expect(code).toBe(0);
  expect(stdout).toMatch(/1506416585881590900n[\s\S]*string_pk_value[\s\S]*hello_table_store/);
});
