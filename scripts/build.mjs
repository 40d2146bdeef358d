// Builds the library and the CLI. Splitting keeps every `import()` lazy, so DuckDB loads on first use.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { build, transform } from "esbuild";
import { compileSchema } from "./compile-schema.mjs";
import { licenceNotices } from "./licence-notices.mjs";

/** The packages that common commands load, and that the CLI therefore holds, with all that they import. */
const BUNDLED =
  /^(@aws-sdk\/client-s3|@duckdb\/node-api|commander|fastest-levenshtein|hyparquet(-writer|-compressors)?|lossless-json|p-limit|p-map|p-retry|picocolors|picomatch|string-width|yaml)(\/|$)/;
const NATIVE = "@duckdb/node-bindings";

const root = fileURLToPath(new URL("..", import.meta.url));
const outdir = resolve(process.argv[2] ?? join(root, "dist"));
const common = { absWorkingDir: root, bundle: true, format: "esm", platform: "node", target: "node20.19" };

const leaveOtherPackages = {
  name: "leave-other-packages",
  setup({ onResolve }) {
    onResolve({ filter: /^[^./]/ }, ({ path, importer }) => {
      const isBundled = path !== NATIVE && (BUNDLED.test(path) || !importer.startsWith(join(root, "src")));
      return isBundled ? undefined : { path, external: true };
    });
  },
};

function buildLibraryAndLauncher() {
  return build({
    ...common,
    entryPoints: { cli: "src/cli/launch.ts", index: "src/index.ts" },
    outdir,
    splitting: true,
    packages: "external",
    chunkNames: "chunks/[name]-[hash]",
  });
}

/** Node 20 keeps no bytecode of ES modules, and esbuild splits nothing else, so each chunk is converted afterwards. */
async function buildCli() {
  const folder = join(outdir, "cli");
  const { outputFiles, metafile } = await build({
    ...common,
    entryPoints: ["./src/cli/main.ts"],
    outdir: folder,
    outExtension: { ".js": ".cjs" },
    splitting: true,
    mainFields: ["module", "main"],
    // Its build for Node asks the environment at every token whether to print it.
    alias: { yaml: "./node_modules/yaml/browser/index.js" },
    plugins: [leaveOtherPackages],
    metafile: true,
    write: false,
  });
  mkdirSync(folder, { recursive: true });
  const convert = async ({ path, text }) => {
    const { code } = await transform(text, {
      format: "cjs",
      target: common.target,
      supported: { "dynamic-import": false },
      define: { "import.meta.url": "importMetaUrl" },
      banner: '"use strict";',
      logOverride: { "empty-import-meta": "error" },
    });
    writeFileSync(path, code);
  };
  await Promise.all(outputFiles.map(convert));
  const inputs = Object.keys(metafile.inputs)
    .filter((input) => !input.startsWith("src/"))
    .map((input) => resolve(root, input));
  writeFileSync(join(folder, "THIRD-PARTY-LICENSES.txt"), licenceNotices(inputs));
}

rmSync(outdir, { recursive: true, force: true });
await compileSchema();
await Promise.all([buildLibraryAndLauncher(), buildCli()]);
