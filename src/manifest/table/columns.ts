import { COMMENT_KEY, columnComment, RAW_TYPE_KEY, rawType } from "../../delta/column-rules.js";
import {
  type DataType,
  type Field,
  formatType,
  quoteName,
  type StructType,
  sameName,
} from "../../delta/types.js";
import { parseDataType } from "../../sql/data-type.js";
import type { ColumnManifest, PartialColumn, Positioned } from "../model.js";
import { atMostOneOf, compact, isFirst, isSet, readName } from "../values.js";
import type { Value } from "../yaml/value.js";

type ParsedType = Pick<ColumnManifest, "type" | "rawType">;

/** A placeholder for a type that was reported as invalid, so that its column is still known by name. */
const UNKNOWN: ParsedType = { type: { kind: "void" } };
const BARE_STRUCT: RegExp = /\bstruct\b(?=[\s>]*$)/i;
const PLACEHOLDER = "struct<_:int>";

/** Expressions are not checked here, because that needs all of the columns. `readTable` checks them. */
export function readColumns(list: Value, isNested: boolean = false): ColumnManifest[] | undefined {
  const names = new Set<string>();
  const columns = list.list((item) => {
    const column = readColumn(item, isNested);
    if (!column || isFirst(names, column.name)) return column;
    return item
      .get("name")
      .error(
        "duplicate-name",
        `The column ${column.name} is declared twice.`,
        "Rename or remove one of the two. Case makes no difference.",
      );
  });
  checkMissingTypes(list, isNested);
  const formerNames = new Set<string>();
  for (const item of list.items()) {
    const former = item.get("renamedFrom");
    const name = former.text();
    // Renaming a column from its own name is how its case is changed.
    if (name === undefined || sameName(name, item.get("name").text() ?? name)) continue;
    if (names.has(name.toLowerCase())) {
      former.error(
        "conflicting-keys",
        `${name} is declared as a column, so no column can be renamed from it.`,
        "Remove renamedFrom, or rename first and add the new column in a later apply.",
      );
    } else if (!isFirst(formerNames, name)) {
      former.error("duplicate-name", `Two columns are renamed from ${name}.`, "Keep one of the two.");
    }
  }
  return columns;
}

/** Whether the list leaves the type of some column to the table or its job. */
export function isPartial(list: Value): boolean {
  return list.items().some((item) => !item.get("type").isWritten && item.get("comment").isWritten);
}

export function withoutUnknownTypes(columns: readonly ColumnManifest[]): PartialColumn[] {
  return columns.map(({ type, ...column }) => (type === UNKNOWN.type ? column : { ...column, type }));
}

/** With no comment in sight, a type has more likely been forgotten. */
function checkMissingTypes(list: Value, isNested: boolean): void {
  for (const item of list.items().filter((column) => !column.get("type").isWritten)) {
    const needsType = ["fields", "default", "generatedAlwaysAs", "identity"].some(
      (key) => item.get(key).isWritten,
    );
    if (!isNested && !needsType && isPartial(list)) continue;
    const otherwise =
      isNested || needsType ? "" : " A column whose job supplies its type needs a comment instead.";
    item.error(
      "missing-key",
      `The key type is missing from ${list.key}.`,
      `Add type, such as long or string.${otherwise}`,
    );
  }
}

/** Whether every column and field could be read, at least by name. */
export function namesAreKnown(list: Value): boolean {
  const isKnown = (item: Value): boolean => item.get("name").isUsable && namesAreKnown(item.get("fields"));
  return !list.isRejected && list.items().every(isKnown);
}

export function structOf(columns: readonly ColumnManifest[]): StructType {
  const fields = columns.map(
    ({ name, type, nullable, comment, rawType: raw }): Field => ({
      name,
      type,
      nullable: nullable ?? true,
      metadata: compact({ [COMMENT_KEY]: comment ?? undefined, [RAW_TYPE_KEY]: raw }),
    }),
  );
  return { kind: "struct", fields };
}

export function readType(value: Value, text: string | undefined = value.text()): ParsedType | undefined {
  if (text === undefined) return undefined;
  return value.attempt(
    () => parseDataType(text),
    'Write a Spark type, such as long, "decimal(12,2)" or array<string>.',
  );
}

