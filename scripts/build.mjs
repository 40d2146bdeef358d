// Bundles the CLI and the library. Splitting keeps every `import()` lazy, so DuckDB loads on first use.
import { rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { compileSchema } from "./compile-schema.mjs";

const outdir = process.argv[2] ?? fileURLToPath(new URL("../dist", import.meta.url));
rmSync(outdir, { recursive: true, force: true });
await compileSchema();
await build({
  absWorkingDir: fileURLToPath(new URL("..", import.meta.url)),
  entryPoints: { cli: "src/cli/main.ts", index: "src/index.ts" },
  outdir,
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  packages: "external",
  chunkNames: "chunks/[name]-[hash]",
});
