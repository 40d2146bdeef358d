// Work of awkward shapes, each at a size and at a tenth of it: ten times the work should cost about ten times as much.
import assert from "node:assert/strict";
import { join } from "node:path";
import { cpuAtMost, peakUnder } from "../harness/goals.mjs";
import { deltaform } from "./orders.mjs";

const TENTH = "a tenth of it";
const VALUE_BYTES = 2 ** 20;
const UPSERT = { mode: "merge", merge: { keys: ["id"] } };

const shapes = (bench, action, values) => bench.python("python/shapes.py", action, JSON.stringify(values));

/**
 * `describe(size)` gives the `shape` of the rows and its `size`, the rows of the table `before`, of the `source` and
 * of the table `after` as runs of keys (see python/shapes.py), and the manifest's `table` and `job`.
 */
function growth({ name, title, order, size: fullSize, least, format = "parquet", limit, describe }) {
  async function prepareAt(bench, count) {
    const { shape, size, before, source, after, table, job } = describe(count);
    const made = (kind, make) => bench.cached(`${name}-${count}-${kind}`, make);
    const from =
      before &&
      (await made("table", (location) => shapes(bench, "table", { location, shape, size, runs: before })));
    const file = (folder) => join(folder, `rows.${format}`);
    const folder =
      source &&
      (await made("source", (draft) =>
        shapes(bench, "file", { path: file(draft), shape, size, runs: source }),
      ));
    const flags = limit ? ["--memory-limit", limit] : [];
    return {
      contender: deltaform(bench, {
        from,
        table,
        job: job && { ...job, source: { path: file(folder) } },
        flags,
      }),
      check(outcome) {
        // Doing nothing would leave the right rows after a rewrite or a compaction too.
        assert.notEqual(JSON.parse(outcome.stdout).steps.length, 0);
        shapes(bench, "check", { location: join(outcome.folder, "table"), shape, size, runs: after });
      },
    };
  }
  return {
    name,
    title,
    order,
    group: "growth",
    // CPU time varies little from run to run.
    mostRuns: 1,
    goals: [cpuAtMost(12, TENTH), ...(limit ? [peakUnder(1.5e9)] : [])],
    async prepare(bench) {
      const count = bench.scaled(fullSize / 10, least);
      const [full, tenth] = [await prepareAt(bench, count * 10), await prepareAt(bench, count)];
      return {
        contenders: { deltaform: full.contender, [TENTH]: tenth.contender },
        check(outcomes) {
          full.check(outcomes.deltaform);
          tenth.check(outcomes[TENTH]);
        },
      };
    },
  };
}

const wideLoad = (format, label, order) =>
  growth({
    name: `wide-${format}`,
    title: `Create and load 10,000 columns from ${label}`,
    order,
    format,
    size: 10_000,
    least: 2,
    describe: (size) => ({
      shape: "wide",
      size,
      source: [[0, 10, 1, 0]],
      after: [[0, 10, 1, 0]],
      table: { properties: { "delta.dataSkippingNumIndexedCols": "-1" } },
      job: { mode: "append" },
    }),
  });

const long = (name, work, order, describe) =>
  growth({
    name: `long-${name}`,
    title: `${work} 500 values of 1 MB, \`--memory-limit 1GB\``,
    order,
    size: 500,
    least: 2,
    limit: "1GB",
    describe: (rows) => ({ shape: "long", size: VALUE_BYTES, ...describe(rows) }),
  });

/** All the rows, in two files. */
const twoFiles = (rows) => [0, 1].map((start) => [start, rows, 2, 0]);

export default [
  wideLoad("parquet", "Parquet", 121),
  wideLoad("csv", "CSV", 122),
  wideLoad("jsonl", "JSON", 123),
  growth({
    name: "wide-upsert",
    title: "Upsert into 10,000 columns",
    order: 124,
    size: 10_000,
    least: 2,
    describe: (size) => ({
      shape: "wide",
      size,
      before: [[0, 10, 1, 0]],
      source: [[5, 15, 1, 1]],
      after: [
        [0, 5, 1, 0],
        [5, 15, 1, 1],
      ],
      job: UPSERT,
    }),
  }),
  growth({
    name: "repeated-keys",
    title: "Delete by two keys, one of them null, that 1 million rows on each side share",
    order: 125,
    size: 1_000_000,
    least: 2,
    describe: (rows) => ({
      shape: "repeated",
      size: 0,
      before: [[0, rows, 1, 0]],
      source: [[0, rows, 1, 1]],
      after: [],
      job: { mode: "merge", merge: { keys: ["id"], whenMatched: [{ delete: true }] } },
    }),
  }),
  long("load", "Load", 126, (rows) => ({
    source: [[0, rows, 1, 0]],
    after: twoFiles(rows),
    job: { mode: "append" },
  })),
  long("upsert", "Upsert", 127, (rows) => ({
    before: [[0, rows, 1, 0]],
    source: [[0, rows * 2, 2, 1]],
    after: [
      [1, rows, 2, 0],
      [0, rows * 2, 2, 1],
    ],
    job: UPSERT,
  })),
  long("rewrite", "Rewrite", 128, (rows) => ({
    before: twoFiles(rows),
    after: twoFiles(rows),
    table: {
      columns: [
        { name: "id", type: "integer" },
        { name: "text", type: "string" },
      ],
      allow: ["rewrites-data"],
    },
  })),
  long("compact", "Compact", 129, (rows) => ({
    before: twoFiles(rows),
    after: twoFiles(rows),
    table: { optimize: true },
  })),
];
