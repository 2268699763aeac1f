// Columns under Deno and Bun, against the same under Node. Each has a process, and they take turns.
import { fileURLToPath } from "node:url";
import { printTable, ratio, speedUp, timeInTurns } from "../support/measure.js";
import { startProgram } from "../support/program.js";
import { commandFor } from "../support/runtime.js";

const SCRIPT = fileURLToPath(new URL("columns-alone.js", import.meta.url));
const OTHERS = ["deno", "bun"];
/** Bun hands its memory back while it waits for a turn, and takes about this long to fault it in again. */
const WARM_UP_MS = 300;

async function timePage({ file, columns }, turns) {
  const contenders = {};
  try {
    for (const runtime of ["node", ...OTHERS]) {
      const { ask, stop } = startProgram(
        runtime,
        commandFor(SCRIPT, [JSON.stringify({ file, columns })], runtime),
      );
      contenders[runtime] = { stop, meanMs: async (ms) => Number(await ask(ms)) };
    }
    return await timeInTurns(contenders, { ...turns, warmUpMs: WARM_UP_MS });
  } finally {
    for (const { stop } of Object.values(contenders)) await stop();
  }
}

export async function printRuntimes(pages, turns) {
  const times = [];
  for (const page of pages) times.push(await timePage(page, turns));
  printTable([
    ["Columns, × the same on Node", ...pages.map(({ name }) => name)],
    ...OTHERS.map((runtime) => [runtime, ...times.map((page) => ratio(speedUp(page[runtime], page.node)))]),
  ]);
}
