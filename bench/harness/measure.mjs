import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { formatBytes, formatSeconds } from "./format.mjs";

/**
 * Runs the contenders in turn, `runs` times, and returns the median of each figure.
 *
 * A contender is given an empty folder, sets it up, and returns the `command` to measure there, with any
 * `env`. What the folder grows by counts as written, unless it returns `bytesWritten()`. After the first
 * round, `check` gets each contender's folder and output. It throws if they are wrong, and may return a note.
 */
export async function measureCase(bench, { contenders, check }, { runs, only, keep }) {
  const names = Object.keys(contenders).filter((name) => !only || only.includes(name));
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  const clear = () => rmSync(bench.workFolder, { recursive: true, force: true });
  let note;
  try {
    for (let round = 0; round < runs; round++) {
      clear();
      const outcomes = {};
      for (const name of names) {
        const folder = join(bench.workFolder, name.replaceAll(/\W+/g, "-"));
        mkdirSync(folder, { recursive: true });
        const { stdout, ...sample } = await measureProcess(bench, folder, await contenders[name](folder));
        console.error(`  ${name.padEnd(16)}${describe(sample)}`);
        samples[name].push(sample);
        outcomes[name] = { folder, stdout };
      }
      if (round === 0 && !only) note = await check(outcomes);
    }
  } finally {
    if (keep) console.error(`  kept ${bench.workFolder}`);
    else clear();
  }
  return { contenders: Object.fromEntries(names.map((name) => [name, medians(samples[name])])), note };
}

export async function measureProcess(bench, folder, { command, env, bytesWritten }) {
  const before = sizeOf(folder);
  const usageFile = `${folder}.usage`;
  const [python, ...args] = bench.pythonCommand("python/measure.py", usageFile, ...command);
  const child = spawn(python, args, {
    cwd: folder,
    // Node parses extra certificates as it starts, and a source that is new has no cached hash.
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, XDG_CACHE_HOME: `${folder}.cache`, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const [stdout, stderr, [status]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, "close"),
  ]);
  if (status !== 0) throw new Error(`${command.join(" ")} ended with status ${status}:\n${stdout}${stderr}`);
  const written = bytesWritten ? await bytesWritten() : sizeOf(folder) - before;
  return { ...JSON.parse(readFileSync(usageFile, "utf8")), bytesWritten: written, stdout };
}

function sizeOf(folder) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .reduce((total, entry) => total + statSync(join(entry.parentPath, entry.name)).size, 0);
}

function medians(samples) {
  const median = (figure) => {
    const sorted = samples.map((sample) => sample[figure]).sort((a, b) => a - b);
    return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  };
  return Object.fromEntries(Object.keys(samples[0]).map((figure) => [figure, median(figure)]));
}

function describe({ seconds, cpuSeconds, peakBytes, bytesWritten }) {
  const times = `${formatSeconds(seconds)}, CPU ${formatSeconds(cpuSeconds)}`;
  return `${times}, peak ${formatBytes(peakBytes)}, wrote ${formatBytes(bytesWritten)}`;
}
