// Formats and parses with Spark's date patterns, such as yyyy-MM-dd'T'HH:mm. Letters that DuckDB cannot reproduce
// exactly are refused.
import { duckString } from "../duckdb-text.js";
import { raiseSql } from "../runtime-error.js";
import { MAX_OFFSET_MINUTES } from "../values/calendar.js";
import { bind } from "./sharing.js";

type Refuse = (what: string) => Error;

/** A run of one letter, or literal text. */
type Part = { readonly letters: string } | { readonly text: string };

const MONTHS: readonly string[] =
  "january february march april may june july august september october november december".split(" ");

const STRFTIME: ReadonlyMap<string, string> = new Map(
  Object.entries({
    ...{
      yyyy: "%Y",
      yy: "%y",
      MMMM: "%B",
      MMM: "%b",
      MM: "%m",
      M: "%-m",
      dd: "%d",
      d: "%-d",
      DDD: "%j",
      D: "%-j",
    },
    ...{ EEEE: "%A", EEE: "%a", EE: "%a", E: "%a", a: "%p" },
    ...{ HH: "%H", H: "%-H", hh: "%I", h: "%-I", mm: "%M", m: "%-M", ss: "%S", s: "%-S" },
    // The session's zone is always UTC.
    ...{ X: "Z", XX: "Z", XXX: "Z", Z: "+0000", xxx: "+00:00" },
  }),
);

const TWO_DIGITS: string = String.raw`\d\d`;
const ANY_DIGITS: string = String.raw`\d{1,9}`;

const READABLE: ReadonlyMap<string, string> = new Map([
  ["yyyy", String.raw`\d{4}`],
  ...["yy", "MM", "dd", "HH", "hh", "mm", "ss"].map((letters) => [letters, TWO_DIGITS] as const),
  ...["M", "d", "H", "h", "m", "s"].map((letters) => [letters, ANY_DIGITS] as const),
  ["MMM", MONTHS.map((month) => month.slice(0, 3)).join("|")],
  ["MMMM", MONTHS.join("|")],
  ["a", "am|pm"],
  ["X", String.raw`z|[+-]\d\d(?:[0-5]\d)?`],
  ["XX", String.raw`z|[+-]\d\d[0-5]\d`],
  ["XXX", String.raw`z|[+-]\d\d:[0-5]\d`],
  ["Z", String.raw`[+-]\d\d[0-5]\d`],
]);

function split(pattern: string, refuse: Refuse): Part[] {
  return Array.from(
    pattern.matchAll(/([A-Za-z])\1*|'((?:[^']|'')*)'|./gsu),
    ([whole, letter, quoted]): Part => {
      if (letter) return { letters: whole };
      if (quoted !== undefined) return { text: quoted.replaceAll("''", "'") || "'" };
      if ("'[]{}#".includes(whole)) throw refuse(whole);
      return { text: whole };
    },
  );
}

function isFraction(letters: string): boolean {
  return /^S{1,9}$/.test(letters);
}

/** Builds SQL that formats a TIMESTAMP. The argument's SQL appears in it more than once. */
export function datePrinter(pattern: string, refuse: Refuse): (naive: string) => string {
  const printers = split(pattern, refuse).map((part): ((naive: string) => string) => {
    if ("text" in part) return () => duckString(part.text);
    const { letters } = part;
    if (isFraction(letters)) return (naive) => `rpad(strftime(${naive}, '%f'), ${letters.length}, '0')`;
    if (letters === "Q" || letters === "q") return (naive) => `quarter(${naive})`;
    const format = STRFTIME.get(letters);
    if (!format) throw refuse(letters);
    return (naive) => `strftime(${naive}, '${format}')`;
  });
  return (naive) => {
    const raise = raiseSql("unsupported-function", [
      "Cannot format ",
      { sql: naive },
      ": its year is outside 1 to 9999.",
    ]);
    const printed = `concat('', ${printers.map((print) => print(naive)).join(", ") || "''"})`;
    return `CASE WHEN year(${naive}) BETWEEN 1 AND 9999 THEN ${printed} WHEN ${naive} IS NOT NULL THEN ${raise} END`;
  };
}

