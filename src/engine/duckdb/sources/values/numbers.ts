// Numbers as people write them, as SQL. Each expression gives null for text that does not fit.
import type { DataType } from "../../../../delta/types.js";
import { duckType } from "../../../../sql/duckdb-text.js";
import { bind, matches, plainText } from "./sql-text.js";

function numberPattern(point: string, group: string): string {
  const grouped = String.raw`[1-9]\d{0,2}((${group}\d{3})+|( \d{3})+|('\d{3})+)`;
  const lakhs = String.raw`[1-9]\d?(${group}\d\d)+${group}\d{3}`;
  return String.raw`[+-]?((\d+|${grouped}|${lakhs})(${point}\d*)?|${point}\d+)(e[+-]?\d{1,4})?`;
}

const WITH_POINT = numberPattern(String.raw`\.`, ",");
const WITH_COMMA = numberPattern(",", String.raw`\.`);

/** Plain text with its sign in front: accountants write `(5)` and `5-`. */
export function signedText(text: string): string {
  return String.raw`regexp_replace(${plainText(text)}, '^\(([\d.,].*)\)$|^([\d.,].*)-$', '-\1\2')`;
}

/** Whether signed text is a number with this decimal separator, and none with the other. */
export function provesSeparator(signed: string, separator: "." | ","): string {
  const [own, other] = separator === "." ? [WITH_POINT, WITH_COMMA] : [WITH_COMMA, WITH_POINT];
  return `(${matches(signed, own)} AND NOT ${matches(signed, other)})`;
}

/** Whether signed text is two different numbers, as `1,234` is. */
export function isAmbiguousNumber(signed: string): string {
  return `(${matches(signed, WITH_POINT)} AND ${matches(signed, WITH_COMMA)} AND regexp_matches(${signed}, '[.,]'))`;
}

/** The number with a decimal point and no grouping. `separator` is SQL for '.', ',' or null where each value must tell. */
export function standardNumber(text: string, separator: string): string {
  const body = `CASE
    WHEN n IN ('nan', 'inf', '+inf', '-inf', 'infinity', '+infinity', '-infinity') THEN n
    WHEN ${separator} IS NULL AND ${isAmbiguousNumber("n")} THEN NULL
    WHEN ${separator} IS DISTINCT FROM ',' AND ${matches("n", WITH_POINT)} THEN translate(n, ', ''', '')
    WHEN ${separator} IS DISTINCT FROM '.' AND ${matches("n", WITH_COMMA)} THEN translate(n, ',. ''', '.') END`;
  return bind("n", signedText(text), body);
}

export function numberValue(standard: string, type: DataType): string {
  if (type.kind !== "float" && type.kind !== "double") return exactValue(standard, type);
  const value = `TRY_CAST(s AS ${duckType(type)})`;
  const overflows = `isinf(${value}) AND NOT contains(s, 'inf')`;
  const underflows = `${value} = 0 AND regexp_matches(s, '^[^e]*[1-9]')`;
  return bind("s", standard, `CASE WHEN NOT (${overflows}) AND NOT (${underflows}) THEN ${value} END`);
}

/** Moves the point within the digits themselves, since DuckDB's casts would round. */
function exactValue(standard: string, type: DataType): string {
  const scale = type.kind === "decimal" ? type.scale : 0;
  const parts = String.raw`regexp_extract(${standard}, '^([+-]?)(\d*)\.?(\d*)(?:e(.+))?$', ['sign', 'whole', 'part', 'power'])`;
  const measured = `{
    sign: p.sign, digits: rtrim(p.whole || p.part, '0'), written: strlen(p.whole || p.part),
    point: strlen(p.whole) + coalesce(TRY_CAST(p.power AS INTEGER), 0)}`;
  const padded = `repeat('0', greatest(-m.point, 0)) || m.digits || repeat('0', greatest(m.point - strlen(m.digits), 0))`;
  const point = "greatest(m.point, 0)";
  const plain = `m.sign || '0' || left(${padded}, ${point}) || '.' || substr(${padded}, ${point} + 1)`;
  // Spreadsheets save long numbers as 1.23457E+15, and the digits that they drop were not zeros.
  const wasShortened = "m.point >= 12 AND m.written > 1 AND m.point > m.written";
  const value = `CASE
    WHEN m.written = 0 THEN NULL
    WHEN m.digits = '' THEN 0::${duckType(type)}
    WHEN strlen(m.digits) - m.point <= ${scale} AND NOT (${wasShortened})
    THEN TRY_CAST(rtrim(${plain}, '.') AS ${duckType(type)}) END`;
  return bind("m", bind("p", parts, measured), value);
}
