import { rm } from "node:fs/promises";
import type { AddFile } from "../../../../delta/actions.js";
import { fieldId, physicalName } from "../../../../delta/column-mapping.js";
import { missingFileError } from "../../../../delta/files/missing-file.js";
import { partitionColumns, partitionValue } from "../../../../delta/files/partition-values.js";
import { fileLocation } from "../../../../delta/files/paths.js";
import { physicalRows } from "../../../../delta/files/statistics.js";
import { tableProperties } from "../../../../delta/properties.js";
import type { TableState } from "../../../../delta/table-state.js";
import type { Field } from "../../../../delta/types.js";
import { nullableField } from "../../../../delta/types.js";
import { duckName, duckType } from "../../../../sql/duckdb-text.js";
import { FileNotFoundError } from "../../../../storage/store.js";
import { type LocalFiles, localFiles } from "../../local-files.js";
import type { Session, SqlRelation } from "../../session.js";
import { parquetList } from "../parquet-list.js";
import { constantsSql, type FileConstant } from "./file-constants.js";
import { type FileLayout, fileLayouts } from "./file-layouts.js";
import { isMasked, loadMasks, maskJoin, type RowLoader } from "./row-masks.js";
import { finishColumn, type StoredColumn, schemaOption } from "./stored-columns.js";

/** The index of the row's file among the files of the scan. */
export const FILE_INDEX: string = "__deltaform_file";
/** The row's place in its file, from zero, counting rows that a deletion vector hides. */
export const ROW_POSITION: string = "__deltaform_position";

export type ScannedFile = Pick<AddFile, "path" | "partitionValues" | "stats"> & { readonly size?: number };

export interface FileScan {
  readonly files: readonly ScannedFile[];
  /** Columns of the table. */
  readonly fields: readonly Field[];
  /** Columns that files may hold beside the table's. */
  readonly hidden?: readonly StoredColumn[];
  readonly constants?: readonly FileConstant[];
  /** For each file, rows to hide or to keep alone. */
  readonly mask?: { readonly effect: "hide" | "keep"; readonly rows: readonly (RowLoader | undefined)[] };
}

/** A guess for files without statistics. */
const BYTES_PER_ROW = 32;

/** The rows of a table's files: `fields`, `hidden`, `constants`, FILE_INDEX and ROW_POSITION. */
export async function scanFiles(session: Session, table: TableState, scan: FileScan): Promise<SqlRelation> {
  const fields = [
    ...scan.fields,
    ...(scan.hidden ?? []).map(({ alias, type }) => nullableField(alias, type)),
    ...(scan.constants ?? []).map(({ name, type }) => nullableField(name, type)),
    ...[FILE_INDEX, ROW_POSITION].map((name) => nullableField(name, { kind: "long" })),
  ];
  const schema = { kind: "struct", fields } as const;
  if (scan.files.length === 0) {
    const nulls = fields.map(({ name, type }) => `CAST(NULL AS ${duckType(type)}) AS ${duckName(name)}`);
    return { schema, sql: `SELECT ${nulls.join(", ")} WHERE false`, close: async () => {} };
  }
  const constants = [...partitionConstants(table, scan), ...(scan.constants ?? [])];
  const stored = scan.fields.filter((field) => !constants.some(({ name }) => name === field.name));
  const local = await fetchFiles(session, table, scan, stored);
  const copies = session.scratchPath("copies");
  const tables: string[] = [];
  const close = async (): Promise<void> => {
    for (const name of tables.splice(0)) await session.dropTable(name);
    await rm(copies, { recursive: true, force: true });
    await local.close();
  };
  try {
    const [file, position] = [`stored.${FILE_INDEX}`, `stored.${ROW_POSITION}`];
    const { expressions, table: constantsTable } = await constantsSql(session, constants, file);
    const clauses: string[] = [];
    let joinedRows = scan.files.length;
    if (constantsTable) {
      tables.push(constantsTable);
      clauses.push(`JOIN ${constantsTable} ON ${constantsTable}.file = ${file}`);
    }
    if (scan.mask?.rows.some(Boolean)) {
      const masks = session.uniqueName("row_masks");
      tables.push(masks);
      joinedRows += await loadMasks(session, masks, scan.mask.rows);
      const not = scan.mask.effect === "hide" ? "NOT " : "";
      clauses.push(maskJoin(masks, file, position), `WHERE ${not}(${isMasked(masks, position)})`);
    }
    const mode = tableProperties(table.metadata).columnMappingMode;
    const layouts = await fileLayouts(session, stored, mode, local.paths, copies);
    const reads = layouts.map((layout) => readParquet(scan, stored, layout, joinedRows));
    const columns = fields.map(
      ({ name }) => `${expressions.get(name) ?? `stored.${duckName(name)}`} AS ${duckName(name)}`,
    );
    const sql = `SELECT ${columns.join(", ")} FROM (${reads.join(" UNION ALL ")}) AS stored ${clauses.join(" ")}`;
    return { schema, sql, close };
  } catch (error) {
    await close();
    throw error;
  }
}

