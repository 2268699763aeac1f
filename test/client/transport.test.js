// On Node every socket reads into one buffer, and a reply is freed once it is decoded. Neither may show.
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { connect } from "node:net";
import { createServer } from "node:tls";
import { describe, expect, onTestFinished, test } from "vitest";
import { runtime } from "../../bench/support/runtime.js";
import { createCertificates } from "../support/certificates.js";
import { orders, setUp } from "../support/emulator.js";
import { fileOf } from "../support/files.js";
import { errorOf, scan } from "../table/helpers.js";
import { digestOf } from "./digest.js";
import { run } from "./helpers.js";

/** About 6 MB, which four channels read side by side in replies of many chunks. */
const ROWS = orders(3000).map((row, id) => ({ ...row, city: `${row.city} ${id} `.repeat(150) }));
const SOURCES = [
  ["a tunnel", { tunnel: "full" }, {}],
  ["a scan", { tunnel: false }, { splitSizeMb: 1 }],
  ["a scan of rows that come in parts", { tunnel: false, wideRowCells: 1, rows: ROWS.slice(0, 30) }, {}],
];
const setUpPages = (settings) => setUp({ rows: ROWS, pageBytes: 700_000, ...settings });

/** Puts TLS in front of an endpoint. Gives the new one, and the variables that make a runtime trust it. */
async function secured(endpoint) {
  const { ca, cert, key } = createCertificates();
  const sockets = [];
  const server = createServer({ cert, key }, (client) => {
    const plain = connect(Number(new URL(endpoint).port), "127.0.0.1");
    sockets.push(
      client.on("error", () => plain.destroy()),
      plain.on("error", () => client.destroy()),
    );
    client.pipe(plain).pipe(client);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const file = fileOf("ca.pem", ca);
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const trust = { NODE_EXTRA_CA_CERTS: file, DENO_CERT: file };
  return { endpoint: `https://localhost:${server.address().port}`, trust };
}

describe.each(["HTTP", "HTTPS"])("over %s", (protocol) => {
  test.each(SOURCES)("the batches of %s are whole after the last reply", async (_, settings, options) => {
    const { definition } = await setUpPages(settings);
    const { endpoint, trust } = protocol === "HTTPS" ? await secured(definition.endpoint) : definition;
    const args = [JSON.stringify({ ...definition, endpoint }), JSON.stringify(options)];
    const digest = await run("read-all.js", args, trust);
    expect(digest).toBe(digestOf(settings.rows ?? ROWS));
  });
});

test("a certificate that is not trusted is refused before anything is sent", async () => {
  const { definition, emulator } = await setUp({ tunnel: false });
  const { endpoint } = await secured(definition.endpoint);
  const error = await errorOf(scan({ ...definition, endpoint, retryTimeoutMs: 300 }));
  expect([error.code, error.cause.code]).toEqual(["RetryTimeout", "TlsFailed"]);
  expect(emulator.count()).toBe(0);
});

test.runIf(runtime === "node")("a tracer that listens to replies keeps their bytes", async () => {
  const { definition } = await setUpPages({ tunnel: false });
  const seen = [];
  const trace = ({ response }) => response.on("data", (chunk) => seen.push([chunk, Buffer.from(chunk)]));
  subscribe("http.client.response.finish", trace);
  onTestFinished(() => unsubscribe("http.client.response.finish", trace));
  expect(digestOf(await scan(definition))).toBe(digestOf(ROWS));
  expect(seen.length).toBeGreaterThan(20);
  expect(seen.filter(([chunk, copy]) => !copy.equals(chunk))).toHaveLength(0);
});

test("the buffers of a user's fetch stay the user's", async () => {
  const { definition } = await setUpPages({ tunnel: false });
  const kept = [];
  async function keeping(url, init) {
    const response = await fetch(url, init);
    const bytes = new Uint8Array(await response.arrayBuffer());
    kept.push([bytes, bytes.length]);
    const body = new ReadableStream({
      start(controller) {
        controller.enqueue(bytes);
        controller.close();
      },
    });
    return new Response(body, response);
  }
  expect(digestOf(await scan(definition, { fetch: keeping }))).toBe(digestOf(ROWS));
  expect(kept.map(([bytes]) => bytes.length)).toEqual(kept.map(([, length]) => length));
});
