// The rows that a table holds now: which files to read, and how our SQL sees them.

import type { AddFile } from "../../../delta/actions.js";
import type { Reads } from "../../../delta/commit/commit.js";
import { fileBounds, liveRows } from "../../../delta/files/statistics.js";
import type { TableState } from "../../../delta/table-state.js";
import { duckName } from "../../../sql/duckdb-text.js";
import type { FileTest } from "../../../sql/skipping.js";
import { Columns } from "../../rows/columns.js";
import { FILE_INDEX, ROW_COMMIT_VERSION, ROW_ID, ROW_POSITION, scanTable } from "../read/table-scan.js";
import { inBatches } from "./batches.js";
import { fromOwnName } from "./duckdb-sql.js";
import { hasLongRows } from "./long-rows.js";
import type { Target } from "./target.js";

export function filesPassing(table: TableState, files: readonly AddFile[], test: FileTest): AddFile[] {
  const boundsOf = fileBounds(table);
  return files.filter((file) => test(boundsOf(file)));
}

/** The test as applied to a file's partition values alone. */
export function partitionTest(table: TableState, test: FileTest): (file: AddFile) => boolean {
  const boundsOf = fileBounds(table);
  return ({ partitionValues }) => test(boundsOf({ partitionValues }));
}

export function readSet(table: TableState, files: readonly AddFile[], test: FileTest): Reads {
  return { files, wholeTable: false, matchesPartition: partitionTest(table, test) };
}

export function wholeTable(files: readonly AddFile[]): Reads {
  return { files, wholeTable: true, matchesPartition: () => true };
}

export interface ScanOptions {
  /** The definition to read the files by; the target's by default. */
  readonly table?: TableState;
  /** The positions of the columns to read; all by default. Others are not fetched from remote files. */
  readonly columns?: readonly number[];
  /** Adds `file_index`, with this number for each file, and `row_position`. */
  readonly fileIndexes?: readonly number[];
  /** Adds `row_id` and `row_version`. */
  readonly withRowIds?: boolean;
}

/** A SELECT of the files' live rows, with columns named as `target.existing` names them. */
export async function scanRows(
  target: Target,
  files: readonly AddFile[],
  options: ScanOptions = {},
): Promise<string> {
  const { table = target.table, fileIndexes, withRowIds } = options;
  const columns = new Columns(table.schema, "t");
  const indexes = [...new Set(options.columns ?? table.schema.fields.keys())];
  if (files.some(hasLongRows)) target.session.tuning.expectLongRows();
  const scan = await scanTable(target.session, table, {
    files,
    columns: indexes.map((index) => columns.field(index).name),
    withPosition: fileIndexes !== undefined,
    withRowTracking: withRowIds,
  });
  target.defer(() => scan.close());
  const selected = indexes.map((index) => fromOwnName(columns, index));
  if (fileIndexes)
    selected.push(`${renumber(fileIndexes)} AS file_index`, `${duckName(ROW_POSITION)} AS row_position`);
  if (withRowIds)
    selected.push(`${duckName(ROW_ID)} AS row_id`, `${duckName(ROW_COMMIT_VERSION)} AS row_version`);
  return `SELECT ${selected.join(", ")} FROM (${scan.sql}) AS scanned`;
}

function renumber(indexes: readonly number[]): string {
  const own = duckName(FILE_INDEX);
  if (indexes.every((index, position) => index === position)) return own;
  return `(SELECT CAST('[${indexes.join(",")}]' AS BIGINT[]))[${own} + 1]`;
}

/** From the log where it has the count, and otherwise from the files. */
export async function countRows(
  target: Target,
  files: readonly AddFile[],
  table?: TableState,
): Promise<number> {
  const logged = files.reduce((sum, file) => sum + (liveRows(file) ?? 0), 0);
  const unknown = files.filter((file) => liveRows(file) === undefined);
  if (unknown.length === 0) return logged;
  let counted = 0;
  await inBatches(target, unknown, async (batch) => {
    const rows = await scanRows(target, batch, { table, columns: [], fileIndexes: [...batch.keys()] });
    const [row] = await target.session.all(`SELECT count(*) AS n FROM (${rows})`);
    counted += Number(row?.n);
  });
  return logged + counted;
}

/** Select-list items that carry each existing column over as it is. */
export function unchangedColumns(target: Target): string {
  return target.existing.all.map((name, index) => `${name} AS ${target.columns.at(index)}`).join(", ");
}
