// Bundles the Action's script beside the CLI that it runs.
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const outdir = resolve(process.argv[2] ?? fileURLToPath(new URL("../dist", import.meta.url)));
await build({
  entryPoints: [fileURLToPath(new URL("main.ts", import.meta.url))],
  outfile: join(outdir, "action.mjs"),
  bundle: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
});
