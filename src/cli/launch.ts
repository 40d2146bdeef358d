#!/usr/bin/env node
// Runs the bundled CLI in dist/cli, and keeps V8's bytecode of it for the next run. The bytecode is as good as
// code, so it lies beside the code, and never in a cache folder that a checkout or a CI job could fill.
import type { Script } from "node:vm";

// An `import` of these would load all that they themselves put off.
const fs = process.getBuiltinModule("node:fs");
const { createRequire } = process.getBuiltinModule("node:module");
const { dirname, join } = process.getBuiltinModule("node:path");
const { fileURLToPath, pathToFileURL } = process.getBuiltinModule("node:url");
const vm = process.getBuiltinModule("node:vm");
const { crc32 } = process.getBuiltinModule("node:zlib");

const CHECKSUM_BYTES = 4;
const folder = join(dirname(fileURLToPath(import.meta.url)), "cli");
const cacheFolder = join(folder, "bytecode", `${process.version}-${process.arch}`);
const usesCache = !process.env.NODE_DISABLE_COMPILE_CACHE;
const requirePackage = createRequire(import.meta.url);

interface Chunk {
  readonly loaded: { exports: unknown };
  readonly script: Script;
  readonly sourceChecksum: number;
}

const chunks = new Map<string, Chunk>();

function load(name: string): unknown {
  if (!name.startsWith("./")) return requirePackage(name);
  const known = chunks.get(name);
  if (known) return known.loaded.exports;
  const filename = join(folder, name);
  const source = fs.readFileSync(filename);
  const sourceChecksum = crc32(source);
  const script = new vm.Script(`(function (module, require, importMetaUrl) {${source}\n})`, {
    filename,
    cachedData: usesCache ? readBytecode(name, sourceChecksum) : undefined,
  });
  const loaded = { exports: {} };
  chunks.set(name, { loaded, script, sourceChecksum });
  script.runInThisContext()(loaded, load, pathToFileURL(filename).href);
  return loaded.exports;
}

/** V8 checks neither that bytecode is whole nor that it belongs to the source, so one checksum covers both. */
function readBytecode(name: string, sourceChecksum: number): Buffer | undefined {
  try {
    const stored = fs.readFileSync(join(cacheFolder, name));
    const bytecode = stored.subarray(CHECKSUM_BYTES);
    return stored.readUInt32LE() === crc32(bytecode, sourceChecksum) ? bytecode : undefined;
  } catch {
    return undefined;
  }
}

/** Bytecode covers the functions that have run so far. A run that needed a new chunk has run more of the others too. */
function saveBytecode(): void {
  if ([...chunks.values()].every(({ script }) => script.cachedDataRejected === false)) return;
  const draft = join(cacheFolder, `${process.pid}.tmp`);
  try {
    fs.mkdirSync(cacheFolder, { recursive: true });
    for (const [name, { script, sourceChecksum }] of chunks) {
      const bytecode = script.createCachedData();
      const checksum = Buffer.alloc(CHECKSUM_BYTES);
      checksum.writeUInt32LE(crc32(bytecode, sourceChecksum));
      fs.writeFileSync(draft, Buffer.concat([checksum, bytecode]));
      fs.renameSync(draft, join(cacheFolder, name));
    }
  } catch {
    // A read-only installation only starts more slowly.
  }
}

if (usesCache) process.once("exit", saveBytecode);
load("./main.cjs");
