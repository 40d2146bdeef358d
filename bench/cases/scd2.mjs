import { speedAtLeast } from "../harness/goals.mjs";
import {
  deltaform,
  deltaRs,
  orders,
  ordersTable,
  sameRows,
  scatteredIds,
  sourceFile,
  standardRows,
} from "./orders.mjs";

const asCurrentVersions = (query) =>
  `SELECT *, placed_at AS valid_from, CAST(NULL AS TIMESTAMPTZ) AS valid_to, true AS is_current FROM (${query})`;

export default {
  name: "scd2",
  order: 40,
  title: "SCD2, 100,000 changes",
  goals: [speedAtLeast(2)],
  async prepare(bench) {
    const rows = standardRows(bench);
    const from = await ordersTable(bench, {
      name: "orders-history",
      rows,
      files: 10,
      shape: asCurrentVersions,
    });
    const ids = scatteredIds(rows, Math.ceil(rows * 0.018), Math.ceil(rows * 0.002));
    const path = await sourceFile(bench, "changes.parquet", orders(ids, 1));
    const scd2 = { keys: ["id"], input: "changes", effectiveAt: "placed_at", currentFlag: "is_current" };
    return {
      contenders: {
        deltaform: deltaform(bench, { from, job: { source: { path }, mode: "scd2", scd2 } }),
        "delta-rs": deltaRs(bench, from, "scd2", path),
      },
      check: sameRows(bench),
    };
  },
};
