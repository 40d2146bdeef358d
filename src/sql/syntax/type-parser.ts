import { didYouMean } from "../../core/suggest.js";
import { RAW_TYPE_KEY } from "../../delta/column-rules.js";
import { type DataType, type Field, formatName, type PrimitiveKind } from "../../delta/types.js";
import { MAX_DECIMAL_PRECISION } from "../limits.js";
import type { Cursor } from "./cursor.js";

export interface ParsedType {
  readonly type: DataType;
  /** The type as Spark spells it, with the lengths of char and varchar. */
  readonly spelling: string;
  /** Whether it holds a char or varchar outside any struct, whose fields carry their own lengths. */
  readonly hasLength: boolean;
}

/** Each kind's names; the first is the one that Spark prints. */
const NAMES: Readonly<Record<PrimitiveKind, readonly string[]>> = {
  boolean: ["boolean"],
  byte: ["tinyint", "byte"],
  short: ["smallint", "short"],
  integer: ["int", "integer"],
  long: ["bigint", "long"],
  float: ["float", "real"],
  double: ["double"],
  string: ["string"],
  binary: ["binary"],
  date: ["date"],
  timestamp: ["timestamp", "timestamp_ltz"],
  timestamp_ntz: ["timestamp_ntz"],
  variant: ["variant"],
  void: ["void"],
};

const PRIMITIVES: ReadonlyMap<string, PrimitiveKind> = new Map(
  Object.entries(NAMES).flatMap(([kind, names]) => names.map((name) => [name, kind as PrimitiveKind])),
);

const FOREIGN_NAMES: ReadonlyMap<string, string> = new Map([
  ["text", "string"],
  ["str", "string"],
  ["uuid", "string"],
  ["bool", "boolean"],
  ["datetime", "timestamp"],
  ["timestamptz", "timestamp"],
  ["int32", "integer"],
  ["int64", "long"],
  ["float64", "double"],
  ["number", "decimal(p,s) or double"],
  ["bytes", "binary"],
  ["blob", "binary"],
  ["json", "variant or string"],
]);

export function parseType(cursor: Cursor): ParsedType {
  const { offset, kind } = cursor.peek();
  if (kind !== "word") throw cursor.unexpected("a type");
  const name = cursor.next().value.toLowerCase();
  const primitive = PRIMITIVES.get(name);
  if (name === "timestamp" && cursor.accept("without", "time", "zone")) return plain("timestamp_ntz");
  if (primitive) return plain(primitive);
  switch (name) {
    case "decimal":
    case "dec":
    case "numeric":
      return parseDecimal(cursor, offset);
    case "char":
    case "character":
    case "varchar":
      return parseSizedText(cursor, name === "varchar" ? name : "char");
    case "array":
      return cursor.nested(() => parseArray(cursor));
    case "map":
      return cursor.nested(() => parseMap(cursor));
    case "struct":
      return cursor.nested(() => parseStruct(cursor));
    default: {
      const known = [...PRIMITIVES.keys(), "decimal", "varchar", "array", "map", "struct"];
      const foreign = FOREIGN_NAMES.get(name);
      const fix = foreign ? `Use ${foreign}.` : didYouMean(name, known);
      throw cursor.fail(`"${name}" is not a type that Delta tables can hold`, fix, offset);
    }
  }
}

/** A type, or the fields of a struct on their own, as in `id int, name string`. */
export function parseSchema(cursor: Cursor): ParsedType {
  const isField = cursor.peek(1).kind === "word" && cursor.keyword(1) !== "without";
  return isField ? parseFields(cursor, false) : parseType(cursor);
}

function plain(kind: PrimitiveKind): ParsedType {
  return { type: { kind }, spelling: NAMES[kind][0] ?? kind, hasLength: false };
}

function parseSize(cursor: Cursor): number {
  const { kind, value } = cursor.peek();
  if (kind !== "number" || !/^\d{1,9}$/.test(value)) throw cursor.unexpected("a whole number");
  return Number(cursor.next().value);
}

function parseDecimal(cursor: Cursor, offset: number): ParsedType {
  let [precision, scale] = [10, 0];
  if (cursor.accept("(")) {
    precision = parseSize(cursor);
    if (cursor.accept(",")) scale = parseSize(cursor);
    cursor.expect(")");
  }
  const spelling = `decimal(${precision},${scale})`;
  if (precision < 1 || precision > MAX_DECIMAL_PRECISION || scale > precision) {
    const fix = `Give a precision from 1 to ${MAX_DECIMAL_PRECISION}, and a scale no larger than it.`;
    throw cursor.fail(`There is no type ${spelling}`, fix, offset);
  }
  return { type: { kind: "decimal", precision, scale }, spelling, hasLength: false };
}

function parseSizedText(cursor: Cursor, name: string): ParsedType {
  if (!cursor.accept("(")) throw cursor.fail(`${name} needs a length`, `Write ${name}(20), or string.`);
  const length = parseSize(cursor);
  cursor.expect(")");
  return { type: { kind: "string" }, spelling: `${name}(${length})`, hasLength: true };
}

function parseArray(cursor: Cursor): ParsedType {
  cursor.expect("<");
  const { type, spelling, hasLength } = parseType(cursor);
  cursor.expect(">");
  return {
    type: { kind: "array", element: type, containsNull: true },
    spelling: `array<${spelling}>`,
    hasLength,
  };
}

function parseMap(cursor: Cursor): ParsedType {
  cursor.expect("<");
  const key = parseType(cursor);
  cursor.expect(",");
  const value = parseType(cursor);
  cursor.expect(">");
  return {
    type: { kind: "map", key: key.type, value: value.type, valueContainsNull: true },
    spelling: `map<${key.spelling},${value.spelling}>`,
    hasLength: key.hasLength || value.hasLength,
  };
}

function parseStruct(cursor: Cursor): ParsedType {
  if (cursor.keyword() === "<>" || (cursor.keyword() === "<" && cursor.keyword(1) === ">")) {
    throw cursor.fail("A struct needs at least one field", "List them, as in struct<id:long>.");
  }
  cursor.expect("<");
  const struct = parseFields(cursor, true);
  cursor.expect(">");
  return struct;
}

function parseFields(cursor: Cursor, takesColons: boolean): ParsedType {
  const seen = new Set<string>();
  const parsed = cursor.list(() => parseField(cursor, seen, takesColons));
  return {
    type: { kind: "struct", fields: parsed.map(({ field }) => field) },
    spelling: `struct<${parsed.map(({ field, spelling }) => `${formatName(field.name)}:${spelling}`).join(",")}>`,
    hasLength: false,
  };
}

function parseField(
  cursor: Cursor,
  seen: Set<string>,
  takesColon: boolean,
): { field: Field; spelling: string } {
  const { offset } = cursor.peek();
  const name = cursor.name();
  if (seen.has(name.toLowerCase())) throw cursor.fail(`The field ${name} appears twice`, undefined, offset);
  seen.add(name.toLowerCase());
  if (takesColon) cursor.accept(":");
  const { type, spelling, hasLength } = parseType(cursor);
  const nullable = !cursor.accept("not", "null");
  const metadata = {
    ...(cursor.accept("comment") && { comment: cursor.string() }),
    ...(hasLength && { [RAW_TYPE_KEY]: spelling }),
  };
  return { field: { name, type, nullable, metadata }, spelling };
}
