// Date arithmetic uses DuckDB's TIMESTAMP without a time zone, which is much faster than TIMESTAMPTZ through ICU.
import type { SqlType } from "../typing/sql-type.js";

/** A date or timestamp as a naive TIMESTAMP, one without a time zone, that holds the time in UTC. */
export function toNaive(sql: string, from: SqlType): string {
  if (from.kind === "timestamp") return `make_timestamp(epoch_us(${sql}))`;
  return from.kind === "date" ? `CAST(${sql} AS TIMESTAMP)` : sql;
}

export function fromNaive(sql: string, to: SqlType): string {
  if (to.kind === "timestamp") return `make_timestamptz(epoch_us(${sql}))`;
  return to.kind === "date" ? `CAST(${sql} AS DATE)` : sql;
}

export function fromMicros(sql: string, to: SqlType): string {
  return `${to.kind === "timestamp" ? "make_timestamptz" : "make_timestamp"}(CAST(${sql} AS BIGINT))`;
}

/** Division that rounds down, also before 1970. It repeats `sql`. */
export function floorDivideSql(sql: string, divisor: bigint): string {
  return `(${sql} // ${divisor} - CAST(${sql} % ${divisor} < 0 AS BIGINT))`;
}
