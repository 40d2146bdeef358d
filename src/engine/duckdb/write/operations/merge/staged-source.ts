// A merge reads its source several times, so it keeps a copy of the columns that it needs.

import type { MergeOperation } from "../../../../operation.js";
import type { CompiledMerge } from "../../../../rows/merge-clauses.js";
import type { Key } from "../../../../rows/merge-match.js";
import { collectBatches } from "../../batches.js";
import { inSlice, rowBytes, type Slice, slicesOfTable } from "../../long-rows.js";
import { sourceParts } from "../../source-rows.js";
import type { Target } from "../../target.js";

const NESTED: readonly string[] = ["struct", "array", "map", "variant"];

export interface StagedKey extends Key {
  /** Its column in the staged table. */
  readonly column: string;
  readonly hasNulls: boolean;
}

export interface StagedSource {
  /** A SELECT of the used columns, the keys, `row_bytes` and `source_row`. */
  readonly rows: string;
  /** Set where the rows are too long to be read all in one statement. */
  readonly slices: readonly Slice[] | undefined;
  readonly count: number;
  readonly keys: readonly StagedKey[];
  /** The join condition between these rows and the table's. */
  readonly on: string;
  /** What tells a user which row is meant: names, and their SQL. */
  readonly labels: readonly { readonly name: string; readonly column: string }[];
}

export async function stageSource(
  target: Target,
  merge: MergeOperation,
  compiled: CompiledMerge,
): Promise<StagedSource> {
  const { source, match, usedColumns } = compiled;
  const used = new Set((usedColumns.length > 0 ? usedColumns : [0]).map((index) => source.at(index)));
  const named = match.keys.map((key, position) => ({
    ...key,
    column: used.has(key.value) ? key.value : `k${position}`,
  }));
  const computed = named
    .filter(({ column }) => !used.has(column))
    .map(({ value, column }) => `${value} AS ${column}`);
  const table = await collectBatches(
    target,
    "staged",
    await sourceParts(target, merge.source, source),
    async (part) =>
      `SELECT ${[...used, ...computed, rowBytes(source, usedColumns)].join(", ")} FROM (${await part()})`,
  );
  const counts = ["*", ...named.map(({ column }) => column)].map((what) => `count(${what})`);
  const [row] = await target.session.all(`SELECT [${counts.join(", ")}] AS counts FROM ${table}`);
  const [count = 0, ...present] = ((row?.counts ?? []) as bigint[]).map(Number);
  const keys = named.map((key, position) => ({ ...key, hasNulls: present[position] !== count }));
  const inCondition = match.sourceColumns.map((index) => ({
    name: source.field(index).name,
    column: source.at(index),
  }));
  return {
    rows: `SELECT *, rowid AS source_row FROM ${table}`,
    slices: await slicesOfTable(target.session, table),
    count,
    keys,
    on: match.condition ?? keys.map((key) => keyCondition(target, key)).join(" AND "),
    labels:
      match.condition === undefined
        ? keys.map(({ path, column }) => ({ name: path.join("."), column }))
        : inCondition,
  };
}

export function sourceSlice({ rows }: StagedSource, slice: Slice): string {
  return `${rows} WHERE ${inSlice("rowid", slice)}`;
}

/** Plain equality wherever it means the same: DuckDB then pushes the source's keys down into the scan. */
function keyCondition(target: Target, key: StagedKey): string {
  const { path, type, column, hasNulls, ignoresPadding } = key;
  const operator = hasNulls || NESTED.includes(type.kind) ? "IS NOT DISTINCT FROM" : "=";
  const sides = [target.existing.named(path[0] ?? ""), column];
  return `(${sides.map((side) => (ignoresPadding ? `rtrim(${side}, ' ')` : side)).join(` ${operator} `)})`;
}
