// The order of rows by one column, or along a Z-order curve through several.
import { duckString } from "../../../sql/duckdb-text.js";
import { cutSlices, inSlice, rowBytes } from "../write/long-rows.js";
import type { Target } from "../write/target.js";

/** Two axes of 256 steps tell apart more files and row groups than a group has, and each bit costs a lookup. */
const MOST_BITS_PER_COLUMN = 8;
const KEY_BITS = 63;
const SAMPLE_ROWS = 65_536;

/** SQL for the value at each path, over `target.columns`. */
export function orderKeys(target: Target, paths: readonly (readonly string[])[]): string[] {
  return paths.map(([column = "", ...fields]) =>
    fields.reduce((sql, name) => `struct_extract(${sql}, ${duckString(name)})`, target.columns.named(column)),
  );
}

/** Rows, and how to sort them. */
export interface Ordered {
  /** A SELECT, which may have more columns for the sake of `order`. */
  readonly rows: string;
  /** What follows ORDER BY. */
  readonly order: string;
}

export function inKeyOrder(rows: string, keys: readonly string[]): Ordered {
  return { rows, order: keys.map((key) => `${key} NULLS FIRST`).join(", ") };
}

/**
 * Ranks in a sample stand in for the values, so that every type works, and a
 * skewed column is cut into as many useful ranges as an even one.
 */
export async function alongCurve(target: Target, rows: string, keys: readonly string[]): Promise<Ordered> {
  if (keys.length === 1) return inKeyOrder(rows, keys);
  const bits = Math.min(MOST_BITS_PER_COLUMN, Math.floor(KEY_BITS / keys.length));
  const each = (sql: (key: string, axis: number) => string, separator = ", "): string =>
    keys.map(sql).join(separator);
  const sample = await target.createTable(
    "sample",
    `AS SELECT * FROM (SELECT ${each((key, axis) => `${key} AS value_${axis}`)} FROM (${rows}))
      USING SAMPLE reservoir(${SAMPLE_ROWS} ROWS) REPEATABLE (1)`,
  );
  const edges = await target.createTable(
    "edges",
    `AS SELECT ${each((_, axis) => `(${edgesSql(sample, `value_${axis}`, bits)}) AS edges_${axis}`)}`,
  );
  // A binary search of the edges, a bit at a time. Adding would cost twice as much, in checks for overflow.
  let searched = `SELECT *, ${each((_, axis) => `0::BIGINT AS step_${axis}`)} FROM (${rows}), ${edges}`;
  for (let stride = 2 ** (bits - 1); stride >= 1; stride /= 2) {
    const advance = (key: string, axis: number): string =>
      `step_${axis} | CASE WHEN edges_${axis}[step_${axis} | ${stride}] < ${key} THEN ${stride}::BIGINT ELSE 0 END AS step_${axis}`;
    searched = `SELECT * REPLACE (${each(advance)}) FROM (${searched})`;
  }
  const place = each((_, axis) => `[${spreadBits(bits, axis, keys.length)}][step_${axis} + 1]`, " + ");
  const helpers = each((_, axis) => `step_${axis}, edges_${axis}`);
  return { rows: `SELECT * EXCLUDE (${helpers}), ${place} AS place FROM (${searched})`, order: "place" };
}

export function sorted({ rows, order }: Ordered): string {
  return `SELECT * FROM (${rows}) ORDER BY ${order}`;
}

/**
 * A table of the rows in order, with their `row_bytes`. A sort gathers 2,048 whole rows at a time, so long rows
 * are first ranked by their keys alone, and then sorted a few ranks at a time.
 */
export async function sortLongRows(target: Target, { rows, order }: Ordered): Promise<string> {
  const { session, columns } = target;
  session.tuning.expectLongRows();
  const unsorted = await target.createTable(
    "unsorted",
    `AS SELECT *, ${rowBytes(columns)}, NULL::BIGINT AS number FROM (${rows})`,
  );
  await session.run(
    `UPDATE ${unsorted} SET number = ranked.number
      FROM (SELECT rowid AS row, row_number() OVER (ORDER BY ${order}) AS number FROM ${unsorted}) AS ranked
      WHERE ${unsorted}.rowid = ranked.row`,
  );
  const table = await target.createTable("sorted", `AS SELECT * FROM ${unsorted} LIMIT 0`);
  for (const slice of await cutSlices(session, `SELECT number, row_bytes FROM ${unsorted}`)) {
    await session.run(
      `INSERT INTO ${table} SELECT * FROM ${unsorted} WHERE ${inSlice("number", slice)} ORDER BY number`,
    );
  }
  await session.dropTable(unsorted);
  return table;
}

/** A list of the values that end each step of an axis. Nulls belong to the first step. */
function edgesSql(sample: string, value: string, bits: number): string {
  return `SELECT list_transform(range(1, ${2 ** bits}), lambda step: sorted[greatest(1, len(sorted) * step // ${2 ** bits})])
    FROM (SELECT list(${value} ORDER BY ${value}) AS sorted FROM ${sample} WHERE ${value} IS NOT NULL)`;
}

/** For each step along an axis, its share of the bits of a place on the curve. */
function spreadBits(bits: number, axis: number, axes: number): bigint[] {
  return Array.from({ length: 2 ** bits }, (_, step) => {
    let spread = 0n;
    for (let bit = 0; bit < bits; bit++)
      spread |= BigInt((step >> bit) & 1) << BigInt(bit * axes + (axes - 1 - axis));
    return spread;
  });
}
