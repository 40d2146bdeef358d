// Small pieces of Spark SQL: types, nested values and errors.
import type { ErrorCode } from "../../core/error-codes.js";
import { containsType } from "../../delta/schema-walk.js";
import { type DataType, formatType, quoteName } from "../../delta/types.js";
import { withVariable } from "../duckdb/sharing.js";
import { type MessagePart, raisedParts, SHOWN_VALUE_LENGTH } from "../runtime-error.js";
import { sparkString } from "../spark-text.js";
import { arrayOf, structOf } from "../typing/sql-type.js";

type Part = (sql: string, type: DataType, position: number) => string;

export const ENTRY_FIELDS = ["__map_key", "__map_value"] as const;

export function sparkType(type: DataType): string {
  switch (type.kind) {
    case "array":
      return `array<${sparkType(type.element)}>`;
    case "map":
      return `map<${sparkType(type.key)}, ${sparkType(type.value)}>`;
    case "struct":
      return `struct<${type.fields.map((field) => `${quoteName(field.name)}: ${sparkType(field.type)}`).join(", ")}>`;
    default:
      return formatType(type);
  }
}

export function cast(sql: string, type: DataType): string {
  return `CAST(${sql} AS ${sparkType(type)})`;
}

export function tryCast(sql: string, type: DataType): string {
  return `try_cast(${sql} AS ${sparkType(type)})`;
}

export function nullOf(type: DataType): string {
  return cast("NULL", type);
}

export function matches(sql: string, pattern: string): string {
  return `(${sql} RLIKE ${sparkString(pattern)})`;
}

export function field(sql: string, name: string): string {
  return `(${sql}).${quoteName(name)}`;
}

export function struct(fields: readonly { name: string; sql: string }[]): string {
  return `named_struct(${fields.map(({ name, sql }) => `${sparkString(name)}, ${sql}`).join(", ")})`;
}

export function lambda(body: (variable: string) => string): string {
  return withVariable((variable) => `${variable} -> ${body(variable)}`);
}

export function mapEntries(
  sql: string,
  key: (sql: string) => string,
  value: (sql: string) => string,
): string {
  return `map_from_arrays(transform(map_keys(${sql}), ${lambda(key)}), transform(map_values(${sql}), ${lambda(value)}))`;
}

/** The value with each of its direct parts replaced, and null where it was null. */
export function mapParts(sql: string, type: DataType, part: Part): string {
  if (type.kind === "array") return `transform(${sql}, ${lambda((item) => part(item, type.element, 0))})`;
  if (type.kind === "map")
    return mapEntries(
      sql,
      (key) => part(key, type.key, 0),
      (value) => part(value, type.value, 1),
    );
  if (type.kind !== "struct") return sql;
  const fields = type.fields.map(({ name, type: own }, position) => ({
    name,
    sql: part(field(sql, name), own, position),
  }));
  return `CASE WHEN ${sql} IS NOT NULL THEN ${struct(fields)} END`;
}

/** Replaces the values, at any depth, whose types pass the test. */
export function mapLeaves(
  sql: string,
  type: DataType,
  test: (type: DataType) => boolean,
  leaf: (sql: string, type: DataType) => string,
): string {
  if (test(type)) return leaf(sql, type);
  return containsType(type, test)
    ? mapParts(sql, type, (part, own) => mapLeaves(part, own, test, leaf))
    : sql;
}

/** Spark cannot compare maps, so each becomes the sorted list of its entries. `assignToSpark` turns them back. */
export function withSortedEntries(sql: string, type: DataType): string {
  return mapLeaves(
    sql,
    type,
    ({ kind }) => kind === "map",
    (map, own) => {
      if (own.kind !== "map") return map;
      const entry = (item: string): string =>
        struct([
          { name: ENTRY_FIELDS[0], sql: `${item}.key` },
          { name: ENTRY_FIELDS[1], sql: withSortedEntries(`${item}.value`, own.value) },
        ]);
      return `sort_array(transform(map_entries(${map}), ${lambda(entry)}))`;
    },
  );
}

/** The type that `withSortedEntries` gives. */
export function typeWithEntries(type: DataType): DataType {
  if (type.kind === "array") return arrayOf(typeWithEntries(type.element));
  if (type.kind === "struct")
    return structOf(type.fields.map(({ name, type: own }) => ({ name, type: typeWithEntries(own) })));
  if (type.kind !== "map") return type;
  return arrayOf(
    structOf([
      { name: ENTRY_FIELDS[0], type: type.key },
      { name: ENTRY_FIELDS[1], type: typeWithEntries(type.value) },
    ]),
  );
}

/** A form in which any value can be grouped, and compared with `<=>`. */
export function comparable(sql: string, type: DataType): string {
  return withSortedEntries(
    mapLeaves(
      sql,
      type,
      ({ kind }) => kind === "variant",
      (variant) => `to_json(${variant})`,
    ),
    type,
  );
}

/** SQL that fails when evaluated; put it in a branch of a CASE. */
export function raise(code: ErrorCode, message: string | readonly MessagePart[], fix?: string): string {
  const parts = raisedParts(code, message, fix).map((part) =>
    typeof part === "string" ? sparkString(part) : shown(part.sql),
  );
  return `raise_error(concat(${parts.join(", ")}))`;
}

export function shown(sql: string): string {
  return `coalesce(left(make_valid_utf8(CAST(${sql} AS STRING)), ${SHOWN_VALUE_LENGTH}), 'null')`;
}
