// A table's columns as its Parquet files hold them.
import { type ColumnMappingMode, fieldId, physicalName } from "../../../../delta/column-mapping.js";
import { containsType } from "../../../../delta/schema-walk.js";
import type { DataType, Field } from "../../../../delta/types.js";
import { duckString } from "../../../../sql/duckdb-text.js";
import { parquetVariant, withSortedFields } from "../../variants.js";
import { mapParts } from "../nested-sql.js";

/** Void is never stored. */
export function isStored(field: Field): boolean {
  return field.type.kind !== "void";
}

/** The value with its nested fields under their physical names. */
export function physicalValue(sql: string, type: DataType, mode: ColumnMappingMode): string {
  if (type.kind === "variant") return withSortedFields(sql);
  const differs = (inner: DataType): boolean =>
    inner.kind === "variant" || inner.kind === "void" || (inner.kind === "struct" && mode !== "none");
  if (!containsType(type, differs)) return sql;
  return mapParts(
    sql,
    type,
    (part, partType) =>
      partType.kind === "variant" ? parquetVariant(part) : physicalValue(part, partType, mode),
    (field) => (isStored(field) ? physicalName(field, mode) : undefined),
  );
}

/** The options of COPY that these columns need. */
export function columnOptions(fields: readonly Field[], mode: ColumnMappingMode): string[] {
  const unshredded = fields
    .filter((field) => field.type.kind === "variant")
    .map((field) => `${duckString(physicalName(field, mode))}: 'NULL'`);
  return [
    ...(mode === "none" ? [] : [`FIELD_IDS {${fieldIds(fields, mode).join(", ")}}`]),
    ...(unshredded.length === 0 ? [] : [`SHREDDING {${unshredded.join(", ")}}`]),
  ];
}

function fieldIds(fields: readonly Field[], mode: ColumnMappingMode): string[] {
  return fields.filter(isStored).map((field) => {
    const entries = [`__duckdb_field_id: ${fieldId(field)}`, ...innerIds(field.type, mode)];
    return `${duckString(physicalName(field, mode))}: {${entries.join(", ")}}`;
  });
}

function innerIds(type: DataType, mode: ColumnMappingMode): string[] {
  const under = (name: string, inner: DataType): string[] => {
    const entries = innerIds(inner, mode);
    return entries.length === 0 ? [] : [`'${name}': {${entries.join(", ")}}`];
  };
  if (type.kind === "array") return under("element", type.element);
  if (type.kind === "map") return [...under("key", type.key), ...under("value", type.value)];
  return type.kind === "struct" ? fieldIds(type.fields, mode) : [];
}
