// DuckDB parses a JSON number into 64 bits. So that longer ones keep their digits, they are turned into
// marked strings in the record's text, before anything parses it.
import { duckString } from "../../../../sql/duckdb-text.js";

/** A noncharacter, which Unicode sets aside for a program's own use. */
const MARK = "\ufdd0";
/** Stands for the same character where the data itself has it. No number starts like this. */
const ESCAPED_MARK = `${MARK}!`;
const MARKED_NUMBER = `"${MARK}([^!"][^"]*)"`;

const STRING = String.raw`"(?:[^"\\]|\\.)*"`;
const EXPONENT = String.raw`(?:[eE][+-]?\d+)?`;
const LONG = String.raw`-?(?:\d{19,}|(?:\d\.?){16,}[eE][+-]?\d+|\d[\d.]*[eE][+-]?\d{3,}|${fractionsOf(16)})`;
/** Quick to search for. It finds every LONG, and some text that is none. */
const CANDIDATE = String.raw`-?\d(?:[\d.]{16,}${EXPONENT}|[\d.]{15}[eE][+-]?\d+|[\d.]*[eE][+-]?\d{3,})`;
const LAST = "0000000000000000000";

/** Numbers with a point and at least this many digits. */
function fractionsOf(digits: number): string {
  const splits = Array.from(
    { length: digits - 1 },
    (_, index) => String.raw`\d{${index + 1},}\.\d{${digits - index - 1},}`,
  );
  return `(?:${splits.join("|")})`;
}

/** JSON text as it was read, made ready for `markLongNumbers`. The character may be there as a \u escape. */
export function escapeMarks(json: string): string {
  const mark = duckString(String.raw`${MARK}|\\u[fF][dD][dD]0`);
  // Once escaped backslashes have another spelling, each one that is left starts an escape.
  const respelt = `replace(${json}, ${duckString("\\\\")}, ${duckString("\\u005c")})`;
  const hasMark = `CASE WHEN contains(${json}, ${duckString("\\u")}) THEN regexp_matches(${json}, ${mark}) ELSE contains(${json}, '${MARK}') END`;
  return `CASE WHEN ${hasMark} THEN regexp_replace(${respelt}, ${mark}, '${ESCAPED_MARK}', 'g') ELSE ${json} END`;
}

/** Undoes `escapeMarks` in the content of a string. */
export function unescapeMarks(text: string): string {
  return `replace(${text}, '${ESCAPED_MARK}', '${MARK}')`;
}

/** A key as the data has it. */
export function unescapedKey(key: string): string {
  return key.replaceAll(ESCAPED_MARK, MARK);
}

export function markLongNumbers(json: string): string {
  // Each match starts where the last one ended, never inside a string, because a long number ends the text.
  const next = String.raw`((?:${STRING}|[^"])*?[\s:,\[])(${LONG}[\d.]*${EXPONENT})`;
  const marked = `regexp_replace(${json} || ' ${LAST}', ${duckString(next)}, '\\1"${MARK}\\2"', 'g')`;
  // Most long numbers are doubles or longs as a program prints them, which survive parsing.
  const candidates = `regexp_extract_all(${json}, ${duckString(CANDIDATE)})`;
  const changes = `TRY_CAST(n AS DOUBLE)::VARCHAR IS DISTINCT FROM n AND TRY_CAST(n AS BIGINT)::VARCHAR IS DISTINCT FROM n`;
  return `CASE WHEN len(list_filter(${candidates}, lambda n: ${changes})) > 0
    THEN left(${marked}, -${LAST.length + 4}) ELSE ${json} END`;
}

export function isLongNumber(json: string): string {
  return `(starts_with(${json}, '"${MARK}') AND NOT starts_with(${json}, '"${ESCAPED_MARK}'))`;
}

/** The JSON text as it was written. */
export function unmarked(json: string): string {
  return unescapeMarks(`regexp_replace(${json}, '${MARKED_NUMBER}', '\\1', 'g')`);
}

/** Whether the JSON holds a number with more digits than a long or a double keeps. */
export function holdsOverlongNumber(json: string): string {
  const isOverlong = `TRY_CAST(n AS BIGINT)::VARCHAR IS DISTINCT FROM n AND (NOT isfinite(n::DOUBLE)
    OR NOT regexp_matches(n, '[.eE]') OR strlen(trim(regexp_replace(n, '[eE].*|[-.]', '', 'g'), '0')) > 17)`;
  return `len(list_filter(regexp_extract_all(${json}, '${MARKED_NUMBER}', 1), lambda n: ${isOverlong})) > 0`;
}

/** JSON for a number that keeps its spelling. */
export function markedNumber(number: string): string {
  return JSON.stringify(MARK + number);
}

/** JSON for a string, as `escapeMarks` would leave it. */
export function escapedString(text: string): string {
  return JSON.stringify(text.replaceAll(MARK, ESCAPED_MARK));
}
