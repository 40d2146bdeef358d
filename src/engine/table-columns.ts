// The columns that a table, or its change feed, has as a source.
import { DeltaformError } from "../core/errors.js";
import { COMMENT_KEY } from "../delta/column-rules.js";
import { mapFields } from "../delta/schema-walk.js";
import type { TableState } from "../delta/table-state.js";
import { type Field, findField, nullableField, type StructType } from "../delta/types.js";

export const CHANGE_TYPE: Field = nullableField("_change_type", { kind: "string" });
export const COMMIT_VERSION: Field = nullableField("_commit_version", { kind: "long" });
export const COMMIT_TIMESTAMP: Field = nullableField("_commit_timestamp", { kind: "timestamp" });
export const FEED_FIELDS: readonly Field[] = [CHANGE_TYPE, COMMIT_VERSION, COMMIT_TIMESTAMP];

export function feedFieldsFor(table: TableState): readonly Field[] {
  const reserved = FEED_FIELDS.find(({ name }) => findField(table.schema, name));
  if (reserved) {
    throw new DeltaformError(
      "reserved-column",
      `${table.location} has a column named ${reserved.name}, which the change data feed needs for itself.`,
      { fix: "Rename the column." },
    );
  }
  return FEED_FIELDS;
}

/** Keeps only the comments of the field metadata: physical names, defaults and other rules must not reach another table. */
export function sourceSchema(fields: readonly Field[], fileColumn?: string): StructType {
  const file = fileColumn === undefined ? [] : [nullableField(fileColumn, { kind: "string" })];
  return mapFields({ kind: "struct", fields: [...fields, ...file] }, (field) => ({
    ...field,
    metadata: COMMENT_KEY in field.metadata ? { [COMMENT_KEY]: field.metadata[COMMENT_KEY] } : {},
  }));
}
