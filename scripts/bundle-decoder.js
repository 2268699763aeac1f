// Loading a module takes Node longer than decoding a page, so all that the decoder imports ships as one file.
// Each original is left as a re-export of it, so that every entry point has the same classes and caches.
import { writeFileSync } from "node:fs";
import { posix } from "node:path";
import { pathToFileURL } from "node:url";

const ENTRY = "dist/decoder/index.js";
const BUNDLE = "dist/decoder/bundle.js";

function specifier(from, to) {
  return JSON.stringify(`./${posix.relative(posix.dirname(from), to)}`);
}

export async function bundleDecoder() {
  const { build, stop } = await import("esbuild");
  const settings = { bundle: true, format: "esm", outfile: BUNDLE };
  const { metafile } = await build({ ...settings, entryPoints: [ENTRY], metafile: true, write: false });
  const files = Object.keys(metafile.inputs);
  const names = await Promise.all(files.map(async (file) => Object.keys(await import(pathToFileURL(file)))));
  const contents = files.map((file) => `export * from "./${file}";`).join("\n");
  await build({ ...settings, stdin: { contents, resolveDir: "." } });
  await stop();
  files.forEach((file, index) => {
    writeFileSync(file, `export { ${names[index].join(", ")} } from ${specifier(file, BUNDLE)};\n`);
  });
}
