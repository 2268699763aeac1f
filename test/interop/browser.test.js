// Needs Chromium: on the PATH, or named by CHROMIUM.
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { emptyFolder } from "../support/files.js";
import { root, run } from "../types/compiler.js";

const SCRIPT = `import { createDecoder } from "/dist/decoder/index.js";
const page = await (await fetch("/test/fixtures/conformance/documented-example.bin")).arrayBuffer();
const decoder = await createDecoder({ columns: { pk_1: "bigint", attr_0: "varchar" } });
const [row] = decoder.decode(page).rows();
document.body.textContent = ["simd", decoder.simd, row.pk_1, row.attr_0].join(" ");`;

const PAGES = { "/": '<body><script type="module" src="/main.js"></script>', "/main.js": SCRIPT };
const FLAGS = [
  ...["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"],
  ...["--disable-background-networking", "--disable-component-update"],
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
];

test("the decoder runs in Chromium, under a policy that forbids eval", async () => {
  const server = createServer(async ({ url }, response) => {
    response.setHeader("content-type", url.endsWith(".js") ? "text/javascript" : "text/html");
    response.setHeader("content-security-policy", "script-src 'self' 'wasm-unsafe-eval'");
    response.end(PAGES[url] ?? (await readFile(join(root, url)).catch(() => "")));
  }).listen(0, "127.0.0.1");
  onTestFinished(() => server.close());
  await once(server, "listening");
  const page = `http://127.0.0.1:${server.address().port}/`;
  const args = [
    ...FLAGS,
    `--user-data-dir=${emptyFolder()}`,
    "--virtual-time-budget=20000",
    "--dump-dom",
    page,
  ];
  const { stdout, stderr } = await run([process.env.CHROMIUM ?? "chromium", args]);
  expect(stdout, stderr).toContain("simd true 1506416585881590900 hello_table_store");
});
