// Dates and times as people write them, as SQL. Each expression gives null for text that does not fit.
import { duckString } from "../../../../sql/duckdb-text.js";
import { bind, matches, plainText } from "./sql-text.js";

const MONTHS = "january february march april may june july august september october november december";

const WEEKDAY = String.raw`(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?`;
const PART = String.raw`(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?`;
const GAP = "[-/., 年月]+";
const TIME = String.raw`(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? *([ap]m)?`;
const ZONE = String.raw`(z|utc|gmt)?([+-](?:0\d|1[0-4])(?::?[0-5]\d)?)?`;
const MOMENT = `^${WEEKDAY}${PART}${GAP}${PART}${GAP}${PART}[.日]?(?:(?:t|,? +)${TIME} *${ZONE})?$`;
const GROUPS = "['a', 'b', 'c', 'hour', 'minute', 'second', 'fraction', 'half', 'utc', 'shift']";

/** A struct of the groups of MOMENT, all empty when the text is no date. */
export function dateParts(text: string): string {
  const withDashes = String.raw`regexp_replace(${plainText(text)}, '^((?:19|20)\d\d)(\d\d)(\d\d)($|[t ])', '\1-\2-\3\4')`;
  const withColons = String.raw`regexp_replace(${withDashes}, 't(\d\d)(\d\d)(\d\d)', 't\1:\2:\3')`;
  return `regexp_extract(${withColons}, ${duckString(MOMENT)}, ${GROUPS})`;
}

/** Whether the parts are a date only in this order, as 25/04/2026 is. */
export function provesOrder(parts: string, order: "dmy" | "mdy"): string {
  const [day, month] = order === "dmy" ? ["a", "b"] : ["b", "a"];
  return `(strlen(${parts}.c) = 4 AND ${integer(`${parts}.${day}`)} BETWEEN 13 AND 31 AND ${integer(`${parts}.${month}`)} <= 12)`;
}

/** `order` is SQL for 'dmy', 'mdy', 'ymd' or null; `shortYears` allows years of two digits. */
export interface DateSpelling {
  readonly order: string;
  readonly shortYears: boolean;
  /** Drops digits below a microsecond, which otherwise do not fit. */
  readonly truncates?: boolean;
}

export function dateValue(text: string, spelling: DateSpelling): string {
  return withMoment(
    text,
    spelling,
    "CASE WHEN t.clock = t.clock::DATE AND coalesce(t.shift, 0) = 0 THEN t.clock::DATE END",
  );
}

export function localTimestampValue(text: string, spelling: DateSpelling): string {
  return withMoment(text, spelling, "CASE WHEN coalesce(t.shift, 0) = 0 THEN t.clock END");
}

export function timestampValue(text: string, spelling: DateSpelling, timeZone: string | undefined): string {
  const shifted = "make_timestamptz(epoch_us(t.clock) - coalesce(t.shift, 0) * 60000000::BIGINT)";
  if (timeZone === undefined) return withMoment(text, spelling, shifted);
  const inZone = instantInZone("t.clock", timeZone);
  return withMoment(text, spelling, `CASE WHEN t.shift IS NULL THEN ${inZone} ELSE ${shifted} END`);
}

/** A time that the clocks skip gives null. One that they repeat is its first occurrence, as in Spark. */
export function instantInZone(clock: string, timeZone: string): string {
  const zone = duckString(timeZone);
  const candidates = `list_transform([60, 30, 0], lambda back: timezone(${zone}, ${clock}) - to_minutes(back))`;
  return `list_filter(${candidates}, lambda instant: timezone(${zone}, instant) = ${clock})[1]`;
}

/** Gives `body` the struct `t`: the time on the `clock`, and its `shift` from UTC in minutes. */
function withMoment(text: string, spelling: DateSpelling, body: string): string {
  const minutes = `(${integer("d.shift[2:3]")} * 60 + coalesce(${integer("ltrim(d.shift[4:], ':')")}, 0))`;
  const shift = `CASE WHEN d.shift <> '' THEN ${minutes} * if(d.shift[1] = '-', -1, 1) WHEN d.utc <> '' THEN 0 END`;
  const clock = `TRY_CAST(${isoDate(spelling)} || ' ' || ${isoTime(spelling)} AS TIMESTAMP)`;
  return bind("t", bind("d", dateParts(text), `{clock: ${clock}, shift: ${shift}}`), body);
}

function isoDate({ order, shortYears }: DateSpelling): string {
  const isWord = (part: string): string => matches(part, "[a-z]+");
  const chosen = `CASE
    WHEN ${matches("d.a", String.raw`\d{4}`)} THEN 'ymd'
    WHEN ${isWord("d.a")} THEN 'mdy'
    WHEN ${isWord("d.b")} AND strlen(d.c) = 4 THEN 'dmy'
    WHEN ${isWord("d.b")} THEN if(${order} = 'ymd', 'ymd', 'dmy')
    WHEN ${order} IS NOT NULL THEN ${order}
    WHEN ${provesOrder("d", "dmy")} OR ${integer("d.a")} = ${integer("d.b")} THEN 'dmy'
    WHEN ${provesOrder("d", "mdy")} THEN 'mdy' END`;
  const ordered = `CASE ${chosen} WHEN 'ymd' THEN [d.a, d.b, d.c] WHEN 'dmy' THEN [d.c, d.b, d.a] WHEN 'mdy' THEN [d.c, d.a, d.b] END`;
  const year = `CASE WHEN strlen(o[1]) = 4 AND o[1] <> '0000' THEN o[1]
    WHEN ${shortYears} AND strlen(o[1]) = 2 THEN if(o[1] < '69', '20', '19') || o[1] END`;
  const named = MONTHS.split(" ").map(
    (name, index) => `WHEN starts_with('${name}', o[2]) THEN '${index + 1}'`,
  );
  const month = `CASE WHEN strlen(o[2]) <= 2 THEN o[2] ${named.join(" ")} END`;
  return bind("o", ordered, `${year} || '-' || ${month} || '-' || if(strlen(o[3]) <= 2, o[3], NULL)`);
}

function isoTime({ truncates = false }: DateSpelling): string {
  const hour = integer("d.hour");
  const hourOfDay = `CASE WHEN d.half = '' THEN ${hour} WHEN ${hour} <= 12 THEN ${hour} % 12 + if(d.half = 'pm', 12, 0) END`;
  return `CASE WHEN d.hour = '' THEN '00:00:00' WHEN ${truncates} OR strlen(rtrim(d.fraction, '0')) <= 6
    THEN (${hourOfDay})::VARCHAR || ':' || d.minute || ':' || lpad(d.second, 2, '0') || '.' || rpad(d.fraction, 6, '0') END`;
}

function integer(text: string): string {
  return `TRY_CAST(${text} AS INTEGER)`;
}
