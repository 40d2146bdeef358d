// Spark's `from_json`. DuckDB's parser rounds numbers to 64 bits, so every token is first made a tagged string: the
// string "abc" becomes "abc|", and the number 1.10 becomes "|1.10". A `cell` is a value's JSON in that form.
import type { DataType } from "../../../delta/types.js";
import { duckString } from "../../duckdb-text.js";
import { raiseSql } from "../../runtime-error.js";
import {
  castSql,
  describeType,
  isAtomic,
  isDatetime,
  isFloating,
  isIntegral,
  tryCastSql,
} from "../../typing/sql-type.js";
import { MICROS_PER_SECOND } from "../../values/calendar.js";
import { numberToDecimal } from "../from-text.js";
import { mapElements, structSql } from "../nested.js";
import { bind } from "../sharing.js";
import { fromMicros } from "../time.js";
import {
  copiedJson,
  matches,
  NUMBER_TOKEN,
  STRING_CONTENT,
  unmatched,
  whenJson,
  withSurrogateEscapes,
} from "./json-text.js";
import { parseMoment } from "./moments.js";
import { variantOfJson } from "./parse-variant.js";

/**
 * After an error inside a member, Spark reads on and may keep a part of the row. It keeps none of a text that closes
 * nothing, or in which nothing is nested and each string is sound.
 */
const WHOLLY_MALFORMED = [
  String.raw`^\s*[^\s{\[]`,
  String.raw`^[^}\]]*$`,
  String.raw`^\s*[{\[](?:[^"'{\[]|"(?:[^"\\\x00-\x1f]|\\["\\/bfnrt])*")*$`,
].join("|");

const BASE64 = "^(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$";
const JAVA_DECIMAL = String.raw`^[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?$`;

/** The cell at a JSON pointer; null if there is none. */
type CellAt = (pointer: string) => string;

interface Reading {
  readonly cellAt: CellAt;
  readonly failsFast: boolean;
}

/** `to` is a struct, an array or a map. With `failsFast`, what would be null for not fitting is an error. */
export function fromJson(text: string, to: DataType, failsFast: boolean): string {
  const empty =
    to.kind === "struct" ? structSql(to.fields.map(({ name }) => ({ name, sql: "NULL" }))) : "NULL";
  const unread = failsFast ? raiseMalformed(text, to) : castSql(empty, to);
  const tagged = String.raw`regexp_replace(${text}, ${duckString(`"(${STRING_CONTENT})"|(${NUMBER_TOKEN})`)}, '"\1|\2"', 'g')`;
  // Spark takes a lone object for an array of one struct.
  const takesObject = to.kind === "array" && to.element.kind === "struct";
  const root = takesObject ? String.raw`regexp_replace(${tagged}, '(?s)^\s*(\{.*)', '[\1]')` : tagged;
  const valid = readRoot(root, to, unread, failsFast);
  const partial = unmatched("Spark may read a part of this malformed JSON", text);
  const isBlank = matches(text, String.raw`^[ \t\r\n]*$`);
  const malformed = `CASE WHEN ${isBlank} THEN NULL WHEN ${failsFast || matches(text, WHOLLY_MALFORMED)} THEN ${unread} ELSE ${partial} END`;
  return castSql(
    whenJson(text, { singleQuotes: true, nonNumbers: true, ignoresScalars: true }, valid, malformed),
    to,
  );
}

function readRoot(json: string, to: DataType, unread: string, failsFast: boolean): string {
  return withCells(json, to, (cellAt) => {
    const container = containerAt({ cellAt, failsFast }, "", to);
    return `CASE WHEN ${opens(cellAt(""), to)} THEN ${container} ELSE ${unread} END`;
  });
}

/** Parses the JSON once, for its own cell and that of each field that lies within structs alone. */
function withCells(json: string, to: DataType, body: (cellAt: CellAt) => string): string {
  const within = (pointer: string, type: DataType): string[] => [
    pointer,
    ...(type.kind === "struct"
      ? type.fields.flatMap((field) => within(pointerTo(pointer, field.name), field.type))
      : []),
  ];
  const pointers = within("", to);
  const list = `[${pointers.map((pointer) => duckString(pointer || "$")).join(", ")}]`;
  return bind(`CAST(json_extract(${json}, ${list}) AS VARCHAR[])`, (cells) =>
    body((pointer) => `${cells}[${pointers.indexOf(pointer) + 1}]`),
  );
}

function pointerTo(parent: string, name: string): string {
  return `${parent}/${name.replaceAll("~", "~0").replaceAll("/", "~1")}|`;
}

function valueAt(reading: Reading, pointer: string, to: DataType, ifMisfit: string): string {
  const cell = reading.cellAt(pointer);
  if (to.kind === "string") return stringOf(cell);
  if (to.kind === "variant")
    return `CASE WHEN ${cell} IS NOT NULL THEN ${variantOfJson(untagged(cell), raiseRepeated(cell))} END`;
  const misfit = `WHEN ${cell} <> 'null' THEN ${reading.failsFast ? raiseMalformed(untagged(cell), to) : ifMisfit} END`;
  if (isAtomic(to)) return `coalesce(${scalarOf(cell, to)}, CASE ${misfit})`;
  return `CASE WHEN ${opens(cell, to)} THEN ${containerAt(reading, pointer, to)} ${misfit}`;
}

