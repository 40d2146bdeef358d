import { DeltaformError, messageOf } from "../core/errors.js";
import { RAW_TYPE_KEY } from "./column-rules.js";
import { isJsonObject, type JsonObject, parseJson, stringifyJson } from "./json.js";
import { type DataType, type Field, formatType, type PrimitiveKind, type StructType } from "./types.js";

const MAX_TYPE_DEPTH = 200;
const MAX_DECIMAL_PRECISION = 38;
const BOUNDED_STRING = /^(?:var)?char\(\s*\d+\s*\)$/;

const PRIMITIVES: readonly PrimitiveKind[] = [
  "boolean",
  "byte",
  "short",
  "integer",
  "long",
  "float",
  "double",
  "string",
  "binary",
  "date",
  "timestamp",
  "timestamp_ntz",
  "variant",
  "void",
];

/** The schema in a metaData action's `schemaString`. */
export function parseSchema(text: string): StructType {
  let json: unknown;
  try {
    json = parseJson(text);
  } catch (error) {
    throw invalidSchema(`it is not JSON (${messageOf(error)})`);
  }
  const type = parseType(json, []);
  if (type.kind !== "struct") throw invalidSchema("it is not a struct");
  return type;
}

export function serializeSchema(schema: StructType): string {
  return stringifyJson(structToJson(schema));
}

function parseType(json: unknown, path: readonly string[]): DataType {
  if (path.length > MAX_TYPE_DEPTH) throw invalidSchema(`it nests more than ${MAX_TYPE_DEPTH} levels deep`);
  if (typeof json === "string") return parseNamedType(json, path);
  if (!isJsonObject(json) || typeof json.type !== "string") {
    throw invalidSchema(path.length > 0 ? `column ${path.join(".")} has no type` : "it is not a struct");
  }
  switch (json.type) {
    case "struct":
      return parseStruct(json, path);
    case "array":
      return {
        kind: "array",
        element: parseType(json.elementType, [...path, "element"]),
        containsNull: json.containsNull !== false,
      };
    case "map":
      return {
        kind: "map",
        key: parseType(json.keyType, [...path, "key"]),
        value: parseType(json.valueType, [...path, "value"]),
        valueContainsNull: json.valueContainsNull !== false,
      };
    default:
      throw unsupportedType(json.type, path);
  }
}

function parseNamedType(name: string, path: readonly string[]): DataType {
  const kind = PRIMITIVES.find((primitive) => primitive === name);
  if (kind) return { kind };
  // Spark before 3.2 spelt void this way.
  if (name === "null") return { kind: "void" };
  if (BOUNDED_STRING.test(name)) return { kind: "string" };
  const decimal = /^decimal(?:\(\s*(\d+)\s*,\s*(\d+)\s*\))?$/.exec(name);
  const precision = Number(decimal?.[1] ?? 10);
  const scale = Number(decimal?.[2] ?? 0);
  if (!decimal || precision < 1 || precision > MAX_DECIMAL_PRECISION || scale > precision) {
    throw unsupportedType(name, path);
  }
  return { kind: "decimal", precision, scale };
}

function parseStruct(json: JsonObject, path: readonly string[]): StructType {
  if (!Array.isArray(json.fields)) throw invalidSchema("a struct has no list of fields");
  const fields = json.fields.map((field) => parseField(field, path));
  const names = new Set<string>();
  for (const { name } of fields) {
    if (names.has(name.toLowerCase()))
      throw invalidSchema(`it has column ${[...path, name].join(".")} twice`);
    names.add(name.toLowerCase());
  }
  return { kind: "struct", fields };
}

function parseField(json: unknown, parent: readonly string[]): Field {
  if (!isJsonObject(json) || typeof json.name !== "string") throw invalidSchema("a column has no name");
  const metadata = isJsonObject(json.metadata) ? json.metadata : {};
  const isBounded = typeof json.type === "string" && BOUNDED_STRING.test(json.type);
  return {
    name: json.name,
    type: parseType(json.type, [...parent, json.name]),
    nullable: json.nullable !== false,
    metadata: isBounded ? { ...metadata, [RAW_TYPE_KEY]: json.type } : metadata,
  };
}

function typeToJson(type: DataType): unknown {
  switch (type.kind) {
    case "struct":
      return structToJson(type);
    case "array":
      return { type: "array", elementType: typeToJson(type.element), containsNull: type.containsNull };
    case "map":
      return {
        type: "map",
        keyType: typeToJson(type.key),
        valueType: typeToJson(type.value),
        valueContainsNull: type.valueContainsNull,
      };
    default:
      return formatType(type);
  }
}

function structToJson({ fields }: StructType): JsonObject {
  return {
    type: "struct",
    fields: fields.map(({ name, type, nullable, metadata }) => ({
      name,
      type: typeToJson(type),
      nullable,
      metadata,
    })),
  };
}

function invalidSchema(reason: string): DeltaformError {
  return new DeltaformError("invalid-schema", `The table's schema is not valid: ${reason}.`, {
    fix: "Read an earlier version, or repair the table with the engine that wrote it.",
  });
}

function unsupportedType(name: string, path: readonly string[]): DeltaformError {
  return new DeltaformError(
    "unsupported-type",
    `Column ${path.join(".")} has the type ${name}, which deltaform does not support.`,
    { fix: "Use an engine that supports this type, or cast the column to a standard Delta type there." },
  );
}
