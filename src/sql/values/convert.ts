import { formatDecimal } from "../../delta/files/values.js";
import { isExact, isFloating, isIntegral, isTimestamp, type SqlType, scaleOf } from "../typing/sql-type.js";
import { dayOf, MICROS_PER_DAY, parseDate, parseTimestamp } from "./calendar.js";
import { inRange, parseDecimal, rescale, type Value } from "./value.js";

/**
 * Spark's CAST of one value, for the simple cases that constants and statistics need. It gives undefined for the
 * rest, including every cast that rounds or fails, which is left to DuckDB. Conversions preserve order, except
 * those from text.
 */
export function convertValue(value: Value, from: SqlType, to: SqlType): Value | undefined {
  if (value === null) return null;
  if (typeof value === "string") return from.kind === "string" ? fromText(value, to) : undefined;
  if (typeof value === "number") return to.kind === "double" ? value : undefined;
  if (typeof value !== "bigint") return undefined;
  if (isExact(from)) return fromExact(value, scaleOf(from), to);
  if (from.kind === "date" && isTimestamp(to)) return fitting(value * MICROS_PER_DAY, to);
  if (isTimestamp(from) && to.kind === "date") return dayOf(value);
  return (isTimestamp(from) && isTimestamp(to)) || (from.kind === "interval" && to.kind === "interval")
    ? value
    : undefined;
}

function fitting(value: bigint | undefined, type: SqlType): bigint | undefined {
  return value !== undefined && inRange(value, type) ? value : undefined;
}

function fromExact(unscaled: bigint, scale: number, to: SqlType): Value | undefined {
  if (to.kind === "double") return Number(formatDecimal(unscaled, scale));
  return isExact(to) ? fitting(rescale(unscaled, scale, scaleOf(to)), to) : undefined;
}

function fromText(text: string, to: SqlType): Value | undefined {
  if (to.kind === "date") return parseDate(text);
  if (to.kind === "timestamp") return parseTimestamp(text)?.instant;
  if (to.kind === "timestamp_ntz") return parseTimestamp(text)?.local;
  if (to.kind === "boolean") return text === "true" || text === "false" ? text === "true" : undefined;
  const number = parseDecimal(text);
  if (!number || (isIntegral(to) && /[.e]/i.test(text))) return undefined;
  if (isFloating(to)) return to.kind === "double" ? Number(text) : undefined;
  return fromExact(number.unscaled, number.scale, to);
}
