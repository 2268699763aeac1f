import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";

const TIME_LIMIT_MS = 600_000;

/**
 * Starts a program that talks in lines. `lines` grows as it prints; `ended` gives them all, or rejects with what it
 * said on stderr; `stop()` asks it to end, and `kill()` does not ask. `ask(text)` sends a line, and gives the one
 * that answers it.
 */
export function startProgram(title, [program, args], env = process.env) {
  const child = spawn(program, args, { env, timeout: TIME_LIMIT_MS });
  const lines = [];
  let complaints = "";
  const output = createInterface({ input: child.stdout }).on("line", (line) => lines.push(line));
  child.stderr.on("data", (text) => {
    complaints += text;
  });
  const ended = new Promise((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (status, signal) => {
      if (status === 0) resolve(lines);
      else reject(new Error(`${title} ended with ${signal ?? status}.\n${complaints}`));
    });
  });
  // A caller that is still polling `lines` meets the failure when it awaits `ended`.
  ended.catch(() => {});
  const stop = () => {
    child.stdin.end();
    return ended;
  };
  const nextLine = async () => (await Promise.race([once(output, "line"), ended]))[0];
  const ask = (text) => {
    child.stdin.write(`${text}\n`);
    return nextLine();
  };
  return { lines, ended, nextLine, ask, stop, kill: () => void child.kill("SIGKILL") };
}
