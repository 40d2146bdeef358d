// JSON text and variants. Their SQL is in ../duckdb/json.
import { RAW_TYPE_KEY } from "../../delta/column-rules.js";
import { containsType, walkFields } from "../../delta/schema-walk.js";
import type { DataType } from "../../delta/types.js";
import { fromJson } from "../duckdb/json/from-json.js";
import { getJsonObject } from "../duckdb/json/get-json-object.js";
import { parseVariant } from "../duckdb/json/parse-variant.js";
import { toJson } from "../duckdb/json/to-json.js";
import { variantGet } from "../duckdb/json/variant-get.js";
import { MAX_JSON_COLLECTIONS, MAX_JSON_NESTING } from "../limits.js";
import { Cursor } from "../syntax/cursor.js";
import { EVERY_ELEMENT, parseJsonPath, parseVariantPath } from "../syntax/json-path.js";
import { parseSchema } from "../syntax/type-parser.js";
import type { Call, SqlFunction } from "../typing/call.js";
import {
  arrayOf,
  childTypes,
  describeType,
  isIntegral,
  mapOf,
  STRING,
  structOf,
} from "../typing/sql-type.js";
import { constantText, isOperation, operation, type Typed } from "../typing/typed.js";
import { type Functions, named } from "./define.js";

const VARIANT: DataType = { kind: "variant" };
const CONTAINERS: readonly string[] = ["struct", "array", "map"];
const FALLIBLE = { fallible: true };

const getJsonObjectCall: SqlFunction = (call) => {
  call.arity(2);
  const path = pathOf(call, parseJsonPath);
  const every = path.indexOf(EVERY_ELEMENT);
  if (every !== path.lastIndexOf(EVERY_ELEMENT) || typeof path[every - 1] === "number")
    throw call.unsupported("with [*] twice or straight after an index", "Use from_json and transform.");
  return operation(STRING, [call.argAs(0, STRING)], (text) => getJsonObject(text, path), FALLIBLE);
};

const fromJsonCall: SqlFunction = (call) => {
  call.arity(2, 3);
  const type = typeOf(call, 1, "schema");
  const failsFast = optionOf(call, 2, "mode", ["PERMISSIVE", "FAILFAST"]) === "FAILFAST";
  const text = call.argAs(0, STRING);
  // Versions of Spark 4 differ in what this makes of malformed text.
  if (type.kind === "variant")
    throw call.unsupported("for a lone variant", "Use parse_json or try_parse_json.");
  if (
    !CONTAINERS.includes(type.kind) ||
    containsType(type, (part) => part.kind === "map" && part.key.kind !== "string")
  ) {
    const problem = `from_json reads a struct, an array or a map with string keys, not ${describeType(type)}`;
    throw call.error("type-mismatch", problem);
  }
  if (type.kind === "struct" && type.fields.some(({ name }) => name === "_corrupt_record"))
    throw call.unsupported("with the field _corrupt_record", "Keep the text in a column of its own.");
  return operation(type, [text], (sql) => fromJson(sql, type, failsFast), FALLIBLE);
};

const toJsonCall: SqlFunction = (call) => {
  call.arity(1, 2);
  const type = call.storable(call.arg(0).type);
  if (![...CONTAINERS, "variant"].includes(type.kind))
    throw call.wrongType(0, "a struct, an array, a map or a variant");
  const isKey = (key: DataType): boolean =>
    isIntegral(key) || ["string", "boolean", "void"].includes(key.kind);
  if (containsType(type, (part) => part.kind === "map" && !isKey(part.key)))
    throw call.unsupported(
      "for a map whose keys are not strings, whole numbers or booleans",
      "Cast them to strings.",
    );
  checkNesting(call, type);
  const keepsNullFields = optionOf(call, 1, "ignoreNullFields", ["true", "false"]) === "false";
  return operation(STRING, [call.arg(0)], (sql) => toJson(sql, type, keepsNullFields));
};

