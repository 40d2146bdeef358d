// Spark's ANSI CAST in DuckDB, whose own casts round where Spark truncates and accept text that it refuses.
import { raiseSql } from "../runtime-error.js";
import {
  alwaysFits,
  castSql,
  DOUBLE,
  decimal,
  describeType,
  isAtomic,
  isDatetime,
  isExact,
  isFloating,
  isIntegral,
  isNumeric,
  LONG,
  type SqlType,
  sameType,
  tryCastSql,
} from "../typing/sql-type.js";
import type { Emit } from "../typing/typed.js";
import { MICROS_PER_SECOND } from "../values/calendar.js";
import { numberToDecimal, parseText } from "./from-text.js";
import { mapElements, mapEntries, mapFields } from "./nested.js";
import { bind } from "./sharing.js";
import { floorDivideSql, fromMicros, fromNaive, toNaive } from "./time.js";
import { formatText } from "./to-text.js";

/** `emit` may repeat its argument. */
export interface Conversion {
  readonly emit: Emit;
  readonly fallible: boolean;
}

/** Undefined when Spark has no such cast, or DuckDB cannot reproduce it exactly. With `orNull`, failures give null. */
export function castPlan(from: SqlType, to: SqlType, orNull: boolean): Conversion | undefined {
  if (sameType(from, to) || (from.kind === "interval" && to.kind === "interval"))
    return neverFails((sql) => sql);
  if (from.kind === "void") return neverFails(() => castSql("NULL", to));
  if (to.kind === "string") {
    const isPrintable = formatText("NULL", from) !== undefined;
    const fallible = describeType(from).includes("binary");
    return isPrintable ? { emit: (sql) => formatText(sql, from) ?? sql, fallible } : undefined;
  }
  if (to.kind === "variant")
    return isAtomic(from) ? neverFails((sql) => castSql(castSql(sql, from), to)) : undefined;
  if (!isAtomic(from) || !isAtomic(to)) {
    const nested = nestedCast(from, to);
    return orNull && nested?.fallible ? undefined : nested;
  }
  const attempt = attemptCast(from, to);
  if (!attempt?.fallible || orNull) return attempt && neverFails(attempt.emit);
  const raise = (sql: string): string =>
    raiseSql(
      "invalid-cast",
      ["Cannot cast ", ...shownValue(sql, from), ` to ${describeType(to)}.`],
      "Correct the value, or use try_cast to get null instead.",
    );
  // Even in ANSI mode, NaN and the infinities become a null decimal.
  const input: Emit = (sql) =>
    isFloating(from) && to.kind === "decimal" ? `CASE WHEN isfinite(${sql}) THEN ${sql} END` : sql;
  return { emit: (sql) => orRaise(input(sql), attempt.emit(sql), raise(sql)), fallible: true };
}

/** SQL that gives `result`, but evaluates `raise` if `result` is null and `input` is not. */
export function orRaise(input: string, result: string, raise: string): string {
  return `coalesce(${result}, CASE WHEN ${input} IS NOT NULL THEN ${raise} END)`;
}

export function shownValue(sql: string, type: SqlType): (string | { sql: string })[] {
  return type.kind === "string" ? ["'", { sql }, "'"] : [{ sql }];
}

function neverFails(emit: Emit): Conversion {
  return { emit, fallible: false };
}

function mayFail(emit: Emit): Conversion {
  return { emit, fallible: true };
}

