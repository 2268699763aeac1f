import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { commandFor } from "../../../bench/support/runtime.js";
import { fileOf } from "../../support/files.js";
import { lookupOf, rowsOf, tableOf } from "../support/tables.js";

const CLI = fileURLToPath(new URL("../../../dist/cli/main.js", import.meta.url));
const PROGRAM = fileURLToPath(new URL("../support/program.js", import.meta.url));

async function run(script, args, variables) {
  const env = { ...process.env, ...variables };
  return (await promisify(execFile)(...commandFor(script, args), { env })).stdout;
}

/** `ddl` has the columns of the vendor's example, and placeholders for all else. */
export async function checkSellersDdl(server, ddl) {
  const columns = "pk text PRIMARY KEY, seller_id text, seller_bc_type text, seller_tag text";
  const table = await tableOf(server, columns, "VALUES ('a', '1', 'B', '茶'), ('b', '2', NULL, '')");
  const rows = [
    { pk: "a", seller_id: "1", seller_bc_type: "B", seller_tag: "茶" },
    { pk: "b", seller_id: "2", seller_bc_type: null, seller_tag: "" },
  ];
  expect(await rowsOf(ddl, table)).toEqual(rows);
  expect(await (await lookupOf(ddl, table)).getMany([{ pk: "b" }, { pk: "c" }])).toEqual([rows[1], null]);

  const { endpoint, database, tableName, username, password } = table;
  const flags = ["--endpoint", endpoint, "--set", `dbname=${database}`, "--set", `tableName=${tableName}`];
  const variables = { ALIBABA_CLOUD_ACCESS_KEY_ID: username, ALIBABA_CLOUD_ACCESS_KEY_SECRET: password };
  const file = fileOf("sellers.sql", ddl);
  const command = (name, ...keys) => run(CLI, [name, file, ...keys, ...flags], variables);
  const lines = rows.map((row) => `${JSON.stringify(row)}\n`);
  expect(await command("read")).toBe(lines.join(""));
  expect(await command("lookup", "b")).toBe(lines[1]);
  expect(await command("describe")).toMatch(/seller_tag[\s\S]*hologres/);
}

export function programTests(server) {
  describe("programs", () => {
    test("Blink's DDL works from code and from the commands", () =>
      checkSellersDdl(
        server,
        `create table sellers (pk varchar, seller_id varchar, seller_bc_type varchar, seller_tag varchar,
          primary key (pk), period for system_time)
        with (type = 'hologres', endpoint = '<endpoint>', dbname = '<database>', tablename = '<table>',
          username = '<id>', password = '<secret>', bulkread = 'false');`,
      ));

    test.each(["America/New_York", "Pacific/Kiritimati"])("the zone %s changes nothing", async (TZ) => {
      // New York's clocks skipped the first time, and both zones had odd offsets at the second.
      const rows = [
        { day: "2026-03-08", clock: "2026-03-08 02:30:00", at: "2026-03-08T07:30:00.000Z" },
        { day: "0099-01-01", clock: "1883-11-18 12:00:00.000001", at: "1883-11-18T17:00:00.000Z" },
      ];
      const values = rows.map(({ day, clock, at }) => `('${day}', '${clock}', '${at}')`);
      const columns = "day date, clock timestamp, at timestamptz, PRIMARY KEY (day, clock, at)";
      const table = await tableOf(server, columns, `VALUES ${values}`);
      const printed = await run(PROGRAM, [JSON.stringify(table)], { TZ });
      expect(JSON.parse(printed)).toEqual({ scanned: rows, found: rows });
    });
  });
}
