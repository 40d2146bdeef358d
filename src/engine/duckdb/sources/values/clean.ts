// Values as programs write them. DuckDB's casts are quick but lax (they round, and take `0x10`, `epoch`
// and `03/04/05`), so each comes with a cheap test that it did no such thing.
import type { DataType } from "../../../../delta/types.js";
import { duckType } from "../../../../sql/duckdb-text.js";
import type { FileOptions } from "../../../source.js";
import { matches } from "./sql-text.js";

export interface CleanCast {
  cast(text: string): string;
  /** True only if `value`, a cast that is not null, is what `text` means. */
  isExact(text: string, value: string): string;
}

const LOCAL_TIMESTAMP = String.raw`\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d{1,6})?`;

/** `pointMayGroup` says that the point of `1.234` could separate thousands. */
export function cleanCast(
  type: DataType,
  options: FileOptions,
  pointMayGroup: boolean,
): CleanCast | undefined {
  const cast = (text: string): string => `TRY_CAST(${text} AS ${duckType(type)})`;
  const hasPlainPoint = (text: string): string => {
    if (options.decimalSeparator === ",") return `NOT contains(${text}, '.')`;
    return pointMayGroup && !options.decimalSeparator ? `${text} NOT LIKE '%.___'` : "true";
  };
  switch (type.kind) {
    case "boolean":
      return { cast, isExact: () => "true" };
    case "byte":
    case "short":
    case "integer":
    case "long":
      return { cast, isExact: (text, value) => `${value}::VARCHAR = ${text}` };
    case "float":
    case "double":
      return {
        cast,
        isExact: (text, value) =>
          `isfinite(${value}) AND NOT contains(${text}, '_') AND ${hasPlainPoint(text)}
           AND (${value} <> 0 OR ${text} = '0' OR ${text} = '0.0' OR ${text} = '0.00')`,
      };
    case "decimal": {
      const pattern = String.raw`-?\d+(\.\d{0,${type.scale}})?`;
      return {
        cast,
        isExact: (text, value) =>
          `(${value}::VARCHAR = ${text} OR ${matches(text, pattern)}) AND ${hasPlainPoint(text)}`,
      };
    }
    case "date":
      return { cast, isExact: (text, value) => `${isAfterYearZero(text)} AND ${value}::VARCHAR = ${text}` };
    case "timestamp_ntz":
      return { cast, isExact: (text) => isIsoTimestamp(text, "Z?") };
    case "timestamp":
      if (options.timeZone !== undefined) return undefined;
      return {
        // Text this short has no offset, and so needs no calendar.
        cast: (text) =>
          `CASE WHEN strlen(${text}) <= 20 THEN make_timestamptz(epoch_us(TRY_CAST(${text} AS TIMESTAMP)))
           ELSE ${cast(text)} END`,
        isExact: (text) => isIsoTimestamp(text, String.raw`(Z|[+-](0\d|1[0-4])(:[0-5]\d)?)?`),
      };
    default:
      return undefined;
  }
}

function isAfterYearZero(text: string): string {
  return `strlen(${text}) = 10 AND ${text} >= '0001'`;
}

function isIsoTimestamp(text: string, zone: string): string {
  const isPlain = `${text} LIKE '____-__-__ __:__:__' OR ${text} LIKE '____-__-__T__:__:__Z'`;
  return `${text} >= '0001' AND CASE WHEN strlen(${text}) <= 20 AND (${isPlain}) THEN true
    ELSE ${matches(text, LOCAL_TIMESTAMP + zone)} END`;
}
