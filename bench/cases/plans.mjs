// The cases in which logs, hashes and start-up are all of the work.
import assert from "node:assert/strict";
import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { repository, writeManifests } from "../harness/bench.mjs";
import { peakUnder, speedAtLeast, timeAtMost } from "../harness/goals.mjs";
import { data, deltaform, deltaRs, idRange, ORDER_COLUMNS, orders, sourceFile } from "./orders.mjs";

const SCRIPT = "python/plans.py";
const COMMITS = 100;
const ROWS_PER_FILE = 100;
const SOURCE_FILES = 50;
/** The hash of a file younger than 3 seconds is never cached. */
const SETTLING_MILLISECONDS = 3100;

const sql = (text) => `'${text.replaceAll("'", "''")}'`;
const declared = (name, location) => ({ kind: "Table", name, location, columns: ORDER_COLUMNS });

/** A plan that has changes ends with status 2, which fails the run. */
const planCommand = (bench, ...args) => bench.deltaformCommand("plan", "--detailed-exitcode", ...args);

const planOf = (bench, manifests) => (folder) => {
  writeManifests(folder, manifests);
  return { command: planCommand(bench) };
};

function assertNoChanges(outcomes) {
  for (const { stdout } of outcomes) assert.match(stdout, /No changes/);
}

const manyTables = ({ name, order, title, checkpoints }) => ({
  name,
  order,
  title,
  goals: [speedAtLeast(1)],
  async prepare(bench) {
    const count = bench.scaled(200, 2);
    const commits = bench.scaled(COMMITS, 5);
    const source = await sourceFile(bench, "commits.parquet", orders(idRange(0, commits)));
    const lake = await bench.cached(name, (draft) => {
      const first = join(draft, "t0");
      bench.python(SCRIPT, "append_rows_singly", first, source, String(checkpoints));
      for (let copy = 1; copy < count; copy++) cpSync(first, join(draft, `t${copy}`), { recursive: true });
    });
    const manifests = readdirSync(lake).map((table) => declared(table, join(lake, table)));
    return {
      contenders: {
        deltaform: planOf(bench, manifests),
        "delta-rs": () => ({ command: bench.pythonCommand(SCRIPT, "open_tables", lake) }),
      },
      check(outcomes) {
        assertNoChanges([outcomes.deltaform]);
        assert.equal(outcomes["delta-rs"].stdout, `${commits - 1} ${ORDER_COLUMNS.length}\n`.repeat(count));
      },
    };
  },
});

// In a table of 60 files, delta-rs opens some whose statistics rule them out.
const manyFiles = (bench) => bench.scaled(300_000, 300);

const tableOfFiles = (bench, files) =>
  bench.cached(`log-of-${files}-files`, (location) => {
    data(bench, "table", { location, files: [orders(idRange(0, ROWS_PER_FILE))] });
    bench.python(SCRIPT, "log_more_files", location, String(files));
  });

const planManyFiles = {
  name: "plan-files",
  order: 80,
  title: "No-change plan of a definition, 300,000 files",
  goals: [timeAtMost(1.5, "10 files")],
  async prepare(bench) {
    const plan = async (files) => planOf(bench, [declared("orders", await tableOfFiles(bench, files))]);
    return {
      contenders: { deltaform: await plan(manyFiles(bench)), "10 files": await plan(10) },
      check: (outcomes) => assertNoChanges(Object.values(outcomes)),
    };
  },
};

