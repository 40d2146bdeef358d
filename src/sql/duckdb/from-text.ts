// Reading values from text as Spark's CAST does. Each gives null for text that Spark refuses, and may repeat its argument.
import { duckString } from "../duckdb-text.js";
import { isFloating, isIntegral, isTimestamp, type SqlType, tryCastSql } from "../typing/sql-type.js";
import { DATE_PATTERN, MAX_OFFSET_MINUTES, TIMESTAMP_PATTERN } from "../values/calendar.js";
import { bind } from "./sharing.js";
import { fromNaive } from "./time.js";

/** Spark trims ASCII control characters as well as spaces. */
const BLANKS: string = String.raw`[\x00-\x20\x7f]*`;

const NUMBER_PATTERN: string = String.raw`[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?`;

const TIMESTAMP_GROUPS: string = "['y', 'mo', 'd', 'h', 'mi', 's', 'f', 'zone', 'sign', 'shift']";

export function parseText(sql: string, to: SqlType): string | undefined {
  if (isIntegral(to)) return tryCastSql(matched(sql, String.raw`([+-]?\d+)`), to);
  if (to.kind === "decimal")
    return bind(matched(sql, `(${NUMBER_PATTERN})`), (number) => numberToDecimal(number, to));
  if (isFloating(to)) {
    const special = "(?i:[+-]?inf(?:inity)?|nan)|[+-]NaN";
    return tryCastSql(matched(sql, `(${NUMBER_PATTERN}[dDfF]??|${special})`, true), to);
  }
  if (to.kind === "boolean") {
    const word = `lower(${matched(sql, "([a-zA-Z01]+)")})`;
    return bind(
      word,
      (w) =>
        `CASE WHEN ${w} IN ('t', 'true', 'y', 'yes', '1') THEN TRUE WHEN ${w} IN ('f', 'false', 'n', 'no', '0') THEN FALSE END`,
    );
  }
  if (to.kind === "date") return parseDate(sql);
  return isTimestamp(to) ? fromNaive(parseNaive(sql, to.kind === "timestamp"), to) : undefined;
}

/**
 * A shift of the decimal point that moves any digit out of range of every decimal type, so larger ones are capped
 * to it.
 */
const MAX_POINT_SHIFT: number = 100;

/**
 * A number in text as a decimal, rounded half up; null if it is too large. DuckDB mishandles exponents,
 * so the point is moved in the text first.
 */
export function numberToDecimal(number: string, to: SqlType): string {
  const groups = String.raw`regexp_extract(${number}, '^\s*([+-]?)(\d*)\.?(\d*)[eE]([+-]?\d{1,9})\s*$', ['sign', 'whole', 'fraction', 'power'])`;
  const plain = bind(groups, (g) =>
    bind(`ltrim(${g}.whole || ${g}.fraction, '0')`, (digits) => {
      const exact = `length(${digits}) - length(${g}.fraction) + TRY_CAST(${g}.power AS INTEGER)`;
      return bind(`greatest(least(${exact}, ${MAX_POINT_SHIFT}), -${MAX_POINT_SHIFT})`, (point) => {
        const whole = `rpad(${digits}, CAST(${point} AS INTEGER), '0')`;
        const fraction = `repeat('0', -${point}) || substring(${digits}, greatest(${point}, 0) + 1)`;
        return `CASE WHEN ${g}.power <> '' THEN ${g}.sign || '0' || ${whole} || '.' || ${fraction} END`;
      });
    }),
  );
  return tryCastSql(
    `CASE WHEN contains(${number}, 'e') OR contains(${number}, 'E') THEN ${plain} ELSE ${number} END`,
    to,
  );
}

/** SQL for the pattern's first group if the whole text matches, and otherwise '', which TRY_CAST turns into null. */
function matched(sql: string, pattern: string, hasSuffix: boolean = false): string {
  const group = `regexp_extract(${sql}, ${duckString(`^${BLANKS}${pattern}${BLANKS}$`)}, 1)`;
  return hasSuffix ? `regexp_replace(${group}, '([0-9.])[dDfF]$', '\\1')` : group;
}

function padded(pattern: string): string {
  return duckString(`^${BLANKS}${pattern.slice(1, -1)}${BLANKS}$`);
}

function part(groups: string, name: string, otherwise: number): string {
  return `coalesce(TRY_CAST(${groups}.${name} AS INTEGER), ${otherwise})`;
}

function dateOf(groups: string): string {
  return `try(make_date(TRY_CAST(${groups}.y AS INTEGER), ${part(groups, "mo", 1)}, ${part(groups, "d", 1)}))`;
}

function parseDate(sql: string): string {
  const general = bind(`regexp_extract(${sql}, ${padded(DATE_PATTERN)}, ['y', 'mo', 'd'])`, dateOf);
  return `CASE WHEN regexp_full_match(${sql}, '[1-9]\\d{3}-\\d\\d-\\d\\d') THEN TRY_CAST(${sql} AS DATE) ELSE ${general} END`;
}

function parseNaive(sql: string, appliesZone: boolean): string {
  const common = String.raw`[1-9]\d{3}-\d\d-\d\d[ T](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?Z?`;
  const general = bind(
    `regexp_extract(${sql}, ${padded(TIMESTAMP_PATTERN)}, ${TIMESTAMP_GROUPS})`,
    (groups) => {
      const [hour, minute, second] = ["h", "mi", "s"].map((name) => part(groups, name, 0));
      const shift = `CASE WHEN ${groups}.sign = '-' THEN -1 ELSE 1 END`;
      return bind(offsetMinutes(`${groups}.shift`), (offset) => {
        const minutes = `CAST(${hour} * 60 + ${minute}${appliesZone ? ` - ${shift} * ${offset}` : ""} AS BIGINT)`;
        const micros = `(${minutes} * 60 + ${second}) * 1000000 + CAST(rpad(${groups}.f, 6, '0') AS INTEGER)`;
        const valid = `${hour} < 24 AND ${minute} < 60 AND ${second} < 60 AND ${offset} <= ${MAX_OFFSET_MINUTES}`;
        return `CASE WHEN ${valid} THEN try(CAST(${dateOf(groups)} AS TIMESTAMP) + to_microseconds(${micros})) END`;
      });
    },
  );
  return `CASE WHEN regexp_full_match(${sql}, '${common}') THEN TRY_CAST(${sql} AS TIMESTAMP) ELSE ${general} END`;
}

function offsetMinutes(text: string): string {
  const groups = String.raw`regexp_extract(${text}, '^(\d\d?):?(\d*)$', ['h', 'mi'])`;
  return bind(
    groups,
    (g) => `CASE WHEN ${part(g, "mi", 0)} < 60 THEN ${part(g, "h", 0)} * 60 + ${part(g, "mi", 0)} END`,
  );
}