const parseJsonCall: SqlFunction = (call) => {
  call.arity(1);
  const orNull = call.name.startsWith("try_");
  return operation(VARIANT, [call.argAs(0, STRING)], (text) => parseVariant(text, orNull), FALLIBLE);
};

const variantGetCall: SqlFunction = (call) => {
  call.arity(2, 3);
  const path = pathOf(call, parseVariantPath);
  const type = call.args.length > 2 ? typeOf(call, 2, "type") : VARIANT;
  if (containsType(type, ({ kind }) => kind === "map"))
    throw call.unsupported("for maps", "Get the value as a string, and read that with from_json.");
  const orNull = call.name.startsWith("try_");
  return operation(type, [call.argAs(0, VARIANT)], (sql) => variantGet(sql, path, type, orNull), FALLIBLE);
};

function pathOf<Step>(call: Call, parse: (path: string) => Step[] | undefined): Step[] {
  const text = call.text(1, "path");
  const path = parse(text);
  if (!path)
    throw call.unsupported(`with the path "${text.slice(0, 60)}"`, "Write it as in $.items[0].name.");
  checkLimit(call, path.length, MAX_JSON_NESTING, "steps in its path");
  return path;
}

function typeOf(call: Call, index: number, what: string): DataType {
  const cursor = new Cursor(call.text(index, what), "invalid-type");
  const { type, hasLength } = parseSchema(cursor);
  cursor.expectEnd();
  const isSized = hasLength || [...walkFields(type)].some(({ field }) => RAW_TYPE_KEY in field.metadata);
  if (isSized || containsType(type, ({ kind }) => kind === "void"))
    throw call.unsupported("for char, varchar or void", "Use string.");
  checkNesting(call, type);
  return asNullable(type);
}

function asNullable(type: DataType): DataType {
  if (type.kind === "array") return arrayOf(asNullable(type.element));
  if (type.kind === "map") return mapOf(asNullable(type.key), asNullable(type.value));
  if (type.kind !== "struct") return type;
  return structOf(type.fields.map((field) => ({ name: field.name, type: asNullable(field.type) })));
}

function checkNesting(call: Call, type: DataType): void {
  const depth = (part: DataType, kinds: readonly string[]): number =>
    childTypes(part).reduce((most, child) => Math.max(most, depth(child, kinds)), 0) +
    Number(kinds.includes(part.kind));
  checkLimit(call, depth(type, CONTAINERS), MAX_JSON_NESTING, "levels of nesting");
  checkLimit(call, depth(type, ["array", "map"]), MAX_JSON_COLLECTIONS, "levels of arrays and maps");
}

function checkLimit(call: Call, count: number, most: number, what: string): void {
  if (count > most)
    throw call.error(
      "expression-too-large",
      `${call.name} takes at most ${most} ${what}`,
      "Do a part of it in another call.",
    );
}

/** The value of the one option that is supported, as `choices` spells it. */
function optionOf(call: Call, index: number, name: string, choices: readonly string[]): string | undefined {
  const options = call.args[index];
  if (!options) return undefined;
  const listed = (list: Typed): (string | undefined)[] =>
    list.kind === "operation" ? list.args.map(constantText) : [];
  const [keys = [], values = []] = isOperation(options, "map") ? options.args.map(listed) : [];
  const choice = choices.find((known) => known.toLowerCase() === values[0]?.toLowerCase());
  if (keys.length === 1 && keys[0]?.toLowerCase() === name.toLowerCase() && choice) return choice;
  throw call.unsupported(
    `with other options than ${choices.map((known) => `map('${name}', '${known}')`).join(" or ")}`,
  );
}

export const JSON_FUNCTIONS: Functions = {
  get_json_object: getJsonObjectCall,
  from_json: fromJsonCall,
  to_json: toJsonCall,
  ...named("parse_json try_parse_json", parseJsonCall),
  ...named("variant_get try_variant_get", variantGetCall),
};
