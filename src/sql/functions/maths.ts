import { numberToDecimal } from "../duckdb/from-text.js";
import { bind } from "../duckdb/sharing.js";
import { MAX_DECIMAL_PRECISION } from "../limits.js";
import type { Call, SqlFunction } from "../typing/call.js";
import {
  bitsOf,
  castSql,
  DOUBLE,
  decimal,
  INTEGER,
  isFloating,
  isIntegral,
  LONG,
  type SqlType,
} from "../typing/sql-type.js";
import { type Emit, literal, operation, type Typed } from "../typing/typed.js";
import { type Functions, named, native, signature } from "./define.js";

/** A double is converted to a decimal with this scale for rounding, which holds every digit of a double above 0.001. */
const DOUBLE_PLACES: number = 20;
const MAX_DOUBLE_ROUNDING: number = 15;

function widest(sql: string, scale: number): string {
  return castSql(sql, decimal(MAX_DECIMAL_PRECISION, scale));
}

/** `name` is DuckDB's function for decimals. Spark rounds the shortest decimal form of a double, so 2.675 rounds up. */
function round(name: string): SqlFunction {
  return (call) => {
    call.arity(1, 2);
    const value = call.numeric(0);
    const { type } = value;
    const places = call.args.length > 1 ? call.integer(1, "number of places") : 0;
    if (Math.abs(places) > (isFloating(type) ? MAX_DOUBLE_ROUNDING : MAX_DECIMAL_PRECISION))
      throw call.unsupported(`for ${places} places`);
    if (isFloating(type)) return operation(type, [value], roundFloating(name, places, type));
    if (isIntegral(type) && places >= 0) return value;
    const result =
      type.kind === "decimal" ? roundedType(type.precision - type.scale, Math.min(type.scale, places)) : type;
    const scale = type.kind === "decimal" ? type.scale : 0;
    const emit: Emit = (sql) =>
      castSql(places >= scale ? sql : `${name}(${widest(sql, scale)}, ${places})`, result);
    return operation(result, [value], emit, { fallible: places < 0 });
  };
}

function roundedType(wholeDigits: number, places: number): SqlType {
  const precision = places < 0 ? Math.max(wholeDigits, -places) + 1 : wholeDigits + 1 + places;
  return decimal(Math.min(precision, MAX_DECIMAL_PRECISION), Math.max(places, 0));
}

function roundFloating(name: string, places: number, type: SqlType): Emit {
  return (sql) =>
    bind(`CAST(${castSql(sql, DOUBLE)} AS VARCHAR)`, (text) => {
      const rounded = (scale: number): string =>
        castSql(
          `CAST(${name}(${numberToDecimal(text, decimal(MAX_DECIMAL_PRECISION, scale))}, ${places}) AS VARCHAR)`,
          type,
        );
      return `CASE WHEN abs(${sql}) < 1e17 THEN ${rounded(DOUBLE_PLACES)} WHEN abs(${sql}) < 1e37 THEN ${rounded(0)} ELSE ${sql} END`;
    });
}

function toWhole(name: string): SqlFunction {
  return (call) => {
    if (call.args.length > 1) throw call.unsupported("with a number of places");
    const value = call.numeric(0);
    const { type } = value;
    if (isIntegral(type)) return call.cast(value, LONG);
    if (type.kind === "decimal") {
      const result = type.scale === 0 ? type : roundedType(type.precision - type.scale, 0);
      return operation(result, [value], (sql) => castSql(`${name}(${sql})`, result));
    }
    // Java clamps to the range of a long, and makes NaN zero.
    const emit: Emit = (sql) =>
      `CAST(CASE WHEN isnan(${sql}) THEN 0 WHEN ${sql} >= 9223372036854775807e0 THEN 9223372036854775807 ` +
      `WHEN ${sql} <= -9223372036854775808e0 THEN -9223372036854775808 ELSE CAST(${name}(${sql}) AS BIGINT) END AS BIGINT)`;
    return operation(LONG, [call.cast(value, DOUBLE)], emit);
  };
}

function real(emit: Emit): SqlFunction {
  return signature([DOUBLE], DOUBLE, emit);
}