/** SQL that reads text as a TIMESTAMP, and gives null if it does not fit the pattern. */
export function dateReader(pattern: string, appliesZone: boolean, refuse: Refuse): (text: string) => string {
  // The letters of each field, by the name of its group.
  const fields = new Map<string, string>();
  const pieces = split(pattern, refuse).map((part) => {
    if ("text" in part) return part.text.replace(/[!-/:-@[-^`{-~]/g, "\\$&");
    const { letters } = part;
    const piece = isFraction(letters) ? `\\d{1,${letters.length}}` : READABLE.get(letters);
    const name = GROUP_NAMES[letters.charAt(0)];
    if (!piece || !name || fields.has(name)) throw refuse(letters);
    fields.set(name, letters);
    return `(${piece})`;
  });
  const regex = `(?i)^${pieces.join("")}$`;
  if (/\{1,\d\}\)\(\\d/.test(regex)) throw refuse("a field of varying width before another number");
  if (fields.size === 0 || (fields.get("hour")?.startsWith("h") ?? false) !== fields.has("half"))
    throw refuse("no fields, or only one of h and a");
  if (fields.has("fraction") && !fields.has("second")) throw refuse("S but no s");
  const names = [...fields.keys()].map((name) => `'${name}'`);
  return (text) => {
    const naive = bind(`regexp_extract(${text}, ${duckString(regex)}, [${names.join(", ")}])`, (groups) =>
      naiveOf(groups, fields, appliesZone),
    );
    return `CASE WHEN regexp_matches(${text}, ${duckString(regex)}) THEN ${naive} END`;
  };
}

const GROUP_NAMES: Readonly<Record<string, string>> = {
  ...{ y: "year", M: "month", d: "day", H: "hour", h: "hour", a: "half" },
  ...{ m: "minute", s: "second", S: "fraction", X: "zone", Z: "zone" },
};

function naiveOf(groups: string, fields: ReadonlyMap<string, string>, appliesZone: boolean): string {
  const text = (name: string, otherwise: string): string =>
    fields.has(name) ? `${groups}."${name}"` : `'${otherwise}'`;
  const number = (name: string, otherwise: number = 0): string =>
    `CAST(${text(name, String(otherwise))} AS BIGINT)`;
  const year = `${number("year", 1970)}${fields.get("year") === "yy" ? " + 2000" : ""}`;
  const monthNames = MONTHS.map((month) => `'${month.slice(0, 3)}'`).join(", ");
  const month = fields.get("month")?.startsWith("MMM")
    ? `list_position([${monthNames}], lower(left(${text("month", "")}, 3)))`
    : number("month", 1);
  const [hour, validHour] = fields.has("half")
    ? [
        `${number("hour")} % 12 + CASE WHEN lower(${text("half", "")}) = 'pm' THEN 12 ELSE 0 END`,
        "BETWEEN 1 AND 12",
      ]
    : [number("hour"), "< 24"];
  const zone = `rpad(regexp_replace(${text("zone", "")}, '\\D', '', 'g'), 4, '0')`;
  const offset = `(CAST(left(${zone}, 2) AS INTEGER) * 60 + CAST(right(${zone}, 2) AS INTEGER))`;
  const shift = appliesZone
    ? ` - CASE WHEN starts_with(${text("zone", "")}, '-') THEN -1 ELSE 1 END * ${offset}`
    : "";
  const micros = `(((${hour}) * 60 + ${number("minute")}${shift}) * 60 + ${number("second")}) * 1000000 + CAST(rpad(${text("fraction", "")}, 6, '0') AS BIGINT)`;
  const valid = `${number("hour")} ${validHour} AND ${number("minute")} < 60 AND ${number("second")} < 60 AND ${offset} <= ${MAX_OFFSET_MINUTES}`;
  return `CASE WHEN ${valid} THEN CAST(try(make_date(${year}, ${month}, ${number("day", 1)})) AS TIMESTAMP) + to_microseconds(${micros}) END`;
}
