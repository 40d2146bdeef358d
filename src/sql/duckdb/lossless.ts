// Lossless conversions in DuckDB. Each gives null for a value that it would change.
import type { DataType } from "../../delta/types.js";
import { MAX_DECIMAL_PRECISION } from "../limits.js";
import {
  asDecimal,
  bitsOf,
  castSql,
  DOUBLE,
  decimal,
  isAtomic,
  isDatetime,
  isExact,
  isFloating,
  isIntegral,
  isNumeric,
  scaleOf,
  tryCastSql,
} from "../typing/sql-type.js";
import type { Emit } from "../typing/typed.js";
import { attemptCast, type Conversion, castPlan } from "./cast.js";
import { numberToDecimal } from "./from-text.js";
import { bind } from "./sharing.js";
import { toNaive } from "./time.js";
import { shortestDouble } from "./to-text.js";

/** The digits before and after the point, and the exponent. */
export const NUMBER_PARTS: string = String.raw`^\s*[+-]?(\d*)\.?(\d*)(?:[eE]([+-]?\d{1,4}))?\s*$`;

/** Whether `result`, the cast of `value`, is the same value. */
type Survives = (value: string, result: string) => string;

export function losslessCast(from: DataType, to: DataType, exact: boolean): Conversion | undefined {
  const conversion = valueKeepingCast(from, to, exact);
  if (!conversion || !exact || from.kind !== "string" || !isNumeric(to)) return conversion;
  // Text such as '00731' is an identifier, and would lose its leading zeros as a number.
  const emit: Emit = (sql) =>
    String.raw`CASE WHEN NOT regexp_matches(${sql}, '^[\x00-\x20\x7f]*[+-]?0\d') THEN ${conversion.emit(sql)} END`;
  return { emit, fallible: true };
}

function valueKeepingCast(from: DataType, to: DataType, exact: boolean): Conversion | undefined {
  if (to.kind === "variant") return { emit: (sql) => castSql(castSql(sql, from), to), fallible: false };
  if (!isAtomic(from) || !isAtomic(to)) return undefined;
  if (from.kind === "binary" && to.kind === "string") {
    return { emit: (sql) => bind(sql, (bytes) => `try(decode(${bytes}))`), fallible: true };
  }
  if (to.kind === "string") return castPlan(from, to, false);
  if (from.kind === "string" && isExact(to)) return { emit: textToExact(to), fallible: true };
  if (isFloating(from) && to.kind === "decimal")
    return { emit: floatingToDecimal(from, to, exact), fallible: true };
  // A number is never converted to or from a time, because it could mean seconds or milliseconds.
  if (from.kind !== "string" && isDatetime(from) !== isDatetime(to)) return undefined;
  const cast = attemptCast(from, to);
  const survives = survivalTest(from, to, exact);
  if (!cast || !survives) return cast;
  const keep =
    (sql: string) =>
    (result: string): string =>
      `CASE WHEN ${survives(sql, result)} THEN ${result} END`;
  return { emit: (sql) => bind(cast.emit(sql), keep(sql)), fallible: true };
}

/** Undefined when a cast that succeeds loses nothing. */
function survivalTest(from: DataType, to: DataType, exact: boolean): Survives | undefined {
  if (isFloating(to)) return floatingTest(from, to, exact);
  if (from.kind === "string") return isDatetime(to) ? datetimeTextTest(to) : undefined;
  if (to.kind === "boolean") return (value) => `${value} IN (0, 1)`;
  if (to.kind === "date") return (value, result) => `${toNaive(value, from)} = ${toNaive(result, to)}`;
  if (isFloating(from)) return (value) => `${value} = trunc(${value})`;
  return isNumeric(from) && scaleOf(from) > scaleOf(to)
    ? (value) => `${value} = trunc(${value}, ${scaleOf(to)})`
    : undefined;
}

