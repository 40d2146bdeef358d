// The terms in which the Parquet reader works out, level by level, what a column's stored values mean.
import type { DuckDBType } from "@duckdb/node-api";
import type { ErrorCode } from "../../../../core/error-codes.js";
import { DeltaformError } from "../../../../core/errors.js";
import { type DataType, formatType } from "../../../../delta/types.js";
import { emitShared } from "../../../../sql/duckdb/sharing.js";
import { duckType } from "../../../../sql/duckdb-text.js";
import { type MessagePart, raiseSql } from "../../../../sql/runtime-error.js";
import type { ColumnReading } from "../../../source.js";
import type { SchemaNode } from "../../read/scan/parquet-footer.js";
import type { Load } from "../load.js";
import type { Cells } from "../values/cells.js";
import type { Layout } from "./inspect-file.js";

export const LEAVE_IT_OUT: string =
  "To leave the column out, declare the table's columns without it and set extraColumns: ignore, or do not select it in a query.";

/** One column of files that share a layout. */
export interface StoredColumn {
  readonly load: Load;
  readonly layout: Layout;
  /** One of the files. */
  readonly label: string;
  readonly reading: ColumnReading;
  /** Whether values take their declared type as they are read, and not only when they are stored in the table. */
  readonly converts: boolean;
  /** The unit of each duration that was read as a count, in any file of the source, by its path. */
  readonly countedUnits: Map<string, { readonly unit: string; readonly label: string }>;
  /** The column's values, from a scan with these options of read_parquet. */
  cells(scanOptions: readonly string[]): Cells;
}

/** The column itself, or a field, element, key or value inside it. */
export interface StoredValue {
  readonly column: StoredColumn;
  readonly path: readonly string[];
  /** The type that DuckDB gives it. */
  readonly seen: DuckDBType;
  readonly node: SchemaNode | undefined;
  readonly declared: DataType | undefined;
  readonly isMapKey?: boolean;
  /** The expressions that lead from the column to it. */
  readonly steps: readonly ((sql: string) => string)[];
}

/** A way to read a stored value. */
export interface Reading {
  readonly type: DataType;
  /** Absent where a CAST to `type` is all that it takes. It may repeat its argument. */
  readonly emit?: (sql: string) => string;
}

export function readSql({ type, emit }: Reading, sql: string): string {
  return emit ? emitShared(emit, [sql]) : `CAST(${sql} AS ${duckType(type)})`;
}

/** `first`, and then `emit` on its result. */
export function andThen(first: Reading, type: DataType, emit: (sql: string) => string): Reading {
  return { type, emit: (sql) => emitShared(emit, [readSql(first, sql)]) };
}

/** All the values, for checks that are made before any row is read. */
export function cellsOf({ column, path, steps }: StoredValue, scanOptions: readonly string[] = []): Cells {
  const cells = column.cells(scanOptions);
  const sql = steps.reduce(
    (from, step) => `SELECT row, piece, ${step("cell")} AS cell FROM (${from})`,
    cells.sql,
  );
  return { ...cells, path, sql };
}

/** SQL that fails with `Column x in a.parquet holds <value>, <problem>.` The scan gives each row its `label`. */
export function raiseFor(
  { path }: StoredValue,
  shown: readonly MessagePart[],
  { code, problem, fix }: { code: ErrorCode; problem: string; fix: string },
): string {
  const file = { sql: "right(label, 200)" };
  return raiseSql(code, [`Column ${path.join(".")} in `, file, " holds ", ...shown, `, ${problem}.`], fix);
}

/** Refuses a type, whatever its values. A column that may go unread is refused only if it is read. */
export function refuseType({ column, path }: StoredValue, what: string, fix: string): Reading {
  const message = `Column ${path.join(".")} in ${column.label} is ${what}.`;
  const advice = `${fix} ${LEAVE_IT_OUT}`;
  if (!column.reading.mayGoUnread) {
    throw new DeltaformError("unsupported-type", message, { fix: advice, position: { file: column.label } });
  }
  return {
    type: { kind: "string" },
    emit: () => `CAST(${raiseSql("unsupported-type", message, advice)} AS VARCHAR)`,
  };
}

/** How to declare this value's type, for advice. */
export function declaring({ path, steps }: StoredValue, type: DataType): string {
  return steps.length === 0
    ? `give ${path[0]} the type ${formatType(type)} in source.types`
    : `give ${path[0]} a type in source.types in which it is ${formatType(type)}`;
}
