// The Delta schema that Parquet files have as they are. Conversion rewrites nothing, so no cast can help.
import type { SchemaElement, SchemaTree } from "hyparquet";
import { DeltaformError } from "../../core/errors.js";
import {
  type DataType,
  type Field,
  formatType,
  type PrimitiveKind,
  type StructType,
} from "../../delta/types.js";

export const MAX_NESTING: number = 100;

const INTEGERS: Readonly<Record<string, DataType>> = {
  INT_8: { kind: "byte" },
  INT_16: { kind: "short" },
  INT_32: { kind: "integer" },
  INT_64: { kind: "long" },
  UINT_8: { kind: "short" },
  UINT_16: { kind: "integer" },
  UINT_32: { kind: "long" },
  UINT_64: { kind: "decimal", precision: 20, scale: 0 },
};

/** By annotation, or by physical type where there is none. */
const PRIMITIVES: Readonly<Record<string, PrimitiveKind>> = {
  BOOLEAN: "boolean",
  INT32: "integer",
  INT64: "long",
  INT96: "timestamp",
  FLOAT: "float",
  DOUBLE: "double",
  BYTE_ARRAY: "binary",
  FIXED_LEN_BYTE_ARRAY: "binary",
  BSON: "binary",
  STRING: "string",
  UTF8: "string",
  ENUM: "string",
  JSON: "string",
  DATE: "date",
  TIMESTAMP_MILLIS: "timestamp",
  TIMESTAMP_MICROS: "timestamp",
  NULL: "void",
};

/** Every field is nullable, since the next file may lack it. `file` is for messages. */
export function schemaOfFile(root: SchemaTree, file: string): StructType {
  const refuse = (node: SchemaTree, what: string): never => {
    throw new DeltaformError(
      "unsupported-type",
      `Column ${node.path.join(".")} of ${file} is ${what}, which a Delta table cannot read in place.`,
      { fix: "Load the files into a new table with a job instead, which writes them again." },
    );
  };
  const arrayOf = (element: DataType): DataType => ({ kind: "array", element, containsNull: true });
  const fieldType = (node: SchemaTree): DataType =>
    node.element.repetition_type === "REPEATED" ? arrayOf(valueType(node)) : valueType(node);

  function valueType(node: SchemaTree): DataType {
    const { element, children } = node;
    if (node.path.length > MAX_NESTING) refuse(node, `nested more than ${MAX_NESTING} levels deep`);
    if (element.type) return leafType(element) ?? refuse(node, `of the Parquet type ${describe(element)}`);
    const annotation = element.logical_type?.type ?? element.converted_type;
    const [middle] = children;
    if (!middle) return refuse(node, "an empty group");
    const [first, second] = middle.children;
    if (annotation === "LIST") {
      // In the older layouts, the repeated group is itself the element.
      const wraps = first && !second && !["array", `${element.name}_tuple`].includes(middle.element.name);
      return arrayOf(wraps ? fieldType(first) : valueType(middle));
    }
    if (annotation === "MAP" || annotation === "MAP_KEY_VALUE") {
      if (!first || !second) return refuse(node, "a map without values");
      return { kind: "map", key: fieldType(first), value: fieldType(second), valueContainsNull: true };
    }
    if (annotation !== "VARIANT") return structOf(node);
    return children.length === 2 && children.every((child) => child.element.name !== "typed_value")
      ? { kind: "variant" }
      : refuse(node, "a shredded variant");
  }

  function structOf({ children }: SchemaTree): StructType {
    const names = new Set<string>();
    const fields = children.map((child): Field => {
      const { name } = child.element;
      if (names.has(name.toLowerCase())) refuse(child, "there twice, counting any case as the same");
      names.add(name.toLowerCase());
      return { name, type: fieldType(child), nullable: true, metadata: {} };
    });
    return { kind: "struct", fields };
  }

  return structOf(root);
}

/** Undefined for a type that Delta lacks. */
export function leafType(element: SchemaElement): DataType | undefined {
  const { logical_type: logical, converted_type: converted } = element;
  if (logical?.type === "INTEGER") return INTEGERS[`${logical.isSigned ? "" : "U"}INT_${logical.bitWidth}`];
  if (logical?.type === "TIMESTAMP") {
    if (logical.unit === "NANOS") return undefined;
    return { kind: logical.isAdjustedToUTC ? "timestamp" : "timestamp_ntz" };
  }
  const name = logical?.type ?? converted ?? element.type ?? "";
  if (name === "DECIMAL") {
    const { precision = 0, scale = 0 } = logical?.type === "DECIMAL" ? logical : element;
    return precision >= 1 && precision <= 38 && scale <= precision
      ? { kind: "decimal", precision, scale }
      : undefined;
  }
  const kind = PRIMITIVES[name];
  return kind ? { kind } : INTEGERS[name];
}

function describe({ logical_type: logical, converted_type: converted, type }: SchemaElement): string {
  const name = logical?.type ?? converted ?? type;
  return logical && "unit" in logical ? `${name}(${logical.unit})` : `${name}`;
}

/** The fields of both, in order of first appearance. `file` is where `next` comes from. */
export function mergeFileSchemas(known: StructType, next: StructType, file: string): StructType {
  const conflict = (path: readonly string[], here: string, before: string): never => {
    throw new DeltaformError(
      "conflicting-schemas",
      `Column ${path.join(".")} is ${here} in ${file}, but ${before} in an earlier file.`,
      { fix: "Write the files again so that they agree, or load them into a new table with a job." },
    );
  };

  function mergeStructs(left: StructType, right: StructType, path: readonly string[]): StructType {
    const fields = new Map(left.fields.map((field) => [field.name.toLowerCase(), field]));
    for (const field of right.fields) {
      const { name } = field;
      const twin = fields.get(name.toLowerCase());
      // Some readers match a file's columns by exact name, and would see nulls.
      if (twin && twin.name !== name) conflict([...path, name], `spelt ${name}`, twin.name);
      fields.set(
        name.toLowerCase(),
        twin ? { ...twin, type: merge(twin.type, field.type, [...path, name]) } : field,
      );
    }
    return { kind: "struct", fields: [...fields.values()] };
  }

  function merge(left: DataType, right: DataType, path: readonly string[]): DataType {
    if (left.kind === "struct" && right.kind === "struct") return mergeStructs(left, right, path);
    if (left.kind === "array" && right.kind === "array")
      return { ...left, element: merge(left.element, right.element, [...path, "element"]) };
    if (left.kind === "map" && right.kind === "map") {
      const key = merge(left.key, right.key, [...path, "key"]);
      return { ...left, key, value: merge(left.value, right.value, [...path, "value"]) };
    }
    return formatType(left) === formatType(right)
      ? left
      : conflict(path, formatType(right), formatType(left));
  }

  return mergeStructs(known, next, []);
}
