import { containsType } from "../../delta/schema-walk.js";
import type { DataType } from "../../delta/types.js";
import { mapParts } from "./write/nested-sql.js";

/** The format lists an object's fields by name, and Spark finds them by binary search. DuckDB writes them as they came. */
export function withSortedFields(variant: string): string {
  return `variant_normalize(${variant})`;
}

/** SQL for the two binaries that Parquet stores. DuckDB's writer makes them itself only for a whole column. */
export function parquetVariant(sql: string): string {
  return `CASE WHEN ${sql} IS NOT NULL THEN variant_to_parquet_variant(${withSortedFields(sql)}) END`;
}

/** The value with every variant in it replaced, at any depth. */
export function mapVariants(sql: string, type: DataType, replace: (variant: string) => string): string {
  if (type.kind === "variant") return replace(sql);
  if (!containsType(type, ({ kind }) => kind === "variant")) return sql;
  return mapParts(sql, type, (part, partType) => mapVariants(part, partType, replace));
}
