// The input of Spark's `hash` and `xxhash64`: one byte sequence, called a run here, for each non-null value at any
// depth.
import { castSql, INTEGER, type SqlType } from "../typing/sql-type.js";
import type { Emit } from "../typing/typed.js";
import { unscaled } from "./decimal.js";
import { fieldSql } from "./nested.js";
import { bind, lambda } from "./sharing.js";

const MAX_LONG_DECIMAL_PRECISION: number = 18;

/** Builds SQL for a list of the runs, in hexadecimal. Undefined for a type that we cannot hash as Spark does. */
export function hashInput(type: SqlType): Emit | undefined {
  if (type.kind === "void") return () => "CAST([] AS VARCHAR[])";
  if (type.kind === "array") {
    const element = hashInput(type.element);
    return element && ((sql) => `coalesce(flatten(list_transform(${sql}, ${lambda(element)})), [])`);
  }
  if (type.kind === "struct") {
    const fields = type.fields.map(({ name, type }) => ({ name, emit: hashInput(type) }));
    if (fields.some(({ emit }) => !emit)) return undefined;
    return (sql) => `flatten([${fields.map(({ name, emit }) => emit?.(fieldSql(sql, name))).join(", ")}])`;
  }
  const bytes = scalarBytes(type);
  return bytes && ((sql) => `CASE WHEN ${sql} IS NULL THEN [] ELSE [${bytes(sql)}] END`);
}

function scalarBytes(type: SqlType): Emit | undefined {
  switch (type.kind) {
    case "string":
    case "binary":
      return (sql) => `hex(${sql})`;
    case "boolean":
    case "byte":
    case "short":
    case "integer":
      return (sql) => littleEndian(castSql(sql, INTEGER), 4);
    case "date":
      return (sql) => littleEndian(castSql(`${sql} - DATE '1970-01-01'`, INTEGER), 4);
    case "long":
      return (sql) => littleEndian(sql, 8);
    case "timestamp":
    case "timestamp_ntz":
      return (sql) => littleEndian(`epoch_us(${sql})`, 8);
    case "decimal":
      return type.precision > MAX_LONG_DECIMAL_PRECISION
        ? undefined
        : (sql) => littleEndian(`CAST(${unscaled(sql, type)} AS BIGINT)`, 8);
    case "float":
      return (sql) => floatBytes(sql, "0000C07F");
    case "double":
      return (sql) => floatBytes(sql, "000000000000F87F");
    default:
      return undefined;
  }
}

/** Spark hashes -0.0 as 0.0, and every NaN as the same NaN. */
function floatBytes(sql: string, nan: string): string {
  const zero = "0".repeat(nan.length);
  return `CASE WHEN isnan(${sql}) THEN '${nan}' WHEN ${sql} = 0 THEN '${zero}' ELSE ${littleEndian(sql, nan.length / 2)} END`;
}

function littleEndian(sql: string, bytes: number): string {
  const bits = `CAST(CAST(${sql} AS BIT) AS ${bytes === 4 ? "UINTEGER" : "UBIGINT"})`;
  return `reverse(lpad(hex(${swapNibbles(`CAST(${bits} AS UBIGINT)`)}), ${bytes * 2}, '0'))`;
}

/** The little-endian number in `bytes` bytes of a run, from the offset `start`, as a UBIGINT. */
export function wordAt(run: string, start: string, bytes: number): string {
  return swapNibbles(`CAST('0x' || reverse(substring(${run}, 2 * (${start}) + 1, ${bytes * 2})) AS UBIGINT)`);
}

/** Reversing hexadecimal text reverses the bytes, but also the two digits of each. */
function swapNibbles(sql: string): string {
  const low = `CAST(${0x0f0f_0f0f_0f0f_0f0fn} AS UBIGINT)`;
  return bind(sql, (word) => `(((${word} & ${low}) * 16) | ((${word} >> 4) & ${low}))`);
}
