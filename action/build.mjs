// Bundles the Action's script beside the CLI that it runs. GitHub's toolkit goes into the bundle, so it is only a
// development dependency and users of the npm package never install it.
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
  // Parts of the toolkit are CommonJS, and call require for Node's own modules.
  banner: {
    js: 'import { createRequire } from "node:module"; const require = createRequire(import.meta.url);',
  },
});
