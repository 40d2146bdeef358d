import type { ErrorCode } from "../../core/error-codes.js";
import type { DataType } from "../../delta/types.js";
import type { AssignmentOptions } from "../../sql/assignment.js";
import type { CheckedExpression } from "../../sql/check.js";
import type { MessagePart } from "../../sql/runtime-error.js";

/** How an engine spells the pieces that new rows, and the checks on them, are built from. */
export interface RowSql {
  string(text: string): string;
  nullOf(type: DataType): string;
  /** An engine may leave the names as they are written, and is then to be given relations that have them. */
  expression(checked: CheckedExpression, column: (relation: number, name: string) => string): string;
  /** Spark's ANSI CAST. */
  cast(sql: string, from: DataType, to: DataType): string;
  /** Converts a value for storing, and fails the query if it would not survive. */
  assign(sql: string, from: DataType, to: DataType, column: string, options?: AssignmentOptions): string;
  field(sql: string, name: string): string;
  struct(fields: readonly { name: string; sql: string }[]): string;
  /** Replaces each direct part. `part` gets a field's position, 0 for an element or a key, and 1 for a map's value. */
  mapParts(
    sql: string,
    type: DataType,
    part: (sql: string, type: DataType, position: number) => string,
  ): string;
  anyItem(list: string, test: (item: string) => string): string;
  /** Fails when it is evaluated. */
  raise(code: ErrorCode, message: string | readonly MessagePart[], fix?: string): string;
}
