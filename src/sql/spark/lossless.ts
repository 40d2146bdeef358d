// The Spark SQL version of `../duckdb/lossless.ts`, which must give the same results: null for a value that would
// change.
import type { DataType } from "../../delta/types.js";
import { datetimeTextPatterns, NUMBER_PARTS } from "../duckdb/lossless.js";
import { MAX_DECIMAL_PRECISION } from "../limits.js";
import { sparkString } from "../spark-text.js";
import {
  asDecimal,
  DOUBLE,
  decimal,
  isAtomic,
  isDatetime,
  isExact,
  isFloating,
  isNumeric,
  LONG,
  STRING,
  scaleOf,
  TIMESTAMP_NTZ,
} from "../typing/sql-type.js";
import { cast, matches, tryCast } from "./values.js";

/** Spark casts this double to the largest long. */
const FIRST_PAST_LONG = "9223372036854775808D";
const WHOLE = decimal(MAX_DECIMAL_PRECISION, 0);

/** Only for a pair of types that `losslessCast` takes. */
export function losslessInSpark(sql: string, from: DataType, to: DataType, exact: boolean): string {
  if (to.kind === "variant") return isAtomic(from) ? cast(sql, to) : `to_variant_object(${sql})`;
  if (from.kind === "binary" && to.kind === "string") return `try_validate_utf8(${cast(sql, to)})`;
  if (to.kind === "string") return cast(sql, to);
  const result = convert(sql, from, to);
  const tests = [
    ...survivalTests(sql, result, from, to, exact),
    // Text such as '00731' is an identifier, and would lose its leading zeros as a number.
    ...(exact && from.kind === "string" && isNumeric(to)
      ? [`NOT ${matches(sql, String.raw`^[\x00-\x20\x7f]*[+-]?0\d`)}`]
      : []),
  ];
  return tests.length === 0 ? result : `CASE WHEN ${tests.join(" AND ")} THEN ${result} END`;
}

function convert(sql: string, from: DataType, to: DataType): string {
  if (from.kind === "string" && isExact(to))
    return tryCast(tryCast(sql, to.kind === "decimal" ? to : WHOLE), to);
  return tryCast(isFloating(from) && to.kind === "decimal" ? cast(sql, STRING) : sql, to);
}

function survivalTests(
  value: string,
  result: string,
  from: DataType,
  to: DataType,
  exact: boolean,
): string[] {
  if (isFloating(to)) return floatingTests(value, result, from, to, exact);
  if (from.kind === "string" && isExact(to)) return [`${decimalPlaces(value)} <= ${scaleOf(to)}`];
  if (from.kind === "string" && isDatetime(to)) {
    const { fits, tooFine } = datetimeTextPatterns(to);
    return [matches(value, fits), `NOT ${matches(value, tooFine)}`];
  }
  if (!isNumeric(from) && !isDatetime(from)) return [];
  if (to.kind === "boolean") return [`${value} IN (0, 1)`];
  if (to.kind === "date") return [`${cast(value, TIMESTAMP_NTZ)} = ${cast(result, TIMESTAMP_NTZ)}`];
  if (isFloating(from) && to.kind === "decimal") {
    const noise = `least(abs(${value}) * 1e-15, 1e-${asDecimal(to).scale + 3})`;
    return [`abs(${asWritten(result)} - ${asWritten(value)}) <= ${exact ? "0" : noise}`];
  }
  if (isFloating(from)) return [`${cast(result, DOUBLE)} = ${value}`, `${value} < ${FIRST_PAST_LONG}`];
  return scaleOf(from) > scaleOf(to) ? [`${tryCast(result, from)} = ${value}`] : [];
}

/** A fraction may be rounded to the nearest float. A whole number, which may be an identifier, must keep every digit. */
function floatingTests(
  value: string,
  result: string,
  from: DataType,
  to: DataType,
  exact: boolean,
): string[] {
  if (from.kind === "boolean" || from.kind === "float") return [];
  // Beyond the range of a long, Spark cannot give a double's exact value for comparison, so such numbers are refused.
  if (isExact(from) && scaleOf(from) === 0)
    return [`${tryCast(result, LONG)} = ${value}`, `${result} < ${FIRST_PAST_LONG}`];
  if (from.kind === "decimal") return exact ? [`${tryCast(cast(result, STRING), from)} = ${value}`] : [];
  const isInfinite = (sql: string): string => `(abs(${sql}) = CAST('Infinity' AS DOUBLE))`;
  if (exact && to.kind === "float")
    return [`${tryCast(value, DOUBLE)} IN (${cast(result, DOUBLE)}, ${asWritten(result)})`];
  if (from.kind === "double")
    return [`${isInfinite(result)} = ${isInfinite(value)}`, `(${result} = 0) = (${value} = 0)`];
  return [
    `${isInfinite(result)} = contains(lower(${value}), 'inf')`,
    `(${result} <> 0 OR NOT ${matches(value, "^[^eE]*[1-9]")})`,
    ...(exact ? [`${significantDigits(value)} = ${significantDigits(cast(result, STRING))}`] : []),
  ];
}

/** The double that a number's decimal text parses to. */
function asWritten(sql: string): string {
  return cast(cast(sql, STRING), DOUBLE);
}

function significantDigits(text: string): string {
  return `trim(BOTH '0' FROM regexp_replace(${text}, '[eE].*|[^0-9]', ''))`;
}

/** How many digits the number in a text has after the point, trailing zeros aside; null for anything else. */
function decimalPlaces(text: string): string {
  const [whole, fraction, power] = [1, 2, 3].map(
    (group) => `regexp_extract(${text}, ${sparkString(NUMBER_PARTS)}, ${group})`,
  );
  const digits = `trim(TRAILING '0' FROM ${whole} || ${fraction})`;
  return `CASE WHEN ${matches(text, String.raw`^-?\d+$`)} THEN 0 WHEN ${whole} || ${fraction} = '' THEN NULL WHEN ${digits} = '' THEN 0
    ELSE length(${digits}) - length(${whole}) - coalesce(try_cast(${power} AS INT), 0) END`;
}