/** A cast between atomic types, to any but string. If it is `fallible`, it gives null where Spark fails. */
export function attemptCast(from: SqlType, to: SqlType): Conversion | undefined {
  if (from.kind === "string") {
    return to.kind === "binary"
      ? neverFails((sql) => `encode(${sql})`)
      : mayFail((sql) => parseText(sql, to) ?? sql);
  }
  if (isNumeric(from) && isNumeric(to)) return numericCast(from, to);
  if (isDatetime(from) && isDatetime(to)) return neverFails((sql) => fromNaive(toNaive(sql, from), to));
  if (isNumeric(from) && to.kind === "boolean") return neverFails((sql) => `(${sql} <> 0)`);
  if (from.kind === "boolean" && isNumeric(to)) {
    return { emit: (sql) => tryCastSql(`CAST(${sql} AS INTEGER)`, to), fallible: to.kind === "decimal" };
  }
  if (from.kind === "timestamp" && isNumeric(to)) return secondsOf(to);
  return isNumeric(from) && to.kind === "timestamp" ? fromSeconds(from, to) : undefined;
}

function numericCast(from: SqlType, to: SqlType): Conversion {
  if (isFloating(to)) return neverFails((sql) => toFloating(sql, from, to));
  if (isExact(from) && alwaysFits(from, to)) return neverFails((sql) => castSql(sql, to));
  if (isIntegral(to)) return mayFail((sql) => tryCastSql(isIntegral(from) ? sql : `trunc(${sql})`, to));
  if (isExact(from)) return mayFail((sql) => tryCastSql(sql, to));
  // Spark rounds the shortest decimal form of a double, not its exact binary value.
  return mayFail((sql) =>
    bind(`CAST(${castSql(sql, DOUBLE)} AS VARCHAR)`, (text) => numberToDecimal(text, to)),
  );
}

function toFloating(sql: string, from: SqlType, to: SqlType): string {
  if (from.kind === "double" && to.kind === "float") {
    return `coalesce(${tryCastSql(sql, to)}, ${castSql(`${sql} * CAST('inf' AS DOUBLE)`, to)})`;
  }
  // DuckDB divides the unscaled value by a power of ten, which can round twice. Going through text rounds only once.
  const isInexact = from.kind === "decimal" && (to.kind === "float" || from.precision > 15);
  return castSql(isInexact ? `CAST(${sql} AS VARCHAR)` : sql, to);
}

function secondsOf(to: SqlType): Conversion {
  const [from, seconds]: [SqlType, Emit] = isIntegral(to)
    ? [LONG, (sql) => floorDivideSql(`epoch_us(${sql})`, MICROS_PER_SECOND)]
    : [DOUBLE, (sql) => `(CAST(epoch_us(${sql}) AS DOUBLE) / 1e6)`];
  const { emit, fallible } = numericCast(from, to);
  return { emit: (sql) => emit(seconds(sql)), fallible };
}

function fromSeconds(from: SqlType, to: SqlType): Conversion {
  const micros = (sql: string): string =>
    isFloating(from)
      ? `trunc(${castSql(sql, DOUBLE)} * 1e6)`
      : `${castSql(isIntegral(from) ? sql : `trunc(${sql}, 6)`, decimal(30, 6))} * 1000000`;
  return mayFail((sql) => bind(sql, (value) => `try(${fromMicros(micros(value), to)})`));
}

function nestedCast(from: SqlType, to: SqlType): Conversion | undefined {
  if (from.kind === "array" && to.kind === "array") {
    const element = castPlan(from.element, to.element, false);
    return element && { emit: mapElements(element.emit), fallible: element.fallible };
  }
  if (from.kind === "map" && to.kind === "map") {
    const [key, value] = [castPlan(from.key, to.key, false), castPlan(from.value, to.value, false)];
    return (
      key && value && { emit: mapEntries(key.emit, value.emit), fallible: key.fallible || value.fallible }
    );
  }
  if (from.kind !== "struct" || to.kind !== "struct") return undefined;
  // CAST pairs fields by position, whatever their names.
  const fields = to.fields.flatMap(({ name, type }, index) => {
    const source = from.fields[index];
    const plan = source && castPlan(source.type, type, false);
    return plan ? [{ name, from: source.name, ...plan }] : [];
  });
  if (fields.length < Math.max(from.fields.length, to.fields.length)) return undefined;
  return { emit: mapFields(fields), fallible: fields.some(({ fallible }) => fallible) };
}
