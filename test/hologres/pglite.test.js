import { beforeAll, expect, test } from "vitest";
import { createCertificates } from "../support/certificates.js";
import { commonTests } from "./suites/index.js";
import { startPglite } from "./support/pglite.js";
import { startProxy } from "./support/proxy.js";
import { failureOf, rowsOf, tableOf } from "./support/tables.js";

const server = {};
const { ca, ...tls } = createCertificates();

beforeAll(async () => Object.assign(server, await startPglite()).close);

// PGlite has neither passwords nor TLS.
commonTests(server, async () => ({
  ca,
  ...(await startProxy(server, { tls, password: server.connection.password })),
}));

test("the SSL mode require never falls back on plain text", async () => {
  const table = await tableOf(server, "id int", "VALUES (1)", { sslMode: "require" });
  const proxy = await startProxy(server, { tls });
  await rowsOf({ ...table, ...proxy.connection });
  expect(proxy).toMatchObject({ sessions: 1, secured: 1 });
  const error = await failureOf(rowsOf(table));
  expect(error.code).toBe("TlsFailed");
  expect(error.message).toContain("does not support SSL");
});
