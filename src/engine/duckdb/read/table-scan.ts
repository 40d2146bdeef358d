import type { AddFile } from "../../../delta/actions.js";
import { readDeletionVector } from "../../../delta/files/deletion-vectors.js";
import { fileLocation } from "../../../delta/files/paths.js";
import { tableProperties } from "../../../delta/properties.js";
import type { TableState } from "../../../delta/table-state.js";
import type { DataType } from "../../../delta/types.js";
import { nullableField } from "../../../delta/types.js";
import { pathBelow } from "../../../storage/location.js";
import type { Session, SqlRelation } from "../session.js";
import { type ComputedColumn, project, selectFields } from "./columns.js";
import type { FileConstant } from "./scan/file-constants.js";
import { FILE_INDEX, ROW_POSITION, type ScannedFile, scanFiles } from "./scan/scan-files.js";
import type { StoredColumn } from "./scan/stored-columns.js";

export { FILE_INDEX, ROW_POSITION };
export const ROW_ID: string = "__deltaform_row_id";
export const ROW_COMMIT_VERSION: string = "__deltaform_row_commit_version";

const BASE_ROW_ID = "__deltaform_base_row_id";
const DEFAULT_COMMIT_VERSION = "__deltaform_default_commit_version";
const LONG: DataType = { kind: "long" };

export interface ScanOptions {
  readonly files: readonly AddFile[];
  /** Top-level columns; all by default. Only these are fetched from remote files. */
  readonly columns?: readonly string[];
  /** Adds FILE_INDEX and ROW_POSITION. */
  readonly withPosition?: boolean;
  /** Adds ROW_ID and ROW_COMMIT_VERSION, which are null in files that row tracking has not reached. */
  readonly withRowTracking?: boolean;
  /** Adds a column of this name, with the path of the row's file. */
  readonly fileColumn?: string;
}

/** The live rows of some of a table's files, under the table's logical names and present types. */
export async function scanTable(
  session: Session,
  table: TableState,
  options: ScanOptions,
): Promise<SqlRelation> {
  const { files, withPosition, withRowTracking, fileColumn } = options;
  const fields = selectFields(table.schema, options.columns);
  const tracking = withRowTracking ? rowTracking(table, files) : undefined;
  const names = fileColumn === undefined ? [] : [fileNames(table, files, fileColumn)];
  const hiddenRows = files.map(
    ({ deletionVector }) =>
      deletionVector && (() => readDeletionVector(session.options.store, table.location, deletionVector)),
  );
  const rows = await scanFiles(session, table, {
    files,
    fields,
    hidden: tracking?.hidden,
    constants: [...names, ...(tracking?.constants ?? [])],
    mask: { effect: "hide", rows: hiddenRows },
  });
  return project(rows, [
    ...fields.map((field) => ({ field })),
    ...names.map(({ name, type }) => ({ field: nullableField(name, type) })),
    ...(withPosition ? [FILE_INDEX, ROW_POSITION] : []).map((name) => ({ field: nullableField(name, LONG) })),
    ...(tracking?.columns ?? []),
  ]);
}

/** Each file's path below the table, or its whole location if it lies elsewhere. */
export function fileNames(table: TableState, files: readonly ScannedFile[], name: string): FileConstant {
  const locations = files.map(({ path }) => fileLocation(table.location, path));
  const values = locations.map((location) => pathBelow(table.location, location) ?? location);
  return { name, type: { kind: "string" }, values };
}

/** A value stored in the file wins over the one that follows from the log. */
function rowTracking(
  table: TableState,
  files: readonly AddFile[],
): { hidden: StoredColumn[]; constants: FileConstant[]; columns: ComputedColumn[] } {
  const properties = tableProperties(table.metadata);
  const stored = (alias: string, key: string): StoredColumn => ({
    alias,
    storedAs: properties.get(`delta.rowTracking.${key}`) ?? alias,
    type: LONG,
  });
  const logged = (name: string, key: "baseRowId" | "defaultRowCommitVersion"): FileConstant => ({
    name,
    type: LONG,
    values: files.map((file) => (file[key] === undefined ? null : BigInt(file[key]))),
  });
  return {
    hidden: [
      stored(ROW_ID, "materializedRowIdColumnName"),
      stored(ROW_COMMIT_VERSION, "materializedRowCommitVersionColumnName"),
    ],
    constants: [logged(BASE_ROW_ID, "baseRowId"), logged(DEFAULT_COMMIT_VERSION, "defaultRowCommitVersion")],
    columns: [
      { field: nullableField(ROW_ID, LONG), sql: `coalesce(${ROW_ID}, ${BASE_ROW_ID} + ${ROW_POSITION})` },
      {
        field: nullableField(ROW_COMMIT_VERSION, LONG),
        sql: `coalesce(${ROW_COMMIT_VERSION}, ${DEFAULT_COMMIT_VERSION})`,
      },
    ],
  };
}
