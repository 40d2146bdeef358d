import { type DataType, type DecimalType, formatType } from "../../delta/types.js";
import { duckType } from "../duckdb-text.js";

/**
 * Intervals occur only inside expressions. In DuckDB they are BIGINTs: months, or microseconds.
 * Spark adds `days` to a date to give a date, but `time` to give a timestamp.
 */
export interface IntervalType {
  readonly kind: "interval";
  readonly unit: "months" | "days" | "time";
}

export type SqlType = DataType | IntervalType;

export const BOOLEAN: DataType = { kind: "boolean" };
export const INTEGER: DataType = { kind: "integer" };
export const LONG: DataType = { kind: "long" };
export const DOUBLE: DataType = { kind: "double" };
export const STRING: DataType = { kind: "string" };
export const BINARY: DataType = { kind: "binary" };
export const DATE: DataType = { kind: "date" };
export const TIMESTAMP: DataType = { kind: "timestamp" };
export const TIMESTAMP_NTZ: DataType = { kind: "timestamp_ntz" };
export const VOID: DataType = { kind: "void" };

const INTEGRALS: Readonly<Record<string, { bits: number; digits: number }>> = {
  byte: { bits: 8, digits: 3 },
  short: { bits: 16, digits: 5 },
  integer: { bits: 32, digits: 10 },
  long: { bits: 64, digits: 20 },
};

export function decimal(precision: number, scale: number): DecimalType {
  return { kind: "decimal", precision, scale };
}

export function arrayOf(element: DataType): DataType {
  return { kind: "array", element, containsNull: true };
}

export function mapOf(key: DataType, value: DataType): DataType {
  return { kind: "map", key, value, valueContainsNull: true };
}

export function structOf(fields: readonly { name: string; type: DataType }[]): DataType {
  return {
    kind: "struct",
    fields: fields.map(({ name, type }) => ({ name, type, nullable: true, metadata: {} })),
  };
}

/** 0 for a type that is not a whole number. */
export function bitsOf(type: SqlType): number {
  return INTEGRALS[type.kind]?.bits ?? 0;
}

export function isIntegral(type: SqlType): boolean {
  return bitsOf(type) > 0;
}

export function isFloating(type: SqlType): boolean {
  return type.kind === "float" || type.kind === "double";
}

export function isExact(type: SqlType): boolean {
  return isIntegral(type) || type.kind === "decimal";
}

export function isNumeric(type: SqlType): boolean {
  return isExact(type) || isFloating(type);
}

export function isTimestamp(type: SqlType): boolean {
  return type.kind === "timestamp" || type.kind === "timestamp_ntz";
}

export function isDatetime(type: SqlType): boolean {
  return type.kind === "date" || isTimestamp(type);
}

export function isAtomic(type: SqlType): boolean {
  return isNumeric(type) || isDatetime(type) || ["string", "boolean", "binary"].includes(type.kind);
}

/** The decimal type that holds every value of an exact type. */
export function asDecimal(type: SqlType): DecimalType {
  return type.kind === "decimal" ? type : decimal(INTEGRALS[type.kind]?.digits ?? 1, 0);
}

export function scaleOf(type: SqlType): number {
  return type.kind === "decimal" ? type.scale : 0;
}

/** Whether every value of one exact type is a value of the other. */
export function alwaysFits(from: SqlType, to: SqlType): boolean {
  if (isIntegral(to)) return isIntegral(from) && bitsOf(from) <= bitsOf(to);
  const [source, target] = [asDecimal(from), asDecimal(to)];
  return source.scale <= target.scale && source.precision - source.scale <= target.precision - target.scale;
}

export function childTypes(type: SqlType): readonly DataType[] {
  if (type.kind === "array") return [type.element];
  if (type.kind === "map") return [type.key, type.value];
  return type.kind === "struct" ? type.fields.map((field) => field.type) : [];
}

/** Whether values can be compared. */
export function isOrderable(type: SqlType): boolean {
  return type.kind !== "map" && type.kind !== "variant" && childTypes(type).every(isOrderable);
}

/** Nullability and metadata aside. */
export function sameType(left: SqlType, right: SqlType): boolean {
  return left === right || describeType(left) === describeType(right);
}

export function describeType(type: SqlType): string {
  return type.kind === "interval" ? `interval of ${type.unit}` : formatType(type);
}

export function castSql(sql: string, type: SqlType): string {
  return `CAST(${sql} AS ${duckTypeOf(type)})`;
}

export function tryCastSql(sql: string, type: SqlType): string {
  return `TRY_CAST(${sql} AS ${duckTypeOf(type)})`;
}

function duckTypeOf(type: SqlType): string {
  return type.kind === "interval" ? "BIGINT" : duckType(type);
}
