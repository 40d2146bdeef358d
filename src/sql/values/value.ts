import { bitsOf, type SqlType } from "../typing/sql-type.js";

/**
 * One value of an atomic type. Whole numbers, unscaled decimals, dates (days since 1970), timestamps
 * (microseconds since 1970) and intervals are bigints; floats and doubles are numbers.
 */
export type Value = null | boolean | number | bigint | string | Uint8Array;

export interface Constant {
  readonly type: SqlType;
  readonly value: Value;
}

export function powerOfTen(exponent: number): bigint {
  return 10n ** BigInt(exponent);
}

/** Whether a whole number, or an unscaled decimal, is in the range of its type. */
export function inRange(value: bigint, type: SqlType): boolean {
  if (type.kind === "decimal") return (value < 0n ? -value : value) < powerOfTen(type.precision);
  return BigInt.asIntN(bitsOf(type) || 64, value) === value;
}

export function floorDivide(dividend: bigint, divisor: bigint): bigint {
  return dividend / divisor - (dividend % divisor < 0n ? 1n : 0n);
}

/** The digits and scale of a number such as `-1.50` or `2e3`; undefined when it is far beyond any decimal type. */
export function parseDecimal(text: string): { unscaled: bigint; scale: number } | undefined {
  const match = /^([+-]?)(?=\.?\d)(\d{0,99})(?:\.(\d{0,99}))?(?:e([+-]?\d{1,2}))?$/i.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  const scale = fraction.length - Number(exponent);
  const unscaled = BigInt(`${sign}${whole}${fraction}`);
  return scale < 0 ? { unscaled: unscaled * powerOfTen(-scale), scale: 0 } : { unscaled, scale };
}

/** The same number at another scale; undefined if digits would be lost. */
export function rescale(unscaled: bigint, from: number, to: number): bigint | undefined {
  if (to >= from) return unscaled * powerOfTen(to - from);
  const divisor = powerOfTen(from - to);
  return unscaled % divisor === 0n ? unscaled / divisor : undefined;
}
