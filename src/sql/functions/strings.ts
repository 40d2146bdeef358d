import { lowerSql, upperSql } from "../duckdb/letter-case.js";
import { bind, lambda } from "../duckdb/sharing.js";
import { duckString } from "../duckdb-text.js";
import { raiseSql } from "../runtime-error.js";
import type { Call, SqlFunction } from "../typing/call.js";
import { arrayOf, BINARY, BOOLEAN, INTEGER, LONG, STRING } from "../typing/sql-type.js";
import { constantBigint, type Emit, isOperation, operation, type Typed } from "../typing/typed.js";
import { type Functions, named, native, signature, unlessNull } from "./define.js";

const LARGEST_INTEGER: bigint = 2n ** 31n - 1n;

/** Spark gives these functions another meaning for bytes. */
function textOnly(definition: SqlFunction): SqlFunction {
  return (call) => {
    if (call.args[0]?.type.kind === "binary") throw call.unsupported("for binary values");
    return definition(call);
  };
}

/** Position 0 means 1, and a negative one counts from the end, even from before the start. */
function substringSql(text: string, position: string, count: string): string {
  const start = `CASE WHEN ${position} > 0 THEN ${position} - 1 WHEN ${position} < 0 THEN length(${text}) + ${position} ELSE 0 END`;
  const slice = bind(
    `CAST(${start} AS BIGINT)`,
    (from) => `substring(${text}, greatest(${from}, 0) + 1, greatest(${count} + least(${from}, 0), 0))`,
  );
  return unlessNull([position, count], slice);
}

const substring: SqlFunction = (call) => {
  const isPlain = call.args
    .slice(1)
    .every((arg) => arg.type.kind === "integer" && (constantBigint(arg) ?? 0n) > 0n);
  return signature([STRING, INTEGER, INTEGER], STRING, isPlain ? native("substring") : substringSql, {
    defaults: [LARGEST_INTEGER],
  })(call);
};

/** Spark's optimiser drops the inner of two nested case conversions, so lower(upper('ß')) is ß. */
export function changeCase(emit: Emit): SqlFunction {
  return (call) => {
    const args = call.args.flatMap((arg) => (isOperation(arg, "change case") ? arg.args : [arg]));
    return signature([STRING], STRING, emit, { name: "change case" })(call.with(...args));
  };
}

function atLeastZero(sql: string): string {
  return `CASE WHEN ${sql} < 0 THEN 0 ELSE ${sql} END`;
}

/** With two arguments, the characters come first. DuckDB's default would also remove other kinds of space. */
function trim(name: string): SqlFunction {
  return (call) =>
    signature([STRING, STRING], STRING, native(name), { defaults: [" "] })(
      call.with(...call.args.toReversed()),
    );
}

function pad(name: string): SqlFunction {
  const emit: Emit = (text, length, filler) =>
    `CASE WHEN ${filler} = '' THEN left(${text}, ${atLeastZero(length)}) ELSE ${name}(${text}, ${length}, ${filler}) END`;
  return signature([STRING, INTEGER, STRING], STRING, emit, { defaults: [" "] });
}

function joinSql(list: string, separator: string): string {
  const parts = `list_filter(${list}, ${lambda((part) => `${part} IS NOT NULL`)})`;
  // DuckDB's own joining functions want a constant separator.
  const prefixed = `list_aggregate(list_transform(${parts}, ${lambda((part) => `${separator} || ${part}`)}), 'string_agg', '')`;
  return unlessNull([list, separator], `coalesce(substring(${prefixed}, length(${separator}) + 1), '')`);
}

const concatWs: SqlFunction = (call) => {
  call.arity(1, Infinity);
  const isList = call.args.map(({ type }, index) => index > 0 && type.kind === "array");
  const args = call.args.map((arg, index) =>
    isList[index] ? call.cast(arg, arrayOf(STRING)) : call.argAs(index, STRING),
  );
  if (args.length > 1 && !isList.includes(true)) return operation(STRING, args, native("concat_ws"));
  return operation(STRING, args, (separator, ...parts) => {
    const lists = parts.map((part, index) => (isList[index + 1] ? part : `[${part}]`));
    return bind(`flatten(CAST([${lists.join(", ")}] AS VARCHAR[][]))`, (list) => joinSql(list, separator));
  });
};

