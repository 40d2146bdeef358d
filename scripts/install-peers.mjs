// Installs what `npm run test:interop` would install on first use, so that CI can do it beside other work.
import { join } from "node:path";
import { build } from "esbuild";

const outdir = join(import.meta.dirname, "../node_modules/.cache/install-peers");
const entryPoints = ["install-python.ts", "install-servers.ts"].map((file) => `test/interop/support/${file}`);
await build({
  entryPoints,
  outdir,
  outExtension: { ".js": ".mjs" },
  bundle: true,
  format: "esm",
  platform: "node",
});

const servers = Object.values(await import(join(outdir, "install-servers.mjs"))).map((install) => install());
(await import(join(outdir, "install-python.mjs"))).installPython();
await Promise.all(servers);
