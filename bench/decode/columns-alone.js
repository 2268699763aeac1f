// Times columns under whichever runtime runs this, and prints each page's milliseconds.
import { timeInTurns } from "../support/measure.js";
import { contendersFor } from "./contenders.js";

const times = [];
for (const page of JSON.parse(process.argv[2])) {
  const { columns } = await contendersFor(page);
  times.push((await timeInTurns({ columns }, { roundMs: 300 })).columns);
}
console.log(JSON.stringify(times));
