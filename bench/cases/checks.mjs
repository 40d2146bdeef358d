import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { linkTree } from "../harness/bench.mjs";
import { measureProcess } from "../harness/measure.mjs";
import { deltaform, idRange, orders, ordersTable, sourceFile, standardRows } from "./orders.mjs";

const table = { checks: { one_per_order: { unique: ["id"] } } };

async function appendWithUnique(bench) {
  const rows = 10 * standardRows(bench);
  const added = Math.ceil(rows / 1000);
  const plain = await ordersTable(bench, { name: "orders-large", rows, files: bench.scale < 0.1 ? 10 : 100 });
  // Storing the check tries it on the whole table, which is not what is measured.
  const prepared = await bench.cached("orders-large-unique", (folder) => {
    bench.run(deltaform(bench, { from: plain, table })(folder).command, { cwd: folder });
  });
  const checked = join(prepared, "table");
  const path = await sourceFile(bench, "rising.parquet", orders(idRange(rows, rows + added)));
  const job = { source: { path }, mode: "append", startFrom: "beginning" };
  const assertPassed = (stdout) => {
    const { steps, checks } = JSON.parse(stdout);
    assert.equal(steps[0].rows.inserted, added);
    assert.deepEqual(
      checks.map(({ failures, passed }) => [failures, passed]),
      [[0, true]],
    );
  };
  return {
    contenders: {
      deltaform: deltaform(bench, { from: checked, table, job }),
      "with no check": deltaform(bench, { from: plain, job }),
    },
    async check({ deltaform: { folder, stdout } }) {
      assertPassed(stdout);
      rmSync(join(folder, "table"), { recursive: true });
      linkTree(join(checked, "_delta_log"), join(folder, "table/_delta_log"));
      assertPassed((await measureProcess(bench, folder, deltaform(bench, { table, job })(folder))).stdout);
      return "it also passes with every old data file deleted, so it reads none of them.";
    },
  };
}

export default [
  {
    name: "append-unique",
    order: 125,
    title: "Append of 50,000 new, rising keys to 50 million rows, with a `unique` check",
    goals: [],
    prepare: appendWithUnique,
  },
];
