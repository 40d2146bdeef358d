// Reading a field of a struct, an element of an array or a value of a map.
import { didYouMean } from "../../core/suggest.js";
import { listSome } from "../../core/text.js";
import { charLength } from "../../delta/column-rules.js";
import { type Field, findField, formatName, type MapType, type StructType } from "../../delta/types.js";
import { fieldSql, mapElements } from "../duckdb/nested.js";
import { raiseSql } from "../runtime-error.js";
import type { Call, SqlFunction } from "../typing/call.js";
import { arrayOf, describeType, INTEGER, isIntegral, LONG, STRING } from "../typing/sql-type.js";
import { type Emit, literal, operation, type Typed } from "../typing/typed.js";
import type { Functions } from "./define.js";

/** `node.name`: a struct's field, that field of each struct in an array, or a map's value. */
export function extractField(call: Call, node: Typed, name: string): Typed {
  const { type } = node;
  if (type.kind === "struct") {
    const field = fieldOf(call, type, name);
    if (node.kind === "column")
      return { ...node, type: field.type, path: [...node.path, field.name], charLength: charLength(field) };
    return operation(field.type, [node], (sql) => fieldSql(sql, field.name));
  }
  if (type.kind === "array" && type.element.kind === "struct") {
    const field = fieldOf(call, type.element, name);
    return operation(
      arrayOf(field.type),
      [node],
      mapElements((element) => fieldSql(element, field.name)),
    );
  }
  if (type.kind === "map") return mapValue(call.with(node, literal(STRING, name)), type);
  // A source column that is null throughout, such as `before` in a batch of inserts, has no type yet.
  if (type.kind === "void") return literal(type, null);
  throw call.error("type-mismatch", `A value of type ${describeType(type)} has no field ${formatName(name)}`);
}

function fieldOf(call: Call, struct: StructType, name: string): Field {
  const field = findField(struct, name);
  if (field) return field;
  const names = struct.fields.map((each) => formatName(each.name));
  throw call.error(
    "unknown-column",
    `There is no field ${formatName(name)}`,
    didYouMean(name, names) ?? `The fields are ${listSome(names, 10)}.`,
  );
}

function mapValue(call: Call, type: MapType): Typed {
  return operation(
    type.value,
    [call.arg(0), call.argAs(1, type.key)],
    (map, key) => `map_extract_value(${map}, ${key})`,
  );
}

function outOfBounds(array: string, index: string): string {
  const message = [
    "The index ",
    { sql: index },
    " is outside an array of length ",
    { sql: `len(${array})` },
    ".",
  ];
  return raiseSql("invalid-index", message, "Use get or try_element_at to get null instead.");
}

function element(call: Call, emit: Emit, fallible: boolean): Typed {
  const { type } = call.arg(0);
  if (type.kind !== "array") throw call.wrongType(0, "an array or a map");
  return operation(type.element, [call.arg(0), call.cast(call.argAs(1, INTEGER), LONG)], emit, { fallible });
}

const subscript: SqlFunction = (call) => {
  const [target, key] = [call.arg(0), call.arg(1)];
  const { type } = target;
  if (type.kind === "map") return mapValue(call, type);
  if (
    type.kind === "struct" ||
    (type.kind === "array" && type.element.kind === "struct" && key.type.kind === "string")
  ) {
    return extractField(call, target, call.text(1, "field name"));
  }
  if (type.kind === "array" && !isIntegral(key.type) && key.type.kind !== "void")
    throw call.wrongType(1, "a whole number");
  const emit: Emit = (array, index) =>
    `CASE WHEN len(${array}) <= ${index} OR (${index} < 0 AND ${array} IS NOT NULL) THEN ${outOfBounds(array, index)} ELSE list_extract(${array}, ${index} + 1) END`;
  return element(call, emit, true);
};

/** Counts from 1, or back from -1. */
function elementAt(orNull: boolean): SqlFunction {
  return (call) => {
    call.arity(2);
    const { type } = call.arg(0);
    if (type.kind === "map") return mapValue(call, type);
    const emit: Emit = (array, index) => {
      const zero = `WHEN ${index} = 0 AND ${array} IS NOT NULL THEN ${raiseSql("invalid-index", `${call.name} counts from 1, so there is no index 0.`)}`;
      return `CASE ${zero} WHEN abs(${index}) > len(${array}) THEN ${orNull ? "NULL" : outOfBounds(array, index)} ELSE list_extract(${array}, ${index}) END`;
    };
    return element(call, emit, true);
  };
}

export const ACCESS: Functions = {
  "[]": subscript,
  element_at: elementAt(false),
  try_element_at: elementAt(true),
  get: (call) => {
    call.arity(2);
    return element(
      call,
      (array, index) => `CASE WHEN ${index} >= 0 THEN list_extract(${array}, ${index} + 1) END`,
      false,
    );
  },
};
