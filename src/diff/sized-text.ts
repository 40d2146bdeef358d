// Delta stores char(n) and varchar(n) as string, with the declared type in a field's metadata. Spark puts
// the lengths of nested fields on the top-level column; the diff wants each on its own field.
import { RAW_TYPE_KEY, rawType, withFieldMetadata } from "../delta/column-rules.js";
import { walkFields } from "../delta/schema-walk.js";
import {
  type DataType,
  type Field,
  findField,
  formatName,
  formatType,
  type StructType,
} from "../delta/types.js";
import { parseDataType } from "../sql/data-type.js";

export function lengthsOnOwnFields(schema: StructType): StructType {
  const fields = schema.fields.map((field) => {
    const raw = rawType(field);
    if (raw === undefined) return field;
    const declared = parseDataType(raw);
    const type = copyLengths(field.type, declared.type);
    return withFieldMetadata({ ...field, type }, { [RAW_TYPE_KEY]: declared.rawType });
  });
  return { kind: "struct", fields };
}

export function lengthsOnTopLevel(schema: StructType): StructType {
  const fields = schema.fields.map((field) =>
    [...walkFields(field.type)].some((inner) => rawType(inner.field) !== undefined)
      ? withFieldMetadata(field, { [RAW_TYPE_KEY]: declaredType(field) })
      : field,
  );
  return { kind: "struct", fields };
}

/** The field's type as a manifest would spell it, lengths included. */
export function declaredType(field: Field): string {
  return rawType(field) ?? spell(field.type);
}

/** The n of a field that is char(n) or varchar(n) itself. */
export function lengthLimit(field: Field): number | undefined {
  const digits = /^(?:var)?char\((\d+)\)$/.exec(rawType(field) ?? "")?.[1];
  return digits === undefined ? undefined : Number(digits);
}

function spell(type: DataType): string {
  if (type.kind === "array") return `array<${spell(type.element)}>`;
  if (type.kind === "map") return `map<${spell(type.key)},${spell(type.value)}>`;
  if (type.kind !== "struct") return formatType(type);
  return `struct<${type.fields.map((field) => `${formatName(field.name)}:${declaredType(field)}`).join(",")}>`;
}

function copyLengths(type: DataType, declared: DataType): DataType {
  if (type.kind === "array" && declared.kind === "array") {
    return { ...type, element: copyLengths(type.element, declared.element) };
  }
  if (type.kind === "map" && declared.kind === "map") {
    return {
      ...type,
      key: copyLengths(type.key, declared.key),
      value: copyLengths(type.value, declared.value),
    };
  }
  if (type.kind !== "struct" || declared.kind !== "struct") return type;
  const fields = type.fields.map((field) => {
    const source = findField(declared, field.name);
    if (!source) return field;
    const copy = { ...field, type: copyLengths(field.type, source.type) };
    return withFieldMetadata(copy, { [RAW_TYPE_KEY]: rawType(source) });
  });
  return { kind: "struct", fields };
}
