// Rows as CSV. Null is an empty cell, and empty text is quoted.
import type { Field } from "../../../../delta/types.js";
import { duckName, duckString } from "../../../../sql/duckdb-text.js";
import { plainTextSql } from "./json-text.js";

const FORMULA_START = /^[-=+@\t\r]/;
/** Some readers take `#` for the start of a comment. */
const NEEDS_QUOTES = /^$|[",#\r\n]/;
const MAY_NEED_QUOTES: readonly string[] = ["string", "binary", "array", "map", "struct", "variant"];

export function csvHeader(fields: readonly Field[], escapeFormulas: boolean): string {
  return fields
    .map(({ name }) => (escapeFormulas ? name.replace(FORMULA_START, "'$&") : name))
    .map((name) => (NEEDS_QUOTES.test(name) ? `"${name.replaceAll('"', '""')}"` : name))
    .join(",");
}

/** SQL for one row's text, without a line end. */
export function csvRowSql(fields: readonly Field[], escapeFormulas: boolean): string {
  return `concat(${fields.map((field) => cellSql(field, escapeFormulas)).join(", ',', ")})`;
}

function cellSql({ name, type }: Field, escapeFormulas: boolean): string {
  const plain = plainTextSql(duckName(name), type);
  if (!MAY_NEED_QUOTES.includes(type.kind)) return plain;
  const text =
    escapeFormulas && type.kind === "string"
      ? `regexp_replace(${plain}, ${duckString(FORMULA_START.source)}, ${duckString("'\\0")})`
      : plain;
  const quoted = `'"' || replace(${text}, '"', '""') || '"'`;
  return `CASE WHEN regexp_matches(${text}, ${duckString(NEEDS_QUOTES.source)}) THEN ${quoted} ELSE ${text} END`;
}
