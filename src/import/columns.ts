// A schema as a manifest's `columns`.
import { DeltaformError } from "../core/errors.js";
import {
  columnComment,
  columnDefault,
  columnIdentity,
  columnInvariant,
  generationExpression,
  rawType,
} from "../delta/column-rules.js";
import { containsType, walkFields } from "../delta/schema-walk.js";
import { type DataType, type Field, findField, formatType, type StructType } from "../delta/types.js";
import { declaredType, lengthsOnOwnFields } from "../diff/sized-text.js";
import { formatColumnPath } from "../sql/column-path.js";
import { referencedPaths } from "../sql/parse.js";
import type { YamlMap } from "./yaml-text.js";

/** Hears of what the table has and no manifest can say, in words such as "the constraint positive". */
export type LeaveOut = (what: string) => void;

/** A longer struct reads better as a list of fields. */
const MAX_INLINE_TYPE = 60;

export function declareColumns(
  schema: StructType,
  leaveOut: LeaveOut,
): { readonly columns: readonly YamlMap[]; readonly undeclaredColumns?: "keep" } {
  const columns = lengthsOnOwnFields(schema).fields.flatMap((field): YamlMap[] => {
    if (!isDeclarable(field)) {
      leaveOut(`the column ${formatColumnPath([field.name])}, for a blank name or an empty struct`);
      return [];
    }
    noteUndeclarableRules(field, leaveOut);
    return [{ ...declareField(field, false), ...valueRule(field, schema, leaveOut) }];
  });
  const isPartial = columns.length > 0 && columns.length < schema.fields.length;
  return { columns, undeclaredColumns: isPartial ? "keep" : undefined };
}

/** Whether the loader would accept the expression: it parses, and names only columns of the schema. */
export function isDeclarableSql(text: string, schema: StructType): boolean {
  try {
    return referencedPaths(text).every((path) => leadsInto(schema, path));
  } catch (error) {
    if (error instanceof DeltaformError) return false;
    throw error;
  }
}

function leadsInto(type: DataType, [name, ...rest]: readonly string[]): boolean {
  if (name === undefined || type.kind !== "struct") return true;
  const field = findField(type, name);
  return field !== undefined && leadsInto(field.type, rest);
}

function isDeclarable(field: Field): boolean {
  const names = [field.name, ...Array.from(walkFields(field.type), (inner) => inner.field.name)];
  const hasEmptyStruct = containsType(
    field.type,
    (type) => type.kind === "struct" && type.fields.length === 0,
  );
  return !hasEmptyStruct && names.every((name) => name.trim() !== "");
}

/** Inside an array or map Delta does not enforce NOT NULL, so a manifest may not ask for it. */
function declareField(
  field: Field,
  inCollection: boolean,
): Record<string, YamlMap[] | string | boolean | undefined> {
  const listed = listedStruct(field, inCollection);
  return {
    name: field.name,
    type: listed ? withBareStruct(field.type) : declaredType(field),
    nullable: field.nullable || inCollection ? undefined : false,
    comment: columnComment(field) || undefined,
    fields: listed?.fields.map((inner) => declareField(inner, inCollection || field.type.kind !== "struct")),
  };
}

/** The struct that the field holds, unless its type can say all there is to say of it. */
function listedStruct(field: Field, inCollection: boolean): StructType | undefined {
  let struct = field.type;
  while (struct.kind === "array" || struct.kind === "map")
    struct = struct.kind === "array" ? struct.element : struct.value;
  // A map with sized keys is stored as one text, with its struct inside.
  if (struct.kind !== "struct" || rawType(field) !== undefined) return undefined;
  const hasComments = [...walkFields(struct)].some((inner) => columnComment(inner.field));
  const hasNotNull = !inCollection && hasEnforcedNotNull(field.type);
  return hasComments || hasNotNull || declaredType(field).length > MAX_INLINE_TYPE ? struct : undefined;
}

function hasEnforcedNotNull(type: DataType): boolean {
  return (
    type.kind === "struct" && type.fields.some((field) => !field.nullable || hasEnforcedNotNull(field.type))
  );
}

function withBareStruct(type: DataType): string {
  if (type.kind === "array") return `array<${withBareStruct(type.element)}>`;
  if (type.kind !== "map") return type.kind === "struct" ? "struct" : formatType(type);
  const key = declaredType({ name: "key", type: type.key, nullable: false, metadata: {} });
  return `map<${key},${withBareStruct(type.value)}>`;
}

/** Where the column's values come from when a row gives none. A manifest holds one such rule at most. */
function valueRule(field: Field, schema: StructType, leaveOut: LeaveOut): Record<string, YamlMap | string> {
  const identity = columnIdentity(field);
  if (identity) {
    const { allowExplicitInsert, start, step } = identity;
    const generated = allowExplicitInsert ? "byDefault" : "always";
    return {
      identity: { generated, start: start === 1n ? undefined : start, step: step === 1n ? undefined : step },
    };
  }
  const generation = generationExpression(field);
  const [key, text, scope] =
    generation === undefined
      ? ["default", columnDefault(field), { ...schema, fields: [] }]
      : ["generatedAlwaysAs", generation, schema];
  if (text === undefined) return {};
  if (isDeclarableSql(text, scope)) return { [key]: text };
  leaveOut(`the ${key} of ${formatColumnPath([field.name])}: ${text}`);
  return {};
}

function noteUndeclarableRules(column: Field, leaveOut: LeaveOut): void {
  for (const { field, path } of walkFields({ kind: "struct", fields: [column] })) {
    const invariant = columnInvariant(field);
    if (invariant !== undefined) leaveOut(`the invariant of ${formatColumnPath(path)}: ${invariant}`);
    if ("__COLLATIONS" in field.metadata) leaveOut(`the collation of ${formatColumnPath(path)}`);
  }
  if (containsType(column.type, forbidsNullInside))
    leaveOut(`NOT NULL inside the arrays and maps of ${formatColumnPath([column.name])}`);
}

function forbidsNullInside(type: DataType): boolean {
  if (type.kind !== "array" && type.kind !== "map") return false;
  const allowsNull = type.kind === "array" ? type.containsNull : type.valueContainsNull;
  return !allowsNull || [...walkFields(type)].some(({ field }) => !field.nullable);
}
