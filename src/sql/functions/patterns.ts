// LIKE and regular expressions.
import { LINE_BREAKS, type Regex, translateRegex } from "../duckdb/java-regex.js";
import { lowerSql } from "../duckdb/letter-case.js";
import { duckString } from "../duckdb-text.js";
import { raiseSql } from "../runtime-error.js";
import type { Call, SqlFunction } from "../typing/call.js";
import { arrayOf, BOOLEAN, INTEGER, type SqlType, STRING } from "../typing/sql-type.js";
import { constantText, type Emit, literal, operation, type Typed } from "../typing/typed.js";
import { type Functions, named } from "./define.js";
import { changeCase } from "./strings.js";

/** RE2 writes the groups of a replacement as \1 to \9. */
const MAX_GROUP: number = 9;

const like: SqlFunction = (call) => {
  call.arity(2, 3);
  const [subject, pattern] = [call.argAs(0, STRING), call.argAs(1, STRING)];
  const escaper = call.args.length > 2 ? call.text(2, "escape character") : "\\";
  if (!/^[^%_]$/.test(escaper) || escaper > "~")
    throw call.unsupported("unless the escape is one ASCII character other than % and _");
  if (constantText(pattern) === undefined) return likeColumn(subject, pattern, escaper);
  const text = call.text(1, "pattern");
  const { prefix, rest } = splitLikePattern(call, text, escaper);
  if (rest === "")
    return operation(BOOLEAN, [subject, literal(STRING, prefix)], (a, b) => `(${a} = ${b})`, { name: "=" });
  const clause = text.includes(escaper) ? ` ESCAPE ${duckString(escaper)}` : "";
  // The second argument is for file skipping: what every match starts with.
  return operation(
    BOOLEAN,
    [subject, literal(STRING, prefix)],
    (sql) => `(${sql} LIKE ${duckString(text)}${clause})`,
    {
      name: rest === "%" ? "startswith" : "like",
    },
  );
};

/** The text before the first wildcard, and the wildcards and text from there on. */
function splitLikePattern(call: Call, pattern: string, escaper: string): { prefix: string; rest: string } {
  let [prefix, rest] = ["", ""];
  for (let index = 0; index < pattern.length; index++) {
    const isEscaped = pattern[index] === escaper;
    const character = pattern.charAt(isEscaped ? ++index : index);
    if (isEscaped && !["%", "_", escaper].includes(character)) {
      throw call.error("invalid-pattern", `In a LIKE pattern, ${escaper} must come before %, _ or itself`);
    }
    if (rest !== "" || (!isEscaped && "%_".includes(character))) rest += character;
    else prefix += character;
  }
  return { prefix, rest };
}

function likeColumn(subject: Typed, pattern: Typed, escaper: string): Typed {
  const code = `\\x{${escaper.charCodeAt(0).toString(16)}}`;
  const emit: Emit = (text, sql) => {
    const raise = raiseSql("invalid-pattern", ["The LIKE pattern '", { sql }, `' has a stray ${escaper}.`]);
    const isInvalid = `NOT regexp_full_match(${sql}, '(?:[^${code}]|${code}[%_${code}])*')`;
    return `CASE WHEN ${text} IS NOT NULL AND ${isInvalid} THEN ${raise} ELSE ${text} LIKE ${sql} ESCAPE ${duckString(escaper)} END`;
  };
  return operation(BOOLEAN, [subject, pattern], emit, { fallible: true });
}

const ilike: SqlFunction = (call) => {
  const lowered = [0, 1].map((index) => {
    const arg = call.argAs(index, STRING);
    const text = constantText(arg);
    return text === undefined ? changeCase(lowerSql)(call.with(arg)) : literal(STRING, text.toLowerCase());
  });
  return like(call.with(...lowered, ...call.args.slice(2)));
};

type RegexUse = "test" | "first" | "all";

