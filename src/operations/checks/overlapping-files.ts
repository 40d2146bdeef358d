// Data skipping for keys: finds, from the log alone, the files that could share a key with some other files.
import type { AddFile } from "../../delta/actions.js";
import { type ColumnBounds, fileBounds } from "../../delta/files/statistics.js";
import { type TableState, withOwnFiles } from "../../delta/table-state.js";
import { liesInFiles, type TableRows } from "../../engine/table-change.js";
import { compareBounds, mayBeAtMost } from "../../sql/skipping/ranges.js";
import { isIntegral, sameType } from "../../sql/typing/sql-type.js";
import type { Key, KeyColumn } from "./keys.js";

/** An absent end is unknown. */
type Range = Pick<ColumnBounds, "min" | "max">;

export interface KeyedRows {
  readonly rows: TableRows;
  readonly key: Key;
}

/** Leaves out the files of `own` whose statistics prove that none of their keys occurs in `other`. */
export async function nearKeysOf(own: KeyedRows, other: KeyedRows): Promise<TableRows> {
  if (!liesInFiles(own.rows) || !liesInFiles(other.rows)) return own.rows;
  let files = await own.rows.files();
  for (const [index, column] of own.key.entries()) {
    const twin = other.key[index];
    if (!twin || !haveComparableBounds(column, twin)) continue;
    const ranges = merged((await other.rows.files()).flatMap(rangeReader(other.rows, twin)));
    const rangeOf = rangeReader(own.rows, column);
    files = files.filter((file) => rangeOf(file).some((range) => meetsAny(range, ranges)));
  }
  return withOwnFiles(own.rows, files);
}

function haveComparableBounds(left: KeyColumn, right: KeyColumn): boolean {
  const [from, to] = [left.field.type, right.field.type];
  return !left.ignoresPadding && (sameType(from, to) || (isIntegral(from) && isIntegral(to)));
}

/** A file whose values are all null has no range. */
function rangeReader(table: TableState, { field }: KeyColumn): (file: AddFile) => Range[] {
  const boundsOf = fileBounds(table);
  return (file) => {
    const { min, max, mayHaveValues = true } = boundsOf(file)([field.name]) ?? {};
    return mayHaveValues ? [{ min, max }] : [];
  };
}

/** Ascending ranges that do not overlap, and cover the same values. */
function merged(ranges: readonly Range[]): Range[] {
  const ascending = ranges.toSorted(({ min: left }, { min: right }) =>
    left === undefined || right === undefined
      ? Number(right === undefined) - Number(left === undefined)
      : compareBounds(left, right),
  );
  const result: Range[] = [];
  for (const range of ascending) {
    const last = result.at(-1);
    if (!last || !mayBeAtMost(range.min, last.max)) result.push(range);
    else if (last.max !== undefined && mayBeAtMost(last.max, range.max))
      result[result.length - 1] = { min: last.min, max: range.max };
  }
  return result;
}

function meetsAny({ min, max }: Range, ascending: readonly Range[]): boolean {
  let [start, end] = [0, ascending.length];
  while (start < end) {
    const middle = (start + end) >> 1;
    if (mayBeAtMost(min, ascending[middle]?.max)) end = middle;
    else start = middle + 1;
  }
  const first = ascending[start];
  return first !== undefined && mayBeAtMost(first.min, max);
}
