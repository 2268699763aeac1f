import { inspect } from "node:util";
import { openSource } from "tablestore-tunnel";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { createCertificates } from "../../support/certificates.js";
import { fileOf } from "../../support/files.js";
import { failureOf, lookupOf, rowsOf, tableOf } from "../support/tables.js";

function setEnvironment(variables) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
}

/** `guarded()` gives a `connection` that needs its password and offers TLS, and the `ca` that signed for localhost. */
export function accessTests(server, guarded) {
  async function setUp() {
    const { connection, ca } = await guarded();
    return { table: await tableOf(server, "id int PRIMARY KEY", "VALUES (1)", connection), ca };
  }

  describe("SSL", () => {
    const otherCa = createCertificates("Another authority").ca;
    const der = (pem) => Buffer.from(pem.replace(/-----.*-----/g, ""), "base64");
    const ROOTS = {
      no: () => undefined,
      the: (ca) => fileOf("ca.crt", ca),
      another: () => fileOf("ca.crt", otherCa),
      "a DER": (ca) => fileOf("ca.cer", der(ca)),
      "a bundled": (ca) => fileOf("ca.pem", `\ufeff${otherCa}${ca}`.replaceAll("\n", "\r\n")),
      "a garbled": () => fileOf("ca.crt", "no certificate"),
      "a missing": () => `${fileOf("ca.crt", "")}.absent`,
    };

    test.each([
      ["disable", "127.0.0.1", "no", "connects"],
      ["require", "127.0.0.1", "no", "connects"],
      ["verify-ca", "127.0.0.1", "the", "connects"],
      ["verify-ca", "127.0.0.1", "a DER", "connects"],
      ["verify-ca", "127.0.0.1", "a bundled", "connects"],
      ["verify-ca", "127.0.0.1", "another", "TlsFailed"],
      ["verify-ca", "127.0.0.1", "no", "InvalidDefinition"],
      ["verify-ca", "127.0.0.1", "a garbled", "InvalidDefinition"],
      ["verify-full", "localhost", "the", "connects"],
      ["verify-full", "127.0.0.1", "the", "TlsFailed"],
      ["verify-full", "localhost", "no", "TlsFailed"],
      ["verify-full", "localhost", "a missing", "InvalidDefinition"],
    ])("%s to %s with %s root: %s", async (sslMode, host, root, code) => {
      const { table, ca } = await setUp();
      const endpoint = table.endpoint.replace("127.0.0.1", host);
      const options = { endpoint, sslMode, sslRootCert: ROOTS[root](ca) };
      if (code !== "connects") return expect((await failureOf(rowsOf(table, options))).code).toBe(code);
      expect(await rowsOf(table, options)).toEqual([{ id: 1 }]);
      expect(await (await lookupOf(table, options)).get({ id: 1 })).toEqual({ id: 1 });
    });
  });

  describe("a password", () => {
    test("that is wrong is named as the cause at once, and never shown", async () => {
      const { table } = await setUp();
      const onEvent = vi.fn();
      const error = await failureOf(rowsOf(table, { password: "a wrong secret", onEvent }));
      expect(error).toMatchObject({ code: "AuthenticationFailed", retryable: false });
      expect(error.message).toContain("password authentication failed");
      expect(inspect(error, { depth: null, showHidden: true })).not.toContain("a wrong secret");
      expect(onEvent).not.toHaveBeenCalled();
    });

    test("cannot be seen in a source or a lookup", async () => {
      const { table } = await setUp();
      const source = await openSource(table);
      const shown = inspect([source, await lookupOf(table)], { depth: null, showHidden: true });
      await source.close();
      expect(shown).not.toContain(table.password.slice(0, 8));
    });

    test("comes from the access key in the environment, for that key's user alone", async () => {
      const { username, password, ...table } = (await setUp()).table;
      setEnvironment({
        ALIBABA_CLOUD_ACCESS_KEY_ID: username,
        ALIBABA_CLOUD_ACCESS_KEY_SECRET: password,
        PGPASSWORD: password,
      });
      expect(await rowsOf(table, { username: "<yourUsername>" })).toEqual([{ id: 1 }]);
      expect((await failureOf(rowsOf(table, { username: "BASIC$other" }))).code).toBe("MissingCredentials");
      setEnvironment({ ALIBABA_CLOUD_ACCESS_KEY_ID: "" });
      expect((await failureOf(rowsOf(table))).message).toContain("no username");
    });
  });
}
