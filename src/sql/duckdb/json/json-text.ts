// JSON text as Jackson, Spark's parser, reads and writes it. Each function may repeat its arguments.
import { duckString } from "../../duckdb-text.js";
import { raiseSql } from "../../runtime-error.js";
import { DOUBLE, type SqlType } from "../../typing/sql-type.js";
import type { Emit } from "../../typing/typed.js";
import { bind, lambda, lambda2 } from "../sharing.js";
import { formatText } from "../to-text.js";

/** Patterns for the tokens of text that is known to be JSON. */
export const STRING_CONTENT: string = String.raw`(?:[^"\\]|\\.)*`;
export const STRING_TOKEN: string = `"${STRING_CONTENT}"`;
export const NUMBER_TOKEN: string = String.raw`-?\d[\d.eE+-]*`;

/** What one of Spark's functions reads beyond standard JSON. */
export interface Leniency {
  readonly singleQuotes?: boolean;
  readonly controlCharacters?: boolean;
  readonly nonNumbers?: boolean;
  /** True if a text that is no object or array gives the same result as a malformed one. */
  readonly ignoresScalars?: boolean;
}

/**
 * `valid` for standard JSON, and `malformed` for text that Spark cannot read either. It fails on the rest: what
 * `leniency` allows, half a surrogate pair, and text after the first value.
 */
export function whenJson(text: string, leniency: Leniency, valid: string, malformed: string): string {
  const raise = unmatched("Spark reads this text, but it is not standard JSON", text);
  return `CASE WHEN ${isStandard(text)} THEN ${valid} WHEN ${isReadBySpark(text, leniency)} THEN ${raise} WHEN ${text} IS NOT NULL THEN ${malformed} END`;
}

/** SQL that fails where Spark gives a value that we cannot reproduce. */
export function unmatched(problem: string, value: string): string {
  const fix = "Correct such rows or filter them out, or run the job on Spark.";
  return raiseSql("unsupported-function", [`${problem}: `, { sql: value }], fix);
}

export function matches(text: string, pattern: string): string {
  return `regexp_matches(${text}, ${duckString(pattern)})`;
}

/** DuckDB also takes trailing commas, NaN and Infinity. */
function isStandard(text: string): string {
  const extension = String.raw`^(?:[^"]|${STRING_TOKEN})*(?:,\s*[\]}]|(?i:nan|inf))`;
  return `(json_valid(${text}) AND NOT ${matches(text, extension)})`;
}

function isReadBySpark(text: string, leniency: Leniency): string {
  const controls = leniency.controlCharacters ? "" : String.raw`\x00-\x1f`;
  const quotes = leniency.singleQuotes ? ['"', "'"] : ['"'];
  const escaped = String.raw`\\(?:[${quotes.join("")}\\/bfnrt]|u[0-9a-fA-F]{4})`;
  const words = quotes.map((quote) => String.raw`${quote}(?:[^${quote}\\${controls}]|${escaped})*${quote}`);
  if (leniency.nonNumbers) words.push("NaN|[+-]?(?:INF|Infinity)");
  const scalar = String.raw`^\s*(?:""|(?:true|false|null)\b|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?\s)`;
  return bind(`regexp_replace(${text}, ${duckString(words.join("|"))}, '""', 'g')`, (outline) => {
    const otherwise = leniency.ignoresScalars ? "false" : matches(outline, scalar);
    return `CASE WHEN ${matches(outline, String.raw`^\s*[{\[]`)} THEN ${bind(untilClosed(outline), isStandard)} ELSE ${otherwise} END`;
  });
}

/** A text with no bracket in a string, up to the one that closes its first. */
function untilClosed(text: string): string {
  const step = lambda2((seen, piece) => {
    const depth = `${seen}.depth + CASE WHEN right(${piece}, 1) IN ('{', '[') THEN 1 ELSE -1 END`;
    return `CASE WHEN ${seen}.depth = 0 AND ${seen}.size > 0 THEN ${seen} ELSE {'depth': ${depth}, 'size': ${seen}.size + length(${piece})} END`;
  });
  const pieces = String.raw`regexp_extract_all(${text}, '[^{}\[\]]*[{}\[\]]')`;
  return `left(${text}, list_reduce(${pieces}, ${step}, {'depth': 0, 'size': CAST(0 AS BIGINT)}).size)`;
}

/** Null for a null list. */
export function joined(list: string, separator: string = ""): string {
  return `array_to_string(${list}, ${duckString(separator)})`;
}

/** The JSON with each of its numbers replaced. */
export function mapNumbers(json: string, replace: Emit): string {
  const pieces = `regexp_extract_all(${json}, ${duckString(`((?:${STRING_TOKEN}|[^"0-9-])*)(${NUMBER_TOKEN}|$)`)}, ['before', 'number'])`;
  const piece = lambda(
    (part) => `${part}.before || CASE WHEN ${part}.number = '' THEN '' ELSE ${replace(`${part}.number`)} END`,
  );
  return joined(`list_transform(${pieces}, ${piece})`);
}

export function quoted(text: string): string {
  return `'"' || ${text} || '"'`;
}

export function floatingJson(sql: string, type: SqlType): string {
  return bind(
    `${formatText(sql, type)}`,
    (text) => `CASE WHEN ${text} IN ('NaN', 'Infinity', '-Infinity') THEN ${quoted(text)} ELSE ${text} END`,
  );
}

/** JSON that DuckDB has printed, as Jackson would copy it: a number with a point or exponent is a Java double. */
export function copiedJson(json: string): string {
  const double: Emit = (number) =>
    `CASE WHEN ${matches(number, "[.eE]")} THEN ${floatingJson(`CAST(${number} AS DOUBLE)`, DOUBLE)} ELSE ${number} END`;
  return `CASE WHEN ${matches(json, String.raw`\d[.eE]`)} THEN ${mapNumbers(json, double)} ELSE ${json} END`;
}

/** Where Jackson writes bytes, it escapes the characters beyond U+FFFF as surrogate pairs. */
export function withSurrogateEscapes(json: string): string {
  const astral = String.raw`\x{10000}-\x{10FFFF}`;
  const piece = lambda((text) => {
    const offset = `(unicode(${text}) - 65536)`;
    const pair = String.raw`printf('\u%04X\u%04X', 55296 + (${offset} >> 10), 56320 + (${offset} & 1023))`;
    return `CASE WHEN ${offset} >= 0 THEN ${pair} ELSE ${text} END`;
  });
  const escaped = joined(`list_transform(regexp_extract_all(${json}, '[^${astral}]+|.'), ${piece})`);
  return `CASE WHEN ${matches(json, `[${astral}]`)} THEN ${escaped} ELSE ${json} END`;
}
