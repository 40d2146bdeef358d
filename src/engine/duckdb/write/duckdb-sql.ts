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