function readColumn(item: Value, isNested: boolean): ColumnManifest | undefined {
  const name = readName(item.get("name"));
  const listed = readColumns(item.get("fields"), true);
  const parsed = readColumnType(item, listed);
  if (isNested) refuseComputedField(item);
  else atMostOneOf(item, ["default", "generatedAlwaysAs", "identity"]);
  const identity = readIdentity(item.get("identity"), parsed);
  if (name === undefined) return undefined;
  return compact({
    name,
    ...parsed,
    fields: listed ?? inlineFields(parsed.type, () => item.at("type")),
    nullable: item.get("nullable").flag(),
    comment: item.get("comment").textOrNull(),
    default: item.get("default").textOrNull(),
    generatedAlwaysAs: item.get("generatedAlwaysAs").textOrNull(),
    identity,
    renamedFrom: readName(item.get("renamedFrom")),
    at: item.at,
  });
}

function readColumnType(item: Value, listed: readonly ColumnManifest[] | undefined): ParsedType {
  const [type, fields] = [item.get("type"), item.get("fields")];
  const text = type.text();
  if (text === undefined) return UNKNOWN;
  if (!BARE_STRUCT.test(text)) {
    const parsed = readType(type);
    if (parsed && listed) {
      fields.keyError(
        "conflicting-keys",
        `fields does not go with the type ${text}.`,
        "Make the type struct or array<struct>, or remove fields.",
      );
    }
    return parsed ?? UNKNOWN;
  }
  if (!fields.isWritten)
    type.error(
      "missing-key",
      "A struct needs its fields.",
      "List them under fields, or write struct<name:type>.",
    );
  const parsed = listed && readType(type, text.replace(BARE_STRUCT, PLACEHOLDER));
  if (!parsed) return UNKNOWN;
  const struct = structOf(listed);
  // Parsed again for Spark's spelling, which is the one that the table stores.
  const sized = parsed.rawType?.replace(PLACEHOLDER, () => withLengths(struct));
  return { type: withStruct(parsed.type, struct), rawType: sized && readType(type, sized)?.rawType };
}

function withLengths(type: DataType): string {
  if (type.kind === "array") return `array<${withLengths(type.element)}>`;
  if (type.kind === "map") return `map<${withLengths(type.key)},${withLengths(type.value)}>`;
  if (type.kind !== "struct") return formatType(type);
  const fields = type.fields.map(
    (field) => `${quoteName(field.name)}:${rawType(field) ?? withLengths(field.type)}`,
  );
  return `struct<${fields.join(",")}>`;
}

function withStruct(type: DataType, struct: StructType): DataType {
  if (type.kind === "array") return { ...type, element: withStruct(type.element, struct) };
  return type.kind === "map" ? { ...type, value: withStruct(type.value, struct) } : struct;
}

/** The fields of a struct that is spelt out in its type. */
function inlineFields(type: DataType, at: Positioned["at"]): ColumnManifest[] | undefined {
  if (type.kind === "array") return inlineFields(type.element, at);
  if (type.kind === "map") return inlineFields(type.value, at);
  if (type.kind !== "struct") return undefined;
  return type.fields.map((field) =>
    compact({
      name: field.name,
      type: field.type,
      rawType: rawType(field),
      fields: inlineFields(field.type, at),
      nullable: field.nullable ? undefined : false,
      comment: columnComment(field),
      at,
    }),
  );
}

function refuseComputedField(field: Value): void {
  for (const value of ["default", "generatedAlwaysAs", "identity"]
    .map((key) => field.get(key))
    .filter(isSet)) {
    value.keyError(
      "conflicting-keys",
      `Delta has no ${value.key} for a field inside a struct.`,
      "Remove it, or make the field a column.",
    );
  }
}

function readIdentity(identity: Value, parsed: ParsedType): ColumnManifest["identity"] {
  if (!identity.isUsable) return undefined;
  if (parsed !== UNKNOWN && parsed.type.kind !== "long") {
    identity.keyError(
      "conflicting-keys",
      `An identity column cannot be of type ${formatType(parsed.type)}.`,
      "Make its type long.",
    );
  }
  const step = readLong(identity.get("step")) ?? 1n;
  if (step === 0n)
    identity.get("step").error("invalid-value", "step cannot be 0.", "Make it 1, or any other whole number.");
  return {
    generated: identity.get("generated").choice() ?? "always",
    start: readLong(identity.get("start")) ?? 1n,
    step,
  };
}

function readLong(value: Value): bigint | undefined {
  const text = value.text();
  if (text === undefined) return undefined;
  const long = /^[+-]?\d{1,19}$/.test(text) ? BigInt(text) : undefined;
  if (long !== undefined && BigInt.asIntN(64, long) === long) return long;
  return value.error(
    "invalid-value",
    `${value.key} cannot be ${text}.`,
    "Give a whole number that fits in 64 bits, in plain digits.",
  );
}