function length(onText: Emit, onBytes: Emit): SqlFunction {
  return (call) =>
    (call.args[0]?.type.kind === "binary"
      ? signature([BINARY], INTEGER, onBytes)
      : signature([STRING], INTEGER, onText))(call);
}

const locate: Emit = (part, text, start) => {
  const found = `nullif(instr(substring(${text}, ${start}), ${part}), 0) + ${start} - 1`;
  const result = unlessNull(
    [part, text],
    `CASE WHEN ${start} < 1 THEN 0 WHEN ${part} = '' THEN 1 ELSE coalesce(${found}, 0) END`,
  );
  return `CASE WHEN ${start} IS NULL THEN 0 ELSE ${result} END`;
};

const splitPart: Emit = (text, separator, index) => {
  const parts = `CASE WHEN ${separator} = '' THEN [${text}] ELSE string_split(${text}, ${separator}) END`;
  const raise = raiseSql("invalid-index", "split_part counts from 1, so there is no part 0.");
  return unlessNull(
    [text, separator, index],
    `CASE WHEN ${index} = 0 THEN ${raise} ELSE coalesce(list_extract(${parts}, ${index}), '') END`,
  );
};

const substringIndex: SqlFunction = (call) => {
  call.arity(3);
  const separator = call.text(1, "delimiter");
  // Spark also counts delimiters that overlap.
  if (separator.length > 1 && separator.includes(separator.charAt(0), 1))
    throw call.unsupported("for a delimiter that repeats its first character");
  return signature([STRING, STRING, INTEGER], STRING, (text, delimiter, count) => {
    const kept = (parts: string): string =>
      `CASE WHEN ${count} > 0 THEN ${parts}[1:${count}] ELSE ${parts}[greatest(len(${parts}) + ${count} + 1, 1):len(${parts})] END`;
    const joined = bind(
      `string_split(${text}, ${delimiter})`,
      (parts) => `list_aggregate(${kept(parts)}, 'string_agg', ${duckString(separator)})`,
    );
    return unlessNull([text, count], separator === "" ? "''" : `coalesce(${joined}, '')`);
  })(call);
};

const overlay: Emit = (text, part, position, count) => {
  const rest = substringSql(
    text,
    `(${position} + CASE WHEN ${count} < 0 THEN length(${part}) ELSE ${count} END)`,
    String(LARGEST_INTEGER),
  );
  return `(left(${text}, ${atLeastZero(`(${position} - 1)`)}) || ${part} || ${rest})`;
};

const chr: Emit = (code) => `CASE WHEN ${code} < 0 THEN '' ELSE chr(CAST(${code} % 256 AS INTEGER)) END`;

const initcap: Emit = (text) => {
  const word = lambda((each) => `upper(left(${each}, 1)) || lower(substring(${each}, 2))`);
  // These letters have a title case unlike their capital, or a lower case that depends on their neighbours.
  const isSpecial = String.raw`regexp_matches(${text}, '(?:^| )[ßŉǄ-ǌǰ-ǳΐΰև\x{10d0}-\x{10ff}\x{1c90}-\x{1cbf}\x{1e96}-\x{1e9e}\x{1f50}-\x{1ffc}\x{fb00}-\x{fb17}]|[İΣ]')`;
  const raise = raiseSql("unsupported-function", [
    "initcap is not supported for the letters in '",
    { sql: text },
    "'.",
  ]);
  return `CASE WHEN ${isSpecial} THEN ${raise} ELSE list_aggregate(list_transform(string_split(${text}, ' '), ${word}), 'string_agg', ' ') END`;
};

