import assert from "node:assert/strict";
import { speedAtLeast } from "../harness/goals.mjs";
import { deltaform, deltaRs, ordersTable, sameRows, standardRows, standardTable } from "./orders.mjs";

function optimizing(bench, from, optimize, peerArguments) {
  return {
    contenders: {
      deltaform: deltaform(bench, { from, table: { optimize } }),
      "delta-rs": deltaRs(bench, from, ...peerArguments),
    },
    check(outcomes) {
      // Doing nothing would leave the same rows too.
      assert.equal(JSON.parse(outcomes.deltaform.stdout).steps[0].filesAdded, 1);
      sameRows(bench)(outcomes);
    },
  };
}

export default [
  {
    name: "compact",
    order: 60,
    title: "Compaction of 1,000 files",
    goals: [speedAtLeast(1.5)],
    async prepare(bench) {
      const layout = { name: "orders-small-files", rows: standardRows(bench), files: bench.scaled(1000, 10) };
      return optimizing(bench, await ordersTable(bench, layout), true, ["compact"]);
    },
  },
  {
    name: "z-order",
    order: 61,
    title: "Z-order by two columns",
    goals: [speedAtLeast(1.5)],
    async prepare(bench) {
      const zOrderBy = ["customer_id", "placed_at"];
      return optimizing(bench, await standardTable(bench), { zOrderBy }, ["z_order", ...zOrderBy]);
    },
  },
];
