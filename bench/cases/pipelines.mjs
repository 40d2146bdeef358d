// What rehearsing costs: the time of a pipeline, and the memory of many jobs whose work waits for the apply.
import assert from "node:assert/strict";
import { join } from "node:path";
import { linkTree, writeManifests } from "../harness/bench.mjs";
import { memoryAtMost, timeAtMost } from "../harness/goals.mjs";
import { data, idRange, ORDER_COLUMNS, orders, ordersTable, sourceFile, standardRows } from "./orders.mjs";

const APPLY = ["apply", "--auto-approve", "--format", "json"];
const UPSERT = { mode: "merge", merge: { keys: ["id"] } };
const UNREHEARSED = "no rehearsal";
const ONE_JOB = "one job";

const table = (name, keys = { columns: ORDER_COLUMNS }) => ({ kind: "Table", name, location: name, ...keys });
const job = (target, keys) => ({ kind: "Job", name: `load-${target}`, target, ...keys });
const digest = (bench, { folder }, name) => data(bench, "digest", { location: join(folder, name) });

const pipeline = {
  name: "pipeline",
  order: 55,
  title: "Three stages: append, upsert and aggregate",
  goals: [timeAtMost(1.15, UNREHEARSED)],
  async prepare(bench) {
    const query = orders(idRange(0, standardRows(bench)));
    const path = await sourceFile(bench, "orders.parquet", query);
    const sql = "SELECT day, status, count(*) AS orders, sum(amount) AS revenue FROM silver GROUP BY ALL";
    const contender = (command) => (folder) => {
      writeManifests(folder, [
        ...[table("bronze"), table("silver"), table("gold", {})],
        job("bronze", { mode: "append", source: { path } }),
        job("silver", { ...UPSERT, incremental: true, source: { table: "bronze" } }),
        job("gold", { mode: "overwrite", source: { sql, inputs: { silver: { table: "silver" } } } }),
      ]);
      return { command };
    };
    return {
      contenders: {
        deltaform: contender(bench.deltaformCommand(...APPLY)),
        [UNREHEARSED]: contender(
          bench.release
            ? [process.execPath, bench.release, ...APPLY]
            : bench.deltaformCommand(...APPLY, "--no-preview"),
        ),
      },
      check(outcomes) {
        assert.equal(digest(bench, outcomes.deltaform, "silver"), data(bench, "digest", { query }));
        assert.equal(digest(bench, outcomes.deltaform, "gold"), digest(bench, outcomes[UNREHEARSED], "gold"));
        return `the other contender is ${bench.release ? "version 0.1.0, which did not rehearse" : "`--no-preview`"}`;
      },
    };
  },
};

const manyJobs = {
  name: "many-jobs",
  order: 56,
  title: "Twenty upserts of 500,000 rows in one apply",
  goals: [memoryAtMost(2, ONE_JOB)],
  async prepare(bench) {
    const rows = bench.scaled(500_000, 100);
    const from = await ordersTable(bench, { name: "many-jobs", rows, files: 1 });
    const query = orders(idRange(0, rows), 1);
    const path = await sourceFile(bench, "many-jobs.parquet", query);
    const contender = (count) => (folder) => {
      const names = Array.from({ length: count }, (_, index) => `t${index}`);
      for (const name of names) linkTree(from, join(folder, name));
      writeManifests(
        folder,
        names.flatMap((name) => [table(name, {}), job(name, { ...UPSERT, source: { path } })]),
      );
      return { command: bench.deltaformCommand(...APPLY) };
    };
    return {
      contenders: { deltaform: contender(20), [ONE_JOB]: contender(1) },
      check(outcomes) {
        const expected = data(bench, "digest", { query });
        for (const name of ["t0", "t19"]) assert.equal(digest(bench, outcomes.deltaform, name), expected);
      },
    };
  },
};

export default [pipeline, manyJobs];
