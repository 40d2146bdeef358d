// Spark's decimal arithmetic: exact, then rounded half up to a result type of at most 38 digits.

import { formatDecimal } from "../../delta/files/values.js";
import type { DecimalType } from "../../delta/types.js";
import { MAX_DECIMAL_PRECISION } from "../limits.js";
import { castSql, decimal } from "../typing/sql-type.js";
import type { Emit } from "../typing/typed.js";
import { powerOfTen } from "../values/value.js";
import { bind, lambda2 } from "./sharing.js";

const MIN_ADJUSTED_SCALE: number = 6;

export interface DecimalOperation {
  readonly type: DecimalType;
  readonly emit: Emit;
  readonly fallible: boolean;
}

/** Spark's rule for a result of more than 38 digits: the scale is reduced to make room, but not below six. */
function adjusted(precision: number, scale: number): DecimalType {
  if (precision <= MAX_DECIMAL_PRECISION) return decimal(precision, scale);
  const left = MAX_DECIMAL_PRECISION - (precision - scale);
  return decimal(MAX_DECIMAL_PRECISION, Math.max(left, Math.min(scale, MIN_ADJUSTED_SCALE)));
}

function wholeDigits({ precision, scale }: DecimalType): number {
  return precision - scale;
}

function widest(sql: string, scale: number): string {
  return castSql(sql, decimal(MAX_DECIMAL_PRECISION, scale));
}

export function decimalSum(operator: string, left: DecimalType, right: DecimalType): DecimalOperation {
  const scale = Math.max(left.scale, right.scale);
  const precision = Math.max(wholeDigits(left), wholeDigits(right)) + scale + 1;
  const type = adjusted(precision, scale);
  const working = decimal(Math.min(precision, MAX_DECIMAL_PRECISION), scale);
  const emit: Emit = (a, b) => castSql(`${castSql(a, working)} ${operator} ${castSql(b, working)}`, type);
  return { type, emit, fallible: precision > MAX_DECIMAL_PRECISION };
}

/** Undefined when the exact product has more places than DuckDB can hold. */
export function decimalProduct(left: DecimalType, right: DecimalType): DecimalOperation | undefined {
  const [precision, scale] = [left.precision + right.precision + 1, left.scale + right.scale];
  const type = adjusted(precision, scale);
  if (scale > MAX_DECIMAL_PRECISION) return undefined;
  if (type.scale === scale) {
    // DuckDB keeps a product of two narrow decimals in 18 digits, and overflows there.
    const widen = (sql: string): string => (precision > 18 ? widest(sql, left.scale) : sql);
    return {
      type,
      emit: (a, b) => castSql(`${widen(a)} * ${b}`, type),
      fallible: precision > MAX_DECIMAL_PRECISION,
    };
  }
  // Whole parts and fractions are multiplied separately, so that only the product of the fractions needs the full
  // scale. All the terms have the same sign, so truncating that product does not change how the sum rounds.
  const places = Math.max(left.scale, right.scale, type.scale + 1);
  const split = (sql: string, own: number): [string, string] => [
    widest(`trunc(${sql})`, 0),
    widest(`${sql} - trunc(${sql})`, own),
  ];
  const emit: Emit = (a, b) => {
    const [[wholeA, partA], [wholeB, partB]] = [split(a, left.scale), split(b, right.scale)];
    const terms = [
      `${wholeA} * ${wholeB}`,
      `${wholeA} * ${partB}`,
      `${partA} * ${wholeB}`,
      `trunc(${partA} * ${partB}, ${places})`,
    ];
    return castSql(terms.map((term) => widest(term, places)).join(" + "), type);
  };
  return { type, emit, fallible: true };
}

/** The digits of a decimal, without its point, as a HUGEINT. */
export function unscaled(sql: string, { precision, scale }: DecimalType): string {
  if (precision + scale >= MAX_DECIMAL_PRECISION)
    return `CAST(replace(CAST(${sql} AS VARCHAR), '.', '') AS HUGEINT)`;
  return `CAST(${widest(sql, scale)} * ${widest(`'${powerOfTen(scale)}'`, 0)} AS HUGEINT)`;
}