/** A fraction may be rounded to the nearest float. A whole number, which may be an identifier, must keep every digit. */
function floatingTest(from: DataType, to: DataType, exact: boolean): Survives | undefined {
  const significantBits = to.kind === "float" ? 24 : 53;
  if (
    from.kind === "boolean" ||
    from.kind === "float" ||
    (isIntegral(from) && bitsOf(from) < significantBits)
  )
    return undefined;
  const text = (sql: string): string => shortestText(sql, to);
  if (isExact(from) && scaleOf(from) === 0)
    return (value, result) => `TRY_CAST(${result} AS HUGEINT) = ${value}`;
  if (from.kind === "decimal")
    return exact
      ? (value, result) => `${bind(text(result), (digits) => numberToDecimal(digits, from))} = ${value}`
      : undefined;
  return (value, result) => {
    const wide = from.kind === "string" ? (attemptCast(from, DOUBLE)?.emit(value) ?? value) : value;
    if (exact && to.kind === "float")
      return `${wide} IN (${castSql(result, DOUBLE)}, ${castSql(text(result), DOUBLE)})`;
    if (from.kind === "double")
      return `isinf(${result}) = isinf(${value}) AND (${result} = 0) = (${value} = 0)`;
    const keepsDigits = exact ? ` AND ${significantDigits(value)} = ${significantDigits(text(result))}` : "";
    return `isinf(${result}) = contains(lower(${value}), 'inf') AND (${result} <> 0 OR NOT regexp_matches(${value}, '^[^eE]*[1-9]'))${keepsDigits}`;
  };
}

function shortestText(sql: string, type: DataType): string {
  return `CAST(${type.kind === "float" ? shortestDouble(sql) : sql} AS VARCHAR)`;
}

function significantDigits(text: string): string {
  return `trim(regexp_replace(${text}, '[eE].*|[^0-9]', '', 'g'), '0')`;
}

function datetimeTextTest(to: DataType): Survives {
  const { fits, tooFine } = datetimeTextPatterns(to);
  return (value) => `regexp_matches(${value}, '${fits}') AND NOT regexp_matches(${value}, '${tooFine}')`;
}

/** The text must name a day, and nothing that the type would drop: a time, a zone, or nanoseconds. */
export function datetimeTextPatterns(to: DataType): { fits: string; tooFine: string } {
  const day = String.raw`^\s*[+-]?\d+-\d+-\d+`;
  const utc = " *(?:Z|UTC|GMT|[+-][0:]+)?";
  const time = String.raw`(?:[ T][\d:]+(?:\.\d{0,6}0*)?`;
  const rest = {
    date: String.raw`(?:[ T]0[0:.]*${utc})?\s*$`,
    timestamp_ntz: String.raw`${time}${utc})?\s*$`,
    timestamp: String.raw`${time})?(?:$|\s*$| *[+A-Z-])`,
  }[to.kind === "date" || to.kind === "timestamp_ntz" ? to.kind : "timestamp"];
  return { fits: day + rest, tooFine: String.raw`\.\d{6}0*[1-9]` };
}

/** Accepts any spelling of a number that the type holds: '7', '7.0' and '0.7e1'. */
function textToExact(to: DataType): Emit {
  const wide = to.kind === "decimal" ? to : decimal(MAX_DECIMAL_PRECISION, 0);
  const scale = scaleOf(to);
  const plain = String.raw`-?\d+${scale > 0 ? String.raw`(?:\.\d{1,${scale}})?` : ""}`;
  const parts = `'${NUMBER_PARTS}', ['whole', 'fraction', 'power']`;
  return (sql) => {
    const general = bind(`regexp_extract(${sql}, ${parts})`, (g) => {
      const digits = `rtrim(${g}.whole || ${g}.fraction, '0')`;
      const places = `length(${digits}) - length(${g}.whole) - coalesce(TRY_CAST(${g}.power AS INTEGER), 0)`;
      const fits = `${g}.whole || ${g}.fraction <> '' AND (${digits} = '' OR ${places} <= ${scale})`;
      return `CASE WHEN ${fits} THEN ${tryCastSql(numberToDecimal(sql, wide), to)} END`;
    });
    return `CASE WHEN regexp_full_match(${sql}, '${plain}') THEN ${tryCastSql(sql, to)} ELSE ${general} END`;
  };
}

/**
 * Converts the shortest decimal form of a double, so 1234 / 100 is 12.34. Floating-point error, as in 0.1 + 0.2, is
 * tolerated if it is beyond the 15th digit and also far below the decimal's last place.
 */
function floatingToDecimal(from: DataType, to: DataType, exact: boolean): Emit {
  const negligible = `1e-${asDecimal(to).scale + 3}`;
  return (sql) =>
    bind(shortestText(sql, from), (text) =>
      bind(numberToDecimal(text, to), (result) => {
        const error = `abs(CAST(CAST(${result} AS VARCHAR) AS DOUBLE) - CAST(${text} AS DOUBLE))`;
        return `CASE WHEN ${error} <= ${exact ? "0" : `least(abs(${sql}) * 1e-15, ${negligible})`} THEN ${result} END`;
      }),
    );
}