/** A function of text and a constant pattern. `prepare` checks the other arguments, and gives the SQL. */
function regexFunction(
  use: RegexUse,
  result: SqlType,
  arity: [number, number],
  prepare: (call: Call, regex: Regex) => Emit,
): SqlFunction {
  return (call) => {
    call.arity(...arity);
    const subject = call.argAs(0, STRING);
    if (call.args.some((arg) => arg.kind === "literal" && arg.value === null)) return literal(result, null);
    const regex = translateRegex(call.text(1, "pattern"), use === "test", (what) =>
      call.unsupported(`for a pattern with ${what}`),
    );
    if (use === "all" && regex.matchesEmpty)
      throw call.unsupported("for a pattern that can match no characters", "Use + in place of *.");
    const emit = prepare(call, regex);
    const pattern = duckString(regex.re2);
    if (!regex.assumesNoFinalBreak) return operation(result, [subject], (sql) => emit(sql, pattern));
    const raise = raiseSql(
      "unsupported-function",
      `${call.name} cannot match $ in text that ends with a line break.`,
      "Write \\\\z for the very end.",
    );
    const guarded: Emit = (sql) =>
      `CASE WHEN regexp_matches(${sql}, '[${LINE_BREAKS}]$') THEN ${raise} ELSE ${emit(sql, pattern)} END`;
    return operation(result, [subject], guarded, { fallible: true });
  };
}

function checkedGroup(call: Call, regex: Regex, group: number): number {
  if (group < 0 || group > regex.groups)
    throw call.error("invalid-pattern", `The pattern has no group ${group}`, "Group 0 is the whole match.");
  if (group > MAX_GROUP) throw call.unsupported(`for groups beyond ${MAX_GROUP}`);
  return group;
}

function groupOf(call: Call, regex: Regex): number {
  return checkedGroup(call, regex, call.args.length > 2 ? call.integer(2, "group") : 1);
}

/** Java writes a group as $1, and escapes with a backslash. */
function replacementOf(call: Call, regex: Regex): string {
  return call
    .text(2, "replacement")
    .replace(/\\(.)|\$(\d+)|[\\$]/gs, (whole, escaped?: string, digits?: string) => {
      if (escaped !== undefined) return escaped === "\\" ? "\\\\" : escaped;
      if (digits === undefined)
        throw call.error(
          "invalid-pattern",
          `The replacement has a stray ${whole}`,
          "Put a backslash before it.",
        );
      const length = digits.length > 1 && Number(digits.slice(0, 2)) <= regex.groups ? 2 : 1;
      return `\\${checkedGroup(call, regex, Number(digits.slice(0, length)))}${digits.slice(length)}`;
    });
}

export const PATTERNS: Functions = {
  like,
  ilike,
  ...named(
    "rlike regexp regexp_like",
    regexFunction("test", BOOLEAN, [2, 2], () => (sql, pattern) => `regexp_matches(${sql}, ${pattern})`),
  ),
  regexp_extract: regexFunction("first", STRING, [2, 3], (call, regex) => {
    const group = groupOf(call, regex);
    return (sql, pattern) => `regexp_extract(${sql}, ${pattern}, ${group})`;
  }),
  regexp_substr: regexFunction(
    "first",
    STRING,
    [2, 2],
    () => (sql, pattern) => `nullif(regexp_extract(${sql}, ${pattern}), '')`,
  ),
  regexp_extract_all: regexFunction("all", arrayOf(STRING), [2, 3], (call, regex) => {
    const group = groupOf(call, regex);
    return (sql, pattern) =>
      `list_transform(regexp_extract_all(${sql}, ${pattern}, ${group}), lambda __found: coalesce(__found, ''))`;
  }),
  regexp_count: regexFunction(
    "all",
    INTEGER,
    [2, 2],
    () => (sql, pattern) => `CAST(len(regexp_extract_all(${sql}, ${pattern})) AS INTEGER)`,
  ),
  regexp_replace: regexFunction("all", STRING, [3, 3], (call, regex) => {
    const replacement = duckString(replacementOf(call, regex));
    return (sql, pattern) => `regexp_replace(${sql}, ${pattern}, ${replacement}, 'g')`;
  }),
  split: regexFunction("all", arrayOf(STRING), [2, 3], (call, regex) => {
    if (call.args.length > 2 && call.integer(2, "limit") > 0) throw call.unsupported("with a limit");
    // DuckDB matches each remainder as if it were a whole text.
    if (/(?<!\[|\[:)\^/.test(regex.re2)) throw call.unsupported("for a pattern with ^");
    return (sql, pattern) => `string_split_regex(${sql}, ${pattern})`;
  }),
};