/** DuckDB's reverse keeps a letter and its combining accent together, but Spark reverses code points. */
export const reverseText: SqlFunction = signature(
  [STRING],
  STRING,
  (text) => `list_aggregate(list_reverse(string_split(${text}, '')), 'string_agg', '')`,
);

export function concatText(call: Call): Typed {
  const type = call.args.length > 0 && call.args.every((arg) => arg.type.kind === "binary") ? BINARY : STRING;
  const args = call.args.map((_, index) => call.argAs(index, type));
  return operation(type, args, (...parts) => chain(parts));
}

/** Concatenates as a balanced tree, because DuckDB limits the depth of an expression. */
function chain(parts: readonly string[]): string {
  const half = Math.ceil(parts.length / 2);
  return parts.length < 2
    ? (parts[0] ?? "''")
    : `(${chain(parts.slice(0, half))} || ${chain(parts.slice(half))})`;
}

export const STRINGS: Functions = {
  ...named("upper ucase", changeCase(upperSql)),
  ...named("lower lcase", changeCase(lowerSql)),
  initcap: signature([STRING], STRING, initcap, { fallible: true }),
  ...named("length len char_length character_length", length(native("length"), native("octet_length"))),
  octet_length: length(native("strlen"), native("octet_length")),
  bit_length: length(
    (text) => `strlen(${text}) * 8`,
    (bytes) => `octet_length(${bytes}) * 8`,
  ),
  ...named("substring substr", textOnly(substring)),
  left: textOnly(
    signature([STRING, INTEGER], STRING, (text, count) => `left(${text}, ${atLeastZero(count)})`),
  ),
  right: signature([STRING, INTEGER], STRING, (text, count) => `right(${text}, ${atLeastZero(count)})`),
  trim: trim("trim"),
  ltrim: trim("ltrim"),
  rtrim: trim("rtrim"),
  btrim: signature([STRING, STRING], STRING, native("trim"), { defaults: [" "] }),
  lpad: textOnly(pad("lpad")),
  rpad: textOnly(pad("rpad")),
  concat_ws: concatWs,
  array_join: (call) => {
    call.arity(2, 3);
    if (call.arg(0).type.kind !== "array") throw call.wrongType(0, "an array");
    const args = call.args.map((arg, index) =>
      index === 0 ? call.cast(arg, arrayOf(STRING)) : call.argAs(index, STRING),
    );
    return operation(STRING, args, (list, separator, filler?: string) => {
      if (filler === undefined) return joinSql(list, separator);
      const filled = `list_transform(${list}, ${lambda((part) => `coalesce(${part}, ${filler})`)})`;
      return unlessNull([filler], joinSql(filled, separator));
    });
  },
  replace: signature([STRING, STRING, STRING], STRING, native("replace"), { defaults: [""] }),
  translate: signature([STRING, STRING, STRING], STRING, native("translate")),
  overlay: textOnly(signature([STRING, STRING, INTEGER, INTEGER], STRING, overlay, { defaults: [-1n] })),
  repeat: signature([STRING, INTEGER], STRING, native("repeat")),
  space: signature([INTEGER], STRING, (count) => `repeat(' ', ${count})`),
  startswith: textOnly(signature([STRING, STRING], BOOLEAN, native("starts_with"), { name: "startswith" })),
  endswith: textOnly(signature([STRING, STRING], BOOLEAN, native("ends_with"))),
  contains: textOnly(signature([STRING, STRING], BOOLEAN, native("contains"))),
  instr: signature([STRING, STRING], INTEGER, native("instr")),
  ...named("locate position", signature([STRING, STRING, INTEGER], INTEGER, locate, { defaults: [1n] })),
  split_part: signature([STRING, STRING, INTEGER], STRING, splitPart, { fallible: true }),
  substring_index: substringIndex,
  ascii: signature([STRING], INTEGER, native("ascii")),
  ...named("chr char", signature([LONG], STRING, chr)),
};
