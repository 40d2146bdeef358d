import { formatDecimal } from "../../delta/files/values.js";
import { duckString } from "../duckdb-text.js";
import { castSql, scaleOf } from "../typing/sql-type.js";
import type { Constant } from "../values/value.js";

/** A constant of exactly its type's `duckType`. */
export function literalSql({ type, value }: Constant): string {
  if (value === null) return castSql("NULL", type);
  if (value instanceof Uint8Array) return `unhex('${Buffer.from(value).toString("hex")}')`;
  if (typeof value === "boolean") return value ? "TRUE" : "FALSE";
  if (typeof value === "string") return duckString(value);
  if (typeof value === "number") return castSql(`'${Object.is(value, -0) ? "-0" : value}'`, type);
  switch (type.kind) {
    case "integer":
      return value < 0n ? castSql(String(value), type) : String(value);
    case "date":
      return `make_date(CAST(${value} AS INTEGER))`;
    case "timestamp":
      return `make_timestamptz(CAST(${value} AS BIGINT))`;
    case "timestamp_ntz":
      return `make_timestamp(CAST(${value} AS BIGINT))`;
    case "decimal":
      return castSql(`'${formatDecimal(value, scaleOf(type))}'`, type);
    default:
      return castSql(String(value), type);
  }
}