function containerAt(reading: Reading, pointer: string, to: DataType): string {
  const cell = reading.cellAt(pointer);
  const items = (path: string, type: DataType): string =>
    mapElements((item) => itemOf(item, type, reading.failsFast))(
      `CAST(json_extract(${cell}, '${path}') AS VARCHAR[])`,
    );
  if (to.kind === "array") return items("$[*]", to.element);
  const keys = `json_keys(${cell})`;
  const fields = (to.kind === "struct" ? to.fields : []).map(({ name, type }) => ({
    name,
    sql: valueAt(reading, pointerTo(pointer, name), type, "NULL"),
  }));
  const object =
    to.kind === "map"
      ? `map(${mapElements((key) => `left(${key}, -1)`)(keys)}, ${items("$.*", to.value)})`
      : structSql(fields);
  return `CASE WHEN ${bind(keys, (list) => `list_unique(${list}) < len(${list})`)} THEN ${raiseRepeated(cell)} ELSE ${object} END`;
}

function itemOf(item: string, to: DataType, failsFast: boolean): string {
  // Spark loses its place in the text after an item that does not fit.
  const misfit = unmatched(`An array or map of ${describeType(to)} cannot hold`, untagged(item));
  const read = (cellAt: CellAt): string => valueAt({ cellAt, failsFast }, "", to, misfit);
  return to.kind === "struct" ? withCells(item, to, read) : read(() => item);
}

function opens(cell: string, to: DataType): string {
  return `starts_with(${cell}, '${to.kind === "array" ? "[" : "{"}')`;
}

function untagged(cell: string): string {
  return String.raw`regexp_replace(${cell}, ${duckString(String.raw`"\|([^"\\|]+)"|("${STRING_CONTENT})\|(")`)}, '\1\2\3', 'g')`;
}

function raiseRepeated(cell: string): string {
  return unmatched("An object has a key twice", untagged(cell));
}

function raiseMalformed(json: string, to: DataType): string {
  return raiseSql(
    "malformed-json",
    ["from_json cannot read ", { sql: json }, ` as ${describeType(to)}.`],
    "Correct it, or leave out the mode FAILFAST to get null instead.",
  );
}

function isString(cell: string): string {
  return `ends_with(${cell}, '|"')`;
}

function content(cell: string): string {
  return `left(json_extract_string(${cell}, '$'), -1)`;
}

/** Any other value gives its JSON. */
function stringOf(cell: string): string {
  const copy = bind(bind(`CAST(json(${untagged(cell)}) AS VARCHAR)`, copiedJson), withSurrogateEscapes);
  return `CASE WHEN ${isString(cell)} THEN ${content(cell)} WHEN ${cell} <> 'null' THEN ${copy} END`;
}

/** Null where the value does not fit. */
function scalarOf(cell: string, to: DataType): string {
  if (to.kind === "boolean") return `CASE ${cell} WHEN 'true' THEN true WHEN 'false' THEN false END`;
  const ofString = bind(content(cell), (text) => fromString(text, to));
  const ofNumber = bind(`${cell}[3:-2]`, (number) => fromNumber(number, to));
  return castSql(
    `CASE WHEN ${isString(cell)} THEN ${ofString} WHEN starts_with(${cell}, '"') THEN ${ofNumber} END`,
    to,
  );
}

function fromNumber(number: string, to: DataType): string {
  if (to.kind === "decimal") return numberToDecimal(number, to);
  // Jackson reads -0 as a whole number, which has no sign.
  if (isFloating(to)) return tryCastSql(`CASE ${number} WHEN '-0' THEN '0' ELSE ${number} END`, to);
  const long = `CASE WHEN NOT ${matches(number, "[.eE]")} THEN TRY_CAST(${number} AS BIGINT) END`;
  // Jackson takes a byte up to 255, and wraps it.
  if (to.kind === "byte")
    return bind(long, (value) =>
      tryCastSql(`CASE WHEN ${value} BETWEEN 128 AND 255 THEN ${value} - 256 ELSE ${value} END`, to),
    );
  if (isIntegral(to)) return tryCastSql(long, to);
  if (to.kind !== "timestamp") return castSql("NULL", to);
  return bind(long, (seconds) => {
    const raise = unmatched("A number read as a timestamp counts seconds, and this is too many", seconds);
    return `coalesce(try(${fromMicros(`${seconds} * ${MICROS_PER_SECOND}`, to)}), CASE WHEN ${seconds} IS NOT NULL THEN ${raise} END)`;
  });
}

function fromString(text: string, to: DataType): string {
  if (isFloating(to))
    return `CASE WHEN ${matches(text, "^(?:NaN|[+-]INF|[+-]?Infinity)$")} THEN ${tryCastSql(text, to)} END`;
  if (to.kind === "decimal") {
    return bind(
      `replace(${text}, ',', '')`,
      (number) => `CASE WHEN ${matches(number, JAVA_DECIMAL)} THEN ${numberToDecimal(number, to)} END`,
    );
  }
  if (to.kind === "binary")
    return `CASE WHEN ${matches(text, BASE64)} THEN from_base64(${text}) ELSE ${unmatched("This is not plain Base64", text)} END`;
  if (to.kind === "timestamp_ntz")
    return `CASE WHEN NOT ${matches(text, String.raw`\d[ T]\d.*[A-Za-z+-]`)} THEN ${parseMoment(text, to)} END`;
  return isDatetime(to) ? parseMoment(text, to) : castSql("NULL", to);
}
