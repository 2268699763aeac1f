import { openLookup, openSource } from "tablestore-tunnel";
import { onTestFinished } from "vitest";

let tables = 0;

/** Makes a table of the rows of a query, and gives its definition with `more` added. */
export async function tableOf(server, columns, rows, more = {}) {
  const tableName = `table_${++tables}`;
  await server.sql(`CREATE TABLE ${tableName} (${columns}); INSERT INTO ${tableName} ${rows}`);
  return { ...server.connection, tableName, ...more };
}

/** A table with a key `id` that counts from 0, and a `value` for each SQL expression. */
export function valuesOf(server, stored, values, declared) {
  const rows = values.map((value, id) => `(${id}, (${value})::${stored})`);
  const columns = declared && { id: "int", value: declared };
  return tableOf(server, `id int PRIMARY KEY, value ${stored}`, `VALUES ${rows}`, { columns });
}

export async function batchesOf(definition, options) {
  const batches = [];
  for await (const batch of (await openSource(definition, options)).batches()) batches.push(batch);
  return batches;
}

export async function rowsOf(definition, options) {
  return (await batchesOf(definition, options)).flatMap((batch) => batch.rows());
}

/** A lookup that is closed when the test ends. */
export async function lookupOf(definition, options) {
  const lookup = await openLookup(definition, options);
  onTestFinished(() => lookup.close());
  return lookup;
}

export function failureOf(promise) {
  return promise.then(
    () => Promise.reject(new Error("It should have failed.")),
    (error) => error,
  );
}
