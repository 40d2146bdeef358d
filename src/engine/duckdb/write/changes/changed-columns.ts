// Which columns the updates change. Each row of a change table has `changed_bits`, a list of words with one bit for
// each counted column, which is set while the old row is at hand.
import { type Clause, computes } from "../../../rows/clauses.js";
import { withSortedMaps } from "../duckdb-sql.js";
import type { Target } from "../target.js";

export const CHANGED_BITS_TYPE = "INTEGER[]";
/** So few that a word has few values to group by. */
const WORD_BITS = 16;

/** The positions of the columns that an update among these clauses assigns or generates. */
export function updatedColumns(target: Target, clauses: readonly Clause[]): number[] {
  const updates = clauses.filter(({ action }) => action === "update");
  return [...target.fields.keys()].filter((index) =>
    updates.some((clause) => clause.values.has(index) || computes(target, clause, index)),
  );
}

/** SQL that is true where the new row has the existing row's value in this column. */
export function isUnchanged(target: Target, index: number): string {
  const sides = [target.columns, target.existing].map((row) =>
    withSortedMaps(row.at(index), row.field(index).type),
  );
  return `(${sides.join(" IS NOT DISTINCT FROM ")})`;
}

/** SQL for `changed_bits`, over the new row and the existing one. */
export function changedBits(target: Target, counted: readonly number[]): string {
  const words: string[] = [];
  for (let first = 0; first < counted.length; first += WORD_BITS) {
    const bits = counted
      .slice(first, first + WORD_BITS)
      .map((index, bit) => `CAST(NOT ${isUnchanged(target, index)} AS INTEGER) * ${2 ** bit}`);
    words.push(bits.join(" + "));
  }
  return `[${words.join(", ")}]`;
}

/** The number of rows of a change table that change each column, by its name and in the table's order. */
export async function countChangedColumns(
  target: Target,
  table: string,
  counted: readonly number[],
): Promise<Record<string, number>> {
  const words = `SELECT unnest(changed_bits) AS word, generate_subscripts(changed_bits, 1) - 1 AS place FROM ${table}`;
  const rows = await target.session.all(
    `SELECT place * ${WORD_BITS} + bit AS position, sum(n) AS n
      FROM (SELECT word, place, count(*) AS n FROM (${words}) GROUP BY ALL), range(${WORD_BITS}) AS bits(bit)
      WHERE (word >> bit) & 1 = 1 GROUP BY ALL ORDER BY position`,
  );
  return Object.fromEntries(
    rows.map(({ position, n }) => [target.columns.field(counted[Number(position)] ?? -1).name, Number(n)]),
  );
}
