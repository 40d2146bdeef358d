// Rebuilding arrays, maps and structs with their contents converted.
import { duckName, duckString } from "../duckdb-text.js";
import type { Emit } from "../typing/typed.js";
import { lambda } from "./sharing.js";

export function fieldSql(sql: string, name: string): string {
  return `struct_extract(${sql}, ${duckString(name)})`;
}

export function structSql(fields: readonly { name: string; sql: string }[]): string {
  return `struct_pack(${fields.map(({ name, sql }) => `${duckName(name)} := ${sql}`).join(", ")})`;
}

export function mapElements(element: Emit): Emit {
  return (sql) => `list_transform(${sql}, ${lambda(element)})`;
}

export function mapEntries(key: Emit, value: Emit): Emit {
  return (sql) =>
    `map(list_transform(map_keys(${sql}), ${lambda(key)}), list_transform(map_values(${sql}), ${lambda(value)}))`;
}

/** A null struct stays null. Each field's `emit` gets the field named `from`, if there is one. */
export function mapFields(fields: readonly { name: string; from: string | undefined; emit: Emit }[]): Emit {
  return (sql) => {
    const converted = fields.map(({ name, from, emit }) => ({
      name,
      sql: emit(from === undefined ? "NULL" : fieldSql(sql, from)),
    }));
    return `CASE WHEN ${sql} IS NOT NULL THEN ${structSql(converted)} END`;
  };
}
