// Vitest transforms each module that it loads, and turns every use of an import into a call of a getter. That costs
// more than many tests do, so a single run loads src/ as plain modules instead, compiled file for file.
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { build } from "esbuild";

const root = resolve(import.meta.dirname, "..");
const source = join(root, "src");

/** A Vite plugin that sends the tests' imports of src/ to the compiled files. */
export async function compiledSource() {
  const cache = join(root, "node_modules/.cache");
  mkdirSync(cache, { recursive: true });
  const outdir = mkdtempSync(join(cache, "source-"));
  process.once("exit", () => rmSync(outdir, { recursive: true, force: true }));
  writeFileSync(join(outdir, "package.json"), '{ "type": "module" }');
  const entryPoints = readdirSync(source, { recursive: true })
    .filter((path) => /(?<!\.d)\.[jt]s$/.test(path))
    .map((path) => join(source, path));
  await build({ entryPoints, outdir, outbase: source, format: "esm", target: "node20.19", sourcemap: true });
  return {
    name: "compiled-source",
    enforce: "pre",
    resolveId(id, importer) {
      const path = importer && id.startsWith(".") ? resolve(dirname(importer), id) : "";
      return path.startsWith(source + sep) ? join(outdir, relative(source, path)) : undefined;
    },
  };
}