const mergeOneRow = {
  name: "merge-one-row",
  order: 90,
  title: "One-row merge into 300,000 files",
  goals: [speedAtLeast(1), peakUnder(1e9)],
  async prepare(bench) {
    const from = await tableOfFiles(bench, manyFiles(bench));
    const row = orders(idRange(0, 1), 1);
    const path = await sourceFile(bench, "one-order.parquet", row);
    const job = { source: { path }, mode: "merge", merge: { keys: ["id"] } };
    return {
      contenders: {
        deltaform: deltaform(bench, { from, table: { columns: ORDER_COLUMNS }, job }),
        "delta-rs": deltaRs(bench, from, "upsert", path, "id"),
      },
      check(outcomes) {
        const expected = data(bench, "digest", {
          query: `${row} UNION ALL ${orders(idRange(1, ROWS_PER_FILE))}`,
        });
        for (const { folder } of Object.values(outcomes)) {
          const { live, stored } = JSON.parse(bench.python(SCRIPT, "stored_files", join(folder, "table")));
          assert.equal(live - stored.length, manyFiles(bench) - 1);
          assert.equal(data(bench, "digest", { query: `FROM read_parquet([${stored.map(sql)}])` }), expected);
        }
        return "the files that hold other keys are only in the log, so neither tool can have read one.";
      },
    };
  },
};

/** A project that has loaded about `bytes` of CSV. It keeps few of the rows, which spares the disk. */
const loadedProject = (bench, bytes) =>
  bench.cached(`loaded-${bytes}-bytes`, async (folder) => {
    const padding = "x".repeat(bytes < 1e6 ? 10 : 990);
    const rows = Math.ceil(bytes / SOURCE_FILES / (padding.length + 10));
    for (let file = 0; file < SOURCE_FILES; file++) {
      const lines = Array.from({ length: rows }, (_, row) => `${1e7 + file * rows + row},${padding}\n`);
      writeFileSync(join(folder, `events-${file}.csv`), `id,padding\n${lines.join("")}`);
    }
    const source = { path: "*.csv", where: "id % 1000 = 0" };
    const columns = [
      { name: "id", type: "long" },
      { name: "padding", type: "string" },
    ];
    writeManifests(folder, [
      { kind: "Table", name: "events", location: "table", columns },
      { kind: "Job", name: "load", target: "events", source, mode: "append" },
    ]);
    const apply = bench.deltaformCommand("apply", folder, "--auto-approve", "--memory-limit", "1GB");
    bench.run(apply, { env: { XDG_CACHE_HOME: join(bench.bundles, "cache") } });
    await sleep(SETTLING_MILLISECONDS);
  });

const planLoadedSources = {
  name: "plan-sources",
  order: 100,
  title: "Second no-change plan over 5 GB of loaded sources",
  goals: [timeAtMost(2, "5 MB")],
  async prepare(bench) {
    const secondPlan = async (bytes) => {
      const command = planCommand(bench, await loadedProject(bench, bench.scaled(bytes, 1000)));
      const env = { XDG_CACHE_HOME: join(bench.bundles, "cache") };
      bench.run(command, { env });
      return () => ({ command, env });
    };
    return {
      contenders: { deltaform: await secondPlan(5e9), "5 MB": await secondPlan(5e6) },
      check: (outcomes) => assertNoChanges(Object.values(outcomes)),
    };
  },
};

const validate = {
  name: "validate",
  order: 140,
  title: "`validate` on the quick start",
  goals: [timeAtMost(4, "empty script")],
  prepare(bench) {
    const command = bench.deltaformCommand("validate", join(repository, "examples/quick-start"));
    return {
      contenders: {
        deltaform: () => ({ command }),
        "empty script"(folder) {
          writeFileSync(join(folder, "empty.cjs"), "");
          return { command: [process.execPath, "empty.cjs"] };
        },
      },
      check: (outcomes) => assert.match(outcomes.deltaform.stdout, /The project is valid/),
    };
  },
};

export default [
  manyTables({
    name: "plan-tables",
    order: 70,
    title: "No-change plan, 200 tables of 100 commits",
    checkpoints: true,
  }),
  manyTables({
    name: "plan-commits",
    order: 71,
    title: "The same with no checkpoints",
    checkpoints: false,
  }),
  planManyFiles,
  mergeOneRow,
  planLoadedSources,
  validate,
];
