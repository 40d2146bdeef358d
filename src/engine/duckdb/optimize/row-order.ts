// Sorting rows by one column, or along a Z-order curve through several.
import { duckString } from "../../../sql/duckdb-text.js";
import type { Target } from "../write/target.js";

/** A million steps along each axis tell apart more files and row groups than a group has. */
const MOST_BITS_PER_COLUMN = 20;
const KEY_BITS = 63;

/** SQL for the value at each path, over `target.columns`. */
export function orderKeys(target: Target, paths: readonly (readonly string[])[]): string[] {
  return paths.map(([column = "", ...fields]) =>
    fields.reduce((sql, name) => `struct_extract(${sql}, ${duckString(name)})`, target.columns.named(column)),
  );
}

/** Stores the rows in order, and gives the table: its `rowid` is each row's place. */
export async function sortRows(target: Target, rows: string, keys: readonly string[]): Promise<string> {
  if (keys.length === 1) {
    return target.createTable("sorted", `AS SELECT * FROM (${rows}) ORDER BY ${keys[0]} NULLS FIRST`);
  }
  const axes: string[] = [];
  for (const [index, key] of keys.entries()) {
    axes.push(await target.createTable("axis", `AS ${axisSql(rows, key, index, keys.length)}`));
  }
  const joins = axes.map(
    (axis, index) => `LEFT JOIN ${axis} ON ${axis}.value IS NOT DISTINCT FROM ${keys[index]}`,
  );
  const place = axes.map((axis) => `${axis}.bits`).join(" | ");
  return target.createTable(
    "sorted",
    `AS SELECT unsorted.* FROM (${rows}) AS unsorted ${joins.join(" ")} ORDER BY ${place}`,
  );
}

/**
 * For each value of a column, its share of the bits of a place on the curve. Ranks stand in for the values,
 * so that every type works, and a skewed column is cut into as many useful ranges as an even one.
 */
function axisSql(rows: string, key: string, axis: number, axes: number): string {
  const bits = Math.min(MOST_BITS_PER_COLUMN, Math.floor(KEY_BITS / axes));
  const spread = Array.from(
    { length: bits },
    (_, bit) => `(((step >> ${bit}) & 1) << ${bit * axes + (axes - 1 - axis)})`,
  );
  const before = "sum(n) OVER (ORDER BY value NULLS FIRST ROWS UNBOUNDED PRECEDING) - n";
  return `SELECT value, ${spread.join(" | ")} AS bits FROM (
    SELECT value, CAST((${before}) * ${2 ** bits} // sum(n) OVER () AS BIGINT) AS step
    FROM (SELECT ${key} AS value, count(*) AS n FROM (${rows}) GROUP BY ALL))`;
}