function scaled(sql: string, type: DecimalType): string {
  const unit = castSql(`'${formatDecimal(1n, type.scale)}'`, decimal(Math.max(type.scale, 1), type.scale));
  return castSql(`${widest(sql, 0)} * ${unit}`, type);
}

function huge(value: bigint): string {
  return `CAST('${value}' AS HUGEINT)`;
}

/** DuckDB divides decimals as doubles, so this is long division on their digits. The divisor must not be zero. */
export function decimalQuotient(left: DecimalType, right: DecimalType): DecimalOperation {
  const scale = Math.max(MIN_ADJUSTED_SCALE, left.scale + right.precision + 1);
  const type = adjusted(wholeDigits(left) + right.scale + scale, scale);
  const shift = type.scale - left.scale + right.scale;
  const emit: Emit = (a, b) =>
    bind(`abs(${unscaled(a, left)})`, (dividend) =>
      bind(`abs(${unscaled(b, right)})`, (divisor) => {
        const magnitude = roundedQuotient(dividend, divisor, shift, left.precision);
        return scaled(`sign(${a}) * sign(${b}) * ${magnitude}`, type);
      }),
    );
  return { type, emit, fallible: true };
}

/** dividend * 10^shift / divisor, rounded half up. */
function roundedQuotient(dividend: string, divisor: string, shift: number, dividendDigits: number): string {
  const rounded = (quotient: string, rest: string): string =>
    `(${quotient} + CAST(${rest} >= ${divisor} - ${rest} AS HUGEINT))`;
  const digitByDigit = (): string => {
    const step = lambda2(
      (s) => `{'q': ${s}.q * 10 + ${s}.r * 10 // ${divisor}, 'r': ${s}.r * 10 % ${divisor}}`,
    );
    const start = `{'q': ${dividend} // ${divisor}, 'r': ${dividend} % ${divisor}}`;
    return bind(`list_reduce(list_resize([${start}], ${shift + 1}), ${step})`, (end) =>
      rounded(`${end}.q`, `${end}.r`),
    );
  };
  if (shift >= MAX_DECIMAL_PRECISION) return digitByDigit();
  const shifted = `${dividend} * ${huge(powerOfTen(shift))}`;
  const atOnce = rounded(`${shifted} // ${divisor}`, `(${shifted} % ${divisor})`);
  if (dividendDigits + shift <= MAX_DECIMAL_PRECISION) return atOnce;
  return `CASE WHEN ${dividend} < ${huge(powerOfTen(MAX_DECIMAL_PRECISION - shift))} THEN ${atOnce} ELSE ${digitByDigit()} END`;
}

function aligned(left: DecimalType, right: DecimalType): DecimalType {
  const scale = Math.max(left.scale, right.scale);
  return decimal(
    Math.min(MAX_DECIMAL_PRECISION, Math.max(wholeDigits(left), wholeDigits(right)) + scale),
    scale,
  );
}

/** With `positive`, Spark's pmod. The divisor must not be zero. */
export function decimalRemainder(left: DecimalType, right: DecimalType, positive: boolean): DecimalOperation {
  const working = aligned(left, right);
  const type = decimal(Math.min(wholeDigits(left), wholeDigits(right)) + working.scale, working.scale);
  const emit: Emit = (a, b) => {
    const divisor = castSql(b, working);
    const rest = `(${castSql(a, working)} % ${divisor})`;
    return castSql(
      positive ? `CASE WHEN ${rest} < 0 THEN (${rest} + ${divisor}) % ${divisor} ELSE ${rest} END` : rest,
      type,
    );
  };
  return { type, emit, fallible: true };
}

/** Spark's `div`, as a BIGINT. The divisor must not be zero. */
export function decimalWholeQuotient(left: DecimalType, right: DecimalType): Emit {
  const working = aligned(left, right);
  return (a, b) =>
    `CAST(${unscaled(castSql(a, working), working)} // ${unscaled(castSql(b, working), working)} AS BIGINT)`;
}
