// A merge reads its source several times, so it keeps a copy of the columns that it needs.

import type { MergeOperation } from "../../../../operation.js";
import type { CompiledMerge } from "../../../../rows/merge-clauses.js";
import type { Key } from "../../../../rows/merge-match.js";
import { multipleMatches, type Repeat, repeatedKey } from "../../../../rows/refusals.js";
import { collectBatches } from "../../batches.js";
import type { ChangeTable } from "../../changes/change-table.js";
import { sourceParts } from "../../source-rows.js";
import type { Target } from "../../target.js";

const NESTED: readonly string[] = ["struct", "array", "map", "variant"];
const SHOWN_VALUE_LENGTH = 200;

export interface StagedKey extends Key {
  /** Its column in the staged table. */
  readonly column: string;
  readonly hasNulls: boolean;
}

export interface StagedSource {
  /** A SELECT of the used columns, the keys and `source_row`. */
  readonly rows: string;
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
    async (part) => `SELECT ${[...used, ...computed].join(", ")} FROM (${await part()})`,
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
    count,
    keys,
    on: match.condition ?? keys.map((key) => keyCondition(target, key)).join(" AND "),
    labels:
      match.condition === undefined
        ? keys.map(({ path, column }) => ({ name: path.join("."), column }))
        : inCondition,
  };
}

/** Plain equality wherever it means the same: DuckDB then pushes the source's keys down into the scan. */
function keyCondition(target: Target, key: StagedKey): string {
  const { path, type, column, hasNulls, ignoresPadding } = key;
  const operator = hasNulls || NESTED.includes(type.kind) ? "IS NOT DISTINCT FROM" : "=";
  const sides = [target.existing.named(path[0] ?? ""), column];
  return `(${sides.map((side) => (ignoresPadding ? `rtrim(${side}, ' ')` : side)).join(` ${operator} `)})`;
}

export async function refuseRepeatedKeys(target: Target, source: StagedSource): Promise<void> {
  const columns = source.labels.map(({ column }) => column).join(", ");
  if (columns === "") return;
  const repeated = `SELECT min(source_row) AS source_row, count(*) AS n FROM (${source.rows}) GROUP BY ${columns}`;
  const found = await firstRepeat(target, source, repeated);
  if (found) throw repeatedKey(found);
}

/** Spark's rule: it is the merge condition that counts, whatever the clauses would have done with each row. */
export async function refuseMultipleMatches(
  target: Target,
  source: StagedSource,
  changes: ChangeTable,
): Promise<void> {
  const repeated = `SELECT min(source_row) AS source_row, count(*) AS n FROM ${changes.name} GROUP BY file_index, row_position`;
  const found = await firstRepeat(target, source, repeated);
  if (found) throw multipleMatches(found);
}

async function firstRepeat(
  target: Target,
  source: StagedSource,
  groups: string,
): Promise<Repeat | undefined> {
  const [group] = await target.session.all(
    `SELECT * FROM (${groups}) WHERE n > 1 ORDER BY source_row, n LIMIT 1`,
  );
  if (!group) return undefined;
  const texts = source.labels.map(({ column }) => `left(CAST(${column} AS VARCHAR), ${SHOWN_VALUE_LENGTH})`);
  const [row] = await target.session.all(
    `SELECT [${texts.join(", ")}] AS texts FROM (${source.rows}) WHERE source_row = ${Number(group.source_row)}`,
  );
  const values = (row?.texts ?? []) as (string | null)[];
  const key = source.labels.map(({ name }, position) => `${name} = ${values[position]}`).join(", ");
  return { count: Number(group.n), key };
}
