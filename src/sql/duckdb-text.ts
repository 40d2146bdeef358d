// Quoting for DuckDB SQL. All names, text and types go through these functions, which prevents SQL injection.
import type { DataType, PrimitiveKind } from "../delta/types.js";

export function duckName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function duckString(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  // A NUL character would end the query's text early.
  return text.includes("\0") ? `(${quoted.replaceAll("\0", "' || chr(0) || '")})` : quoted;
}

const PRIMITIVE_TYPES: Readonly<Record<PrimitiveKind, string>> = {
  boolean: "BOOLEAN",
  byte: "TINYINT",
  short: "SMALLINT",
  integer: "INTEGER",
  long: "BIGINT",
  float: "FLOAT",
  double: "DOUBLE",
  string: "VARCHAR",
  binary: "BLOB",
  date: "DATE",
  timestamp: "TIMESTAMPTZ",
  timestamp_ntz: "TIMESTAMP",
  variant: "VARIANT",
  void: "INTEGER",
};

export function duckType(type: DataType): string {
  switch (type.kind) {
    case "decimal":
      return `DECIMAL(${type.precision},${type.scale})`;
    case "array":
      return `${duckType(type.element)}[]`;
    case "map":
      return `MAP(${duckType(type.key)}, ${duckType(type.value)})`;
    case "struct":
      return `STRUCT(${type.fields.map((field) => `${duckName(field.name)} ${duckType(field.type)}`).join(", ")})`;
    default:
      return PRIMITIVE_TYPES[type.kind];
  }
}
