// The seeded table that the cases on rows share, and the ways to make and compare its variants.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { linkTree, writeManifests } from "../harness/bench.mjs";

export const ORDER_COLUMNS = [
  { name: "id", type: "long" },
  { name: "customer_id", type: "integer" },
  { name: "day", type: "date" },
  { name: "placed_at", type: "timestamp" },
  { name: "amount", type: "decimal(12,2)" },
  { name: "score", type: "double" },
  { name: "status", type: "string" },
  { name: "note", type: "string" },
];

/** A query for the orders with these ids. An id's day is fixed; all else differs from seed to seed. */
export function orders(ids, seed = 0) {
  const random = (salt, below) => `CAST(hash(hash(id) // 2 + ${seed * 10 + salt}) % ${below} AS BIGINT)`;
  return `SELECT id, CAST(${random(1, 1_000_000)} AS INTEGER) AS customer_id,
    DATE '2025-01-01' + CAST(hash(id) % 100 AS INTEGER) AS day,
    CAST(make_timestamp(${1_735_689_600 + seed * 10_000_000}000000 + 1000 * ${random(2, 8_640_000_000)}) AS TIMESTAMPTZ) AS placed_at,
    CAST(${random(3, 1_000_000)} * 0.01 AS DECIMAL(12, 2)) AS amount,
    ${random(4, 1_000_000_000)} / 1e9 AS score,
    ['new', 'paid', 'shipped', 'delivered', 'returned'][1 + ${random(5, 5)}] AS status,
    'order ' || lower(hex(${random(6, 2 ** 52)})) AS note
    FROM (${ids}) ids(id)`;
}

export const idRange = (from, to, step = 1) => `FROM range(${from}, ${to}, ${step})`;

/** Ids of a table's rows, one from each of `existing` equal stretches, and then `added` new ones. */
export function scatteredIds(rows, existing, added) {
  const stretch = Math.floor(rows / existing);
  return `SELECT range * ${stretch} + CAST(hash(range) % ${stretch} AS BIGINT) FROM range(${existing})
    UNION ALL ${idRange(rows, rows + added)}`;
}

export function data(bench, action, values, env) {
  const file = join(bench.bundles, "arguments.json");
  writeFileSync(file, JSON.stringify(values));
  return bench.run(bench.pythonCommand("python/data.py", action, file), { env });
}

/** A table of `rows` orders in order of id. `shape` may wrap each file's query. */
export function ordersTable(bench, { name, rows, files, partitionBy, shape = (query) => query }) {
  const edge = (file) => Math.round((rows * file) / files);
  const queries = Array.from({ length: files }, (_, file) =>
    shape(orders(idRange(edge(file), edge(file + 1)))),
  );
  return bench.cached(name, (location) =>
    data(bench, "table", { location, files: queries, partition_by: partitionBy }),
  );
}

export const standardRows = (bench) => bench.scaled(5_000_000, 1000);

export const standardTable = (bench) =>
  ordersTable(bench, { name: "orders", rows: standardRows(bench), files: 10 });

export async function sourceFile(bench, name, query) {
  const folder = await bench.cached(name, (draft) => data(bench, "file", { path: join(draft, name), query }));
  return join(folder, name);
}

/** The contender that applies a job or upkeep to its own copy of `from`, in the folder `table`. */
export const deltaform =
  (bench, { from, table, job, flags = [] }) =>
  (folder) => {
    if (from) linkTree(from, join(folder, "table"));
    writeManifests(folder, [
      { kind: "Table", name: "orders", location: "table", ...table },
      ...(job ? [{ kind: "Job", name: "job", target: "orders", ...job }] : []),
    ]);
    return { command: bench.deltaformCommand("apply", "--auto-approve", "--format", "json", ...flags) };
  };

export const deltaRs =
  (bench, from, action, ...args) =>
  (folder) => {
    if (from) linkTree(from, join(folder, "table"));
    return { command: bench.pythonCommand("python/delta_rs.py", action, join(folder, "table"), ...args) };
  };

export const digestOf = (bench, { folder }) => data(bench, "digest", { location: join(folder, "table") });

/** The check that deltaform and delta-rs have left the same rows. */
export const sameRows = (bench) => (outcomes) => {
  assert.equal(digestOf(bench, outcomes.deltaform), digestOf(bench, outcomes["delta-rs"]));
};
