import type { Relation } from "../../engine.js";
import type { Columns } from "./target.js";

/** A SELECT of an operation's source, under the names of `columns`. */
export function sourceRows(source: Relation, columns: Columns): string {
  if (!("sql" in source)) throw new Error("The source was opened by another engine");
  const selected = columns.schema.fields.map((_, index) => columns.fromOwnName(index));
  return `SELECT ${selected.join(", ")} FROM (${source.sql}) AS source`;
}
