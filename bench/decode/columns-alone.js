// Decodes a page to columns under whichever runtime runs this. For each line of input, it does so for that many
// milliseconds and prints the mean.
import { createInterface } from "node:readline";
import { meanMs } from "../support/measure.js";
import { contendersFor } from "./contenders.js";

const { columns } = await contendersFor(JSON.parse(process.argv[2]));
for await (const line of createInterface({ input: process.stdin }))
  console.log(meanMs(columns, Number(line)));
