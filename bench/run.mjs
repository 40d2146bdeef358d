// npm run bench -- [case…] [--scale 0.1] [--runs 5] [--only deltaform] [--prepare] [--list] [--publish]
import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { openBench } from "./harness/bench.mjs";
import { measureCase } from "./harness/measure.mjs";
import { publish } from "./harness/publish.mjs";
import { readResults, saveResult } from "./harness/results.mjs";
import { renderTable } from "./harness/table.mjs";

const { values: flags, positionals: names } = parseArgs({
  allowPositionals: true,
  options: {
    scale: { type: "string", default: "1" },
    runs: { type: "string", default: "5" },
    only: { type: "string", multiple: true },
    folder: { type: "string", default: join(process.env.DELTAFORM_PEERS ?? ".peers", "bench") },
    cli: { type: "string" },
    release: { type: "string" },
    page: { type: "string", default: join(import.meta.dirname, "../docs/performance.md") },
    prepare: { type: "boolean" },
    keep: { type: "boolean" },
    list: { type: "boolean" },
    publish: { type: "boolean" },
  },
});

function refuse(message) {
  console.error(message);
  process.exit(1);
}

async function loadCases() {
  const folder = new URL("cases/", import.meta.url);
  const files = readdirSync(folder).filter((file) => file.endsWith(".mjs"));
  const modules = await Promise.all(files.map((file) => import(new URL(file, folder))));
  return modules.flatMap((module) => module.default ?? []).sort((a, b) => a.order - b.order);
}

const scale = Number(flags.scale);
const mostRuns = Number(flags.runs);
if (!(scale > 0 && Number.isFinite(scale))) refuse("--scale takes a number above 0, such as 0.1.");
if (!(Number.isInteger(mostRuns) && mostRuns > 0)) refuse("--runs takes a whole number above 0.");

const cases = await loadCases();
const known = cases.map(({ name }) => name);
const isNamed = (benchCase, name) => benchCase.name === name || benchCase.group === name;
const unknown = names.find((name) => !cases.some((benchCase) => isNamed(benchCase, name)));
if (unknown) refuse(`There is no case "${unknown}". Choose from: ${known.join(", ")}.`);
const chosen = cases.filter(
  (benchCase) => names.length === 0 || names.some((name) => isNamed(benchCase, name)),
);
const folder = resolve(flags.folder);
const resultsFolder = join(folder, `scale-${scale}`, "results");

if (flags.list) {
  for (const { name, title } of cases) console.log(`${name.padEnd(20)}${title}`);
} else if (flags.publish) {
  const results = readResults(resultsFolder, cases);
  const missing = known.filter((name) => !results.some((result) => result.name === name));
  if (missing.length > 0) refuse(`Measure these cases first: ${missing.join(" ")}`);
  publish(results, flags.page);
} else {
  const bench = openBench({
    folder,
    scale,
    cli: flags.cli && resolve(flags.cli),
    release: flags.release && resolve(flags.release),
  });
  const results = [];
  try {
    for (const benchCase of chosen) {
      console.error(benchCase.name);
      const prepared = await benchCase.prepare(bench);
      if (flags.prepare) continue;
      const runs = Math.min(mostRuns, benchCase.mostRuns ?? Infinity);
      const measured = await measureCase(bench, prepared, { runs, only: flags.only, keep: flags.keep });
      if (flags.only) continue;
      const { name, title, goals } = benchCase;
      const result = { name, scale, runs, ...measured, setting: bench.setting };
      saveResult(resultsFolder, result);
      results.push({ ...result, title, goals });
    }
  } finally {
    await bench.close();
  }
  if (results.length > 0) console.log(renderTable(results));
}
