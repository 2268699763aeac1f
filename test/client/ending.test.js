import { getEventListeners } from "node:events";
import { computeSplits, openLookup } from "tablestore-tunnel";
import { expect, test, vi } from "vitest";
import { runtime } from "../../bench/support/runtime.js";
import { encode } from "../../dist/client/wire.js";
import { DescribeTableResponse } from "../../dist/generated/messages.js";
import { errorOf } from "../table/helpers.js";
import { ROW, run, scriptedServer, setUpRow } from "./helpers.js";

test.each([
  "before the call",
  "while waiting for credentials",
  "while waiting for the reply",
  "while backing off",
])("an abort %s rejects at once, and leaves no listener", async (moment) => {
  const { emulator, definition } = await setUpRow();
  const controller = new AbortController();
  const abort = () => controller.abort();
  const options = { signal: controller.signal, onEvent: () => setTimeout(abort) };
  if (moment.includes("before")) abort();
  if (moment.includes("credentials")) options.credentials = () => new Promise(() => setTimeout(abort));
  const when = () => moment.includes("backing") || Boolean(setTimeout(abort));
  emulator.fault({
    kind: moment.includes("reply") ? "hang" : "error",
    when,
    times: Number.POSITIVE_INFINITY,
  });
  expect((await errorOf(computeSplits(definition, options))).code).toBe("Aborted");
  expect(getEventListeners(controller.signal, "abort")).toEqual([]);
});

// Bun and Deno keep one pool for the whole process.
test.runIf(runtime === "node")("connections are reused, and none is left after close", async () => {
  const tableMeta = { tableName: "orders", primaryKey: [{ name: "order_id", type: "INTEGER" }] };
  const { definition, requests, sockets } = await scriptedServer((_, response, count) => {
    if (count < 3) response.writeHead(503).end();
    if (count === 3) response.end(encode(DescribeTableResponse, { tableMeta }));
  });
  const lookup = await openLookup(definition);
  const waiting = errorOf(lookup.get(ROW));
  await vi.waitFor(() => expect(requests).toHaveLength(4), 10_000);
  expect(new Set(requests.map(({ socket }) => socket)).size).toBe(1);
  await lookup.close();
  expect((await waiting).code).toBe("Closed");
  await vi.waitFor(() => expect(sockets.size).toBe(0), 10_000);
});

test.each([
  ["closed in mid-call", { operation: "BatchGetRow", kind: "hang" }],
  ["closed in mid-call", { operation: "BatchGetRow", kind: "error" }],
  ["caches left open", { operation: "ComputeSplitPointsBySize", skip: 1 }],
  ["sink left open", { operation: "GetRow" }],
])("the process exits with %s (%j)", async (scenario, fault) => {
  const { emulator, definition, table } = await setUpRow();
  emulator.fault({ ...fault, times: Number.POSITIVE_INFINITY });
  expect(await run("exits.js", [scenario, JSON.stringify(definition)])).toBe("done");
  expect(table.size).toBe(scenario.includes("sink") ? 2 : 1);
});

test("the join example runs", async () => {
  const lines = (await run("../../examples/join.js")).split("\n");
  expect(lines).toEqual(["1 Hangzhou China", "2 Berlin Germany", "3 Atlantis -"]);
});
