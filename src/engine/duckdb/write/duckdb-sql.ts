import { containsType } from "../../../delta/schema-walk.js";
import type { DataType } from "../../../delta/types.js";
import { assignToDuckDb } from "../../../sql/assignment.js";
import { fieldSql, structSql } from "../../../sql/duckdb/nested.js";
import { duckName, duckString, duckType } from "../../../sql/duckdb-text.js";
import { raiseSql } from "../../../sql/runtime-error.js";
import { castToDuckDb, toDuckDb } from "../../../sql/translate.js";
import type { Columns } from "../../rows/columns.js";
import type { RowSql } from "../../rows/row-sql.js";
import { anyItem, mapParts } from "./nested-sql.js";

export const DUCKDB_SQL: RowSql = {
  string: duckString,
  nullOf,
  expression: toDuckDb,
  cast: castToDuckDb,
  assign: assignToDuckDb,
  field: fieldSql,
  struct: structSql,
  mapParts,
  anyItem,
  raise: raiseSql,
};

export function nullOf(type: DataType): string {
  return `CAST(NULL AS ${duckType(type)})`;
}

/** A select-list item that gives a relation's column its name among `columns`. */
export function fromOwnName(columns: Columns, index: number): string {
  return `${duckName(columns.field(index).name)} AS ${columns.at(index)}`;
}

/** DuckDB compares the entries of maps in their order. */
export function withSortedMaps(sql: string, type: DataType, depth: number = 0): string {
  if (!containsType(type, ({ kind }) => kind === "map")) return sql;
  const item = `sorted_item_${depth}`;
  const inner = (part: string, partType: DataType): string => withSortedMaps(part, partType, depth + 1);
  const each = (items: string, body: string): string => `list_transform(${items}, lambda ${item}: ${body})`;
  if (type.kind === "array") return each(sql, inner(item, type.element));
  if (type.kind === "map") {
    const entry = `{'key': ${item}.key, 'value': ${inner(`${item}.value`, type.value)}}`;
    return `map_from_entries(list_sort(${each(`map_entries(${sql})`, entry)}))`;
  }
  const fields = (type.kind === "struct" ? type.fields : []).map(
    ({ name, type: fieldType }) => `${duckName(name)} := ${inner(`${item}.${duckName(name)}`, fieldType)}`,
  );
  return `${each(`[${sql}]`, `CASE WHEN ${item} IS NOT NULL THEN struct_pack(${fields.join(", ")}) END`)}[1]`;
}
