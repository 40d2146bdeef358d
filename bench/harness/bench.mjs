import { execFileSync } from "node:child_process";
import {
  existsSync,
  linkSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { cpus, totalmem, type } from "node:os";
import { join, resolve } from "node:path";
import { stringify } from "yaml";

export const repository = resolve(import.meta.dirname, "../..");

/** What a case works with. Data is kept in `folder` from run to run. */
export function openBench({ folder, scale, cli: givenCli, release }) {
  mkdirSync(folder, { recursive: true });
  const cleanups = [];
  const temporary = (prefix) => {
    mkdirSync(resolve(prefix, ".."), { recursive: true });
    const made = mkdtempSync(prefix);
    cleanups.push(() => rmSync(made, { recursive: true, force: true }));
    return made;
  };
  // Below node_modules, a bundle finds the packages that it imports.
  const bundles = temporary(join(repository, "node_modules/.cache/bench-"));
  const cli = givenCli ?? buildCli(join(bundles, "cli"));
  const python = installPeer(join(folder, "venv"));
  const pythonCommand = (script, ...args) => [python, resolve(repository, "bench", script), ...args];

  return {
    scale,
    cli,
    /** The built CLI of version 0.1.0, if one was given. */
    release,
    bundles,
    workFolder: join(folder, `work-${process.pid}`),
    setting: describeSetting(python),
    /** A full-size count at this scale. */
    scaled: (count, least = 1) => Math.max(least, Math.round(count * scale)),
    /** The folder that `make` has filled, now or in an earlier run. */
    cached: (name, make) => cached(join(folder, `scale-${scale}`, name), make),
    deltaformCommand: (...args) => [process.execPath, cli, ...args],
    /** `script` is a path below bench/. */
    pythonCommand,
    /** Runs a command that is not measured, and returns its output. */
    run,
    python: (script, ...args) => run(pythonCommand(script, ...args)),
    onClose: (cleanup) => cleanups.push(cleanup),
    async close() {
      for (const cleanup of cleanups.reverse()) await cleanup();
    },
  };
}

function run([program, ...args], { cwd, env } = {}) {
  return execFileSync(program, args, {
    cwd,
    env: { ...process.env, ...env },
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
    maxBuffer: 2 ** 28,
  });
}

function buildCli(outdir) {
  run([process.execPath, join(repository, "scripts/build.mjs"), outdir]);
  return join(outdir, "cli.js");
}

function installPeer(environment) {
  const python = join(environment, "bin/python");
  if (!existsSync(python)) run(["python3", "-m", "venv", environment]);
  const flags = ["--quiet", "--disable-pip-version-check", "--upgrade", "--only-binary", ":all:"];
  run([python, "-m", "pip", "install", ...flags, "deltalake", "pyarrow", "duckdb"]);
  return python;
}

function describeSetting(python) {
  const peer = run([python, "-c", "import importlib.metadata as m; print(m.version('deltalake'))"]).trim();
  const memory = Math.round(totalmem() / 2 ** 30);
  const machine = `${cpus().length} cores (${cpus()[0].model.trim()}), ${memory} GiB, ${type()}`;
  return `${machine}; Node ${process.versions.node}; deltalake ${peer}`;
}

async function cached(folder, make) {
  if (existsSync(folder)) return folder;
  const draft = `${folder}.${process.pid}.draft`;
  mkdirSync(draft, { recursive: true });
  try {
    await make(draft);
    renameSync(draft, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

/** Copies a table by hard links, which is safe as no writer changes a file in place. */
export function linkTree(from, to) {
  mkdirSync(to, { recursive: true });
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    (entry.isDirectory() ? linkTree : linkSync)(join(from, entry.name), join(to, entry.name));
  }
}

export function writeManifests(folder, documents) {
  const texts = documents.map((document) => stringify({ apiVersion: "deltaform/v1", ...document }));
  writeFileSync(join(folder, "project.yaml"), texts.join("---\n"));
}