function logarithm(name: string): SqlFunction {
  return real((sql) => `CASE WHEN ${sql} > 0 THEN ${name}(${sql}) END`);
}

/** C's pow gives 1 for these, and Java's NaN. */
const power: Emit = (base, exponent) =>
  `CASE WHEN abs(${base}) = 1 AND NOT isfinite(${exponent}) THEN CAST('nan' AS DOUBLE) ELSE pow(${base}, ${exponent}) END`;

function wholeArgs(call: Call, count: number): { type: SqlType; nodes: Typed[] } {
  call.arity(count);
  const unified = call.unify(call.args);
  if (!isIntegral(unified.type))
    throw call.wrongType(
      call.args.findLastIndex(({ type }) => !isIntegral(type)),
      "a whole number",
    );
  return unified;
}

function bitwise(count: number, emit: Emit): SqlFunction {
  return (call) => {
    const { type, nodes } = wholeArgs(call, count);
    return operation(type, nodes, emit);
  };
}

/** Java shifts by the count modulo the width, and lets bits fall off the end. */
function bitShift(shift: (value: string, count: string, modulus: bigint) => string): SqlFunction {
  return (call) => {
    const type = call.arg(0).type.kind === "long" ? LONG : INTEGER;
    const modulus = 2n ** BigInt(bitsOf(type));
    return signature([type, INTEGER], type, (value, count) => {
      const shifted = shift(`CAST(${value} AS HUGEINT)`, `(${count} & ${bitsOf(type) - 1})`, modulus);
      return castSql(`((${shifted} + ${modulus / 2n}) & ${modulus - 1n}) - ${modulus / 2n}`, type);
    })(call);
  };
}

function constant(value: number): SqlFunction {
  return (call) => {
    call.arity(0);
    return literal(DOUBLE, value);
  };
}

export const MATHS: Functions = {
  round: round("round"),
  bround: round("round_even"),
  floor: toWhole("floor"),
  ...named("ceil ceiling", toWhole("ceil")),
  ...named(
    "sign signum",
    real((sql) => `CASE WHEN isnan(${sql}) OR ${sql} = 0 THEN ${sql} ELSE sign(${sql}) END`),
  ),
  ...Object.fromEntries(
    ["sqrt", "exp", "sin", "cos", "tan", "asin", "acos", "atan"].map((name) => [name, real(native(name))]),
  ),
  // C's cbrt misses some whole roots.
  cbrt: real(
    (sql) => `CASE WHEN pow(round(cbrt(${sql})), 3) = ${sql} THEN round(cbrt(${sql})) ELSE cbrt(${sql}) END`,
  ),
  ln: logarithm("ln"),
  log10: logarithm("log10"),
  log2: real((sql) => `CASE WHEN ${sql} > 0 THEN ln(${sql}) / ln(2) END`),
  log: (call) =>
    call.args.length < 2
      ? logarithm("ln")(call)
      : signature(
          [DOUBLE, DOUBLE],
          DOUBLE,
          (base, sql) => `CASE WHEN ${base} > 0 AND ${sql} > 0 THEN ln(${sql}) / ln(${base}) END`,
        )(call),
  ...named("pow power", signature([DOUBLE, DOUBLE], DOUBLE, power)),
  atan2: signature([DOUBLE, DOUBLE], DOUBLE, (y, x) => `atan2(${y} + 0, ${x} + 0)`),
  degrees: real((sql) => `(${sql} * ${180 / Math.PI}e0)`),
  radians: real((sql) => `(${sql} * ${Math.PI / 180}e0)`),
  pi: constant(Math.PI),
  e: constant(Math.E),
  "&": bitwise(2, (a, b) => `(${a} & ${b})`),
  "|": bitwise(2, (a, b) => `(${a} | ${b})`),
  "^": bitwise(2, native("xor")),
  "~": bitwise(1, (sql) => `(~ ${sql})`),
  shiftleft: bitShift((value, count) => `${value} * (CAST(1 AS HUGEINT) << ${count})`),
  shiftright: bitShift((value, count) => `(${value} >> ${count})`),
  shiftrightunsigned: bitShift((value, count, modulus) => `((${value} & ${modulus - 1n}) >> ${count})`),
};
