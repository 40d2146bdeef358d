import { rawType } from "../../delta/column-rules.js";
import type { DataType, Field } from "../../delta/types.js";
import type { RowSql } from "./row-sql.js";

const FIELD_NAME = /^\s*(?:(?:`[^`]*`)+|[^:]*)\s*:\s*/;

/** As in Spark: char is padded, spaces past the length are dropped, and any other excess is an error. */
export function fitTextLengths(rowSql: RowSql, sql: string, field: Field): string {
  return fitValue(rowSql, sql, field.type, rawType(field), field.name);
}

function fitValue(
  rowSql: RowSql,
  sql: string,
  type: DataType,
  declared: string | undefined,
  column: string,
): string {
  if (type.kind === "string") return fitString(rowSql, sql, declared ?? "", column);
  const inner = declaredParts(type, declared);
  let changed = false;
  const fitted = rowSql.mapParts(sql, type, (part, partType, position) => {
    const name = type.kind === "struct" ? `${column}.${type.fields[position]?.name}` : column;
    const result = fitValue(rowSql, part, partType, inner[position], name);
    changed ||= result !== part;
    return result;
  });
  return changed ? fitted : sql;
}

function fitString(rowSql: RowSql, sql: string, declared: string, column: string): string {
  const [, varying, length] = /^\s*(var)?char\((\d+)\)\s*$/i.exec(declared) ?? [];
  if (length === undefined) return sql;
  const refusal = rowSql.raise(
    "value-too-long",
    [`Column ${column} is ${declared}, and cannot hold "`, { sql }, '".'],
    "Shorten the value, or widen the column.",
  );
  const fitted = varying ? `left(${sql}, ${length})` : `rpad(${sql}, ${length}, ' ')`;
  return `CASE WHEN length(trim(TRAILING ' ' FROM ${sql})) > ${length} THEN ${refusal} ELSE ${fitted} END`;
}

/** The declared types of a value's parts. A struct's may be on the struct, or on its own fields. */
function declaredParts(type: DataType, declared: string | undefined): (string | undefined)[] {
  const parts = declared === undefined ? [] : typeArguments(declared);
  if (type.kind !== "struct") return parts;
  return type.fields.map((field, position) => rawType(field) ?? parts[position]?.replace(FIELD_NAME, ""));
}

/** What stands between the outer angle brackets, split at its own commas. */
function typeArguments(declared: string): string[] {
  const parts = [""];
  let depth = 0;
  const body = declared.slice(declared.indexOf("<") + 1, declared.lastIndexOf(">"));
  for (const [token] of body.matchAll(/`[^`]*`|./gs)) {
    if (token === "<" || token === "(") depth++;
    if (token === ">" || token === ")") depth--;
    if (token === "," && depth === 0) parts.push("");
    else parts[parts.length - 1] += token;
  }
  return parts;
}
