// DuckDB SQL over the parts of a nested value.
import type { DataType, Field } from "../../../delta/types.js";
import { mapElements, mapEntries, mapFields } from "../../../sql/duckdb/nested.js";
import { lambda } from "../../../sql/duckdb/sharing.js";

/**
 * The value with each of its direct parts replaced, and null where it was null. `part` gets the
 * position of a struct's field, 0 for an element or a key, and 1 for a map's value. `rename` gives
 * a field's new name, or undefined to leave it out.
 */
export function mapParts(
  sql: string,
  type: DataType,
  part: (sql: string, type: DataType, position: number) => string,
  rename: (field: Field) => string | undefined = (field) => field.name,
): string {
  const emit = (partType: DataType, position: number) => (value: string) => part(value, partType, position);
  if (type.kind === "array") return mapElements(emit(type.element, 0))(sql);
  if (type.kind === "map") return mapEntries(emit(type.key, 0), emit(type.value, 1))(sql);
  if (type.kind !== "struct") return sql;
  const fields = type.fields.flatMap((field, position) => {
    const name = rename(field);
    return name === undefined ? [] : [{ name, from: field.name, emit: emit(field.type, position) }];
  });
  return mapFields(fields)(sql);
}

/** Whether any item of the list passes the test; null for a null or empty list. */
export function anyItem(list: string, test: (item: string) => string): string {
  return `list_bool_or(list_transform(${list}, ${lambda(test)}))`;
}
