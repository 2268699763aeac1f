import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";

/** A folder outside the checkout, from which none of its packages can be found. It goes when the test ends. */
export function emptyFolder() {
  const folder = mkdtempSync(join(tmpdir(), "tablestore-tunnel-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** The path of a new file, which goes when the test ends. */
export function fileOf(name, content) {
  const path = join(emptyFolder(), name);
  writeFileSync(path, content);
  return path;
}