function partitionConstants(table: TableState, { files, fields }: FileScan): FileConstant[] {
  return partitionColumns(table)
    .filter(({ field }) => fields.some(({ name }) => name === field.name))
    .map((column) => ({
      name: column.field.name,
      type: column.field.type,
      values: files.map((file) => partitionValue(file.partitionValues, column)),
    }));
}

async function fetchFiles(
  session: Session,
  table: TableState,
  scan: FileScan,
  stored: readonly Field[],
): Promise<LocalFiles> {
  const mode = tableProperties(table.metadata).columnMappingMode;
  const names = new Set(
    [
      ...stored.map((field) => physicalName(field, mode)),
      ...(scan.hidden ?? []).map(({ storedAs }) => storedAs),
    ].map((name) => name.toLowerCase()),
  );
  const ids = new Set(mode === "id" ? stored.map(fieldId) : []);
  const readsAll = stored.length === table.schema.fields.length - table.metadata.partitionColumns.length;
  const wanted = scan.files.map(({ path, size }) => ({ location: fileLocation(table.location, path), size }));
  try {
    return await localFiles(
      session,
      wanted,
      readsAll ? undefined : (name, id) => names.has(name.toLowerCase()) || ids.has(id),
    );
  } catch (error) {
    throw error instanceof FileNotFoundError ? missingFileError(error.location, error) : error;
  }
}

function readParquet(
  scan: FileScan,
  stored: readonly Field[],
  layout: FileLayout,
  joinedRows: number,
): string {
  const wanted = [...layout.columns, ...(scan.hidden ?? [])];
  const fileIndexes = layout.files.map(({ index }) => index);
  // Numbered, because a column may have the name of one of DuckDB's own, such as file_index.
  const numbered = wanted.map((column, index) => ({ ...column, alias: `column_${index}` }));
  if (numbered.length === 0) numbered.push({ storedAs: FILE_INDEX, alias: "absent", type: { kind: "void" } });
  const fileIndex =
    fileIndexes.length === scan.files.length
      ? "CAST(file_index AS BIGINT)"
      : `(SELECT CAST('[${fileIndexes.join(",")}]' AS BIGINT[]))[CAST(file_index AS BIGINT) + 1]`;
  const columns = [
    ...wanted.map((column, index) => {
      const value = finishColumn(`column_${index}`, column, stored[index]?.type ?? column.type);
      return `${value} AS ${duckName(column.alias)}`;
    }),
    `${fileIndex} AS ${FILE_INDEX}`,
    `file_row_number AS ${ROW_POSITION}`,
  ];
  const options = [
    parquetList(layout.files.map(({ path }) => path)),
    `schema = ${schemaOption(numbered)}`,
    "hive_partitioning = false",
    // Parquet's own statistics leave NaN out.
    "can_have_nan = true",
  ];
  // Given a schema, DuckDB expects one row, and would build the hash tables of joins from the data.
  // A branch that yields nothing is the only way to tell it better.
  const rows = fileIndexes.reduce((sum, index) => sum + estimateRows(scan.files[index]), 0);
  const nulls = columns.map(() => "NULL").join(", ");
  const sizeHint = `SELECT ${nulls} FROM range(${Math.max(rows, joinedRows * 2)}) LIMIT (SELECT 0)`;
  return `SELECT ${columns.join(", ")} FROM read_parquet(${options.join(", ")}) UNION ALL (${sizeHint})`;
}

function estimateRows(file: ScannedFile | undefined): number {
  return (file && physicalRows(file)) ?? Math.ceil((file?.size ?? 0) / BYTES_PER_ROW);
}
