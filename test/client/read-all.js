// Run by transport.test.js. Keeps every batch until the end, and only then prints a digest of the rows.
import { openSource } from "tablestore-tunnel";
import { digestOf } from "./digest.js";

const batches = [];
// A retry would hide a reply that was damaged.
const onEvent = (event) => event.type === "retry" && console.log(event);
const source = await openSource(JSON.parse(process.argv[2]), { ...JSON.parse(process.argv[3]), onEvent });
await source.consume((batch) => void batches.push(batch));
console.log(digestOf(batches.flatMap((batch) => batch.rows())));
