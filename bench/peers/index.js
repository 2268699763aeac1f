// The official Java and Go SDKs, as contenders in the benchmarks.
import { startPeer } from "./run.js";

export { digestOf } from "./lines.js";

/** For each ReadRecords body, a digest of what the "java" or "go" SDK reads, to compare with `digestOf`. */
export async function digestsFromPeer(language, files) {
  return (await startPeer(language, ["decode", ...files])).stop();
}

/** Readies an SDK to decode one body. `meanMs(ms)` has it do so for that long, and it is idle between calls. */
export async function startPeerDecoding(language, file) {
  const { sdk, nextLine, ask, stop } = await startPeer(language, ["decode", file]);
  return { sdk, digest: await nextLine(), stop, meanMs: async (ms) => Number(await ask(ms / 1000)) };
}

/**
 * Runs the official TunnelWorker until it has had `warmUpRecords` and then `records` more. The clock starts at the
 * batch that ends the warm-up (or the first), and stops while the worker waits for a heartbeat.
 * Gives `{ sdk, records, seconds, recordsPerSecond, cpuSeconds }` for the part that was timed.
 */
export async function drainWithJava(connection, tunnelId, { records, warmUpRecords = 0 }) {
  const { sdk, ended } = await startPeer("java", ["drain", tunnelId, warmUpRecords, records], connection);
  const result = JSON.parse((await ended).at(-1));
  return { sdk, ...result, recordsPerSecond: result.records / result.seconds };
}
