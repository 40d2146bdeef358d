import type { DataType, Field, StructType } from "./types.js";

export interface NestedField {
  readonly field: Field;
  /** Logical names from the root. Arrays and maps add `element`, `key` or `value`. */
  readonly path: readonly string[];
}

/** Every struct field at any depth, parents before their children. */
export function* walkFields(type: DataType, parent: readonly string[] = []): Iterable<NestedField> {
  if (type.kind === "array") yield* walkFields(type.element, [...parent, "element"]);
  else if (type.kind === "map") {
    yield* walkFields(type.key, [...parent, "key"]);
    yield* walkFields(type.value, [...parent, "value"]);
  } else if (type.kind === "struct") {
    for (const field of type.fields) {
      const path = [...parent, field.name];
      yield { field, path };
      yield* walkFields(field.type, path);
    }
  }
}

/** Whether the type, or any type inside it, passes the test. */
export function containsType(type: DataType, test: (type: DataType) => boolean): boolean {
  if (test(type)) return true;
  if (type.kind === "array") return containsType(type.element, test);
  if (type.kind === "map") return containsType(type.key, test) || containsType(type.value, test);
  return type.kind === "struct" && type.fields.some((field) => containsType(field.type, test));
}

/** Replaces every struct field at any depth, parents before their children. */
export function mapFields(struct: StructType, replace: (field: Field) => Field): StructType {
  const mapType = (type: DataType): DataType => {
    if (type.kind === "array") return { ...type, element: mapType(type.element) };
    if (type.kind === "map") return { ...type, key: mapType(type.key), value: mapType(type.value) };
    return type.kind === "struct" ? mapFields(type, replace) : type;
  };
  const fields = struct.fields.map((original) => {
    const field = replace(original);
    return { ...field, type: mapType(field.type) };
  });
  return { kind: "struct", fields };
}
