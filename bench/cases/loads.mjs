import assert from "node:assert/strict";
import { join } from "node:path";
import { repository } from "../harness/bench.mjs";
import { speedAtLeast, timeAtMost } from "../harness/goals.mjs";
import { data, deltaform, deltaRs, digestOf, idRange, ORDER_COLUMNS, orders, sourceFile } from "./orders.mjs";

const quote = (text) => `'${text.replaceAll("'", "''")}'`;
const DUCKDB_TYPES = ORDER_COLUMNS.map(({ type }) => quote(type === "timestamp" ? "timestamptz" : type));

const load = ({ format, order, title, rows, reader }) => ({
  name: `load-${format}`,
  order,
  title,
  goals: [speedAtLeast(1.5), timeAtMost(1.25, "DuckDB COPY")],
  async prepare(bench) {
    const query = orders(idRange(0, bench.scaled(rows, 1000)));
    const path = await sourceFile(bench, `orders.${format}`, query);
    const job = { source: { path }, mode: "append" };
    const copy = [process.execPath, join(repository, "bench/bare-copy.mjs"), `FROM ${reader(quote(path))}`];
    return {
      contenders: {
        deltaform: deltaform(bench, { table: { columns: ORDER_COLUMNS }, job }),
        "delta-rs": deltaRs(bench, undefined, `load_${format}`, path),
        "DuckDB COPY": () => ({ command: copy }),
      },
      check(outcomes) {
        const expected = data(bench, "digest", { query });
        for (const name of ["deltaform", "delta-rs"]) assert.equal(digestOf(bench, outcomes[name]), expected);
      },
    };
  },
});

export default [
  load({
    format: "parquet",
    order: 50,
    title: "Load from Parquet",
    rows: 5_000_000,
    reader: (path) => `read_parquet(${path})`,
  }),
  load({
    format: "csv",
    order: 51,
    title: "Load from 2 million CSV rows",
    rows: 2_000_000,
    reader: (path) => `read_csv(${path}, header = true, types = [${DUCKDB_TYPES}])`,
  }),
];
