import type { DataType } from "../delta/types.js";
import { Cursor } from "./syntax/cursor.js";
import { parseType } from "./syntax/type-parser.js";

/**
 * A type in Spark's DDL, such as `bigint` or `array<struct<id: int NOT NULL>>`.
 *
 * Delta stores char and varchar as string, with the declared type in the field's metadata: that is
 * `rawType`. The fields of a struct carry theirs in their own metadata.
 */
export function parseDataType(text: string): { type: DataType; rawType?: string } {
  const cursor = new Cursor(text, "invalid-type");
  const { type, spelling, hasLength } = parseType(cursor);
  cursor.expectEnd();
  return hasLength ? { type, rawType: spelling } : { type };
}
