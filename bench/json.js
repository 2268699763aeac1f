// From a page to JSON lines, as `read` writes them: ours against the official Node SDK and JSON.stringify.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createDecoder } from "tablestore-tunnel/decoder";
import { createJsonLines } from "../dist/formats/json-lines.js";
import { figure, printTable, ratio, speedUp, summarise, timeInTurns } from "./support/measure.js";
import { decodeWithNodeSdk, referenceRows } from "./support/node-sdk.js";
import { usualPages } from "./support/page-files.js";

/** The baseline does less: it leaves nulls out, rounds int64, and stops short of UTF-8. */
function linesWithNodeSdk(page) {
  let text = "";
  for (const { primaryKey, attributes } of decodeWithNodeSdk(page)) {
    const row = {};
    for (const { name, value } of primaryKey) row[name] = value;
    for (const { columnName, columnValue: value } of attributes) {
      row[columnName] = Buffer.isBuffer(value) ? value.toString("base64") : value;
    }
    text += `${JSON.stringify(row)}\n`;
  }
  return text;
}

function referenceText(page, columns) {
  const json = (value = null) => {
    if (typeof value === "bigint") return `${value}`;
    return JSON.stringify(value instanceof Uint8Array ? Buffer.from(value).toString("base64") : value);
  };
  const members = (row) => Object.keys(columns).map((name) => `${json(name)}:${json(row[name])}`);
  return referenceRows(page)
    .map((row) => `{${members(row)}}\n`)
    .join("");
}

async function timePage({ file, columns }) {
  const page = readFileSync(file);
  const decoder = await createDecoder({ columns });
  const { fields, length } = decoder.decode(page);
  const lines = await createJsonLines(fields);
  const text = Array.from(lines(decoder.decode(page)), (chunk) => Buffer.from(chunk).toString()).join("");
  assert.ok(text === referenceText(page, columns), `the JSON lines of ${file} differ from the reference`);
  const times = await timeInTurns({
    nodeSdk: () => linesWithNodeSdk(page),
    ours: () => Array.from(lines(decoder.decode(page)), (chunk) => chunk.length),
  });
  return { ...times, length };
}

export async function run(options) {
  const pages = usualPages(options.pages);
  const results = [];
  for (const page of pages) results.push(await timePage(page));
  const row = (title, cellOf) => [title, ...results.map(cellOf)];
  printTable([
    ["", ...pages.map(({ name }) => name)],
    row("Node SDK and JSON.stringify, ms a page", ({ nodeSdk }) => figure(summarise(nodeSdk).mean)),
    row("JSON lines, ms a page", ({ ours }) => figure(summarise(ours).mean)),
    row("JSON lines, M rows/s", ({ ours, length }) => figure(length / summarise(ours).mean / 1000)),
    row("JSON lines, × Node SDK", ({ ours, nodeSdk }) => ratio(speedUp(ours, nodeSdk))),
  ]);
}
