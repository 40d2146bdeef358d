// Decimals of more than 38 digits, such as BigQuery's BIGNUMERIC, have no type in DuckDB or Delta. Most of their
// values still fit a narrower column, so their bytes are turned into exact text.
import { bind, lambda, lambda2 } from "../../../../sql/duckdb/sharing.js";
import { MAX_DECIMAL_PRECISION } from "../../../../sql/limits.js";
import type { SchemaNode } from "../../read/scan/parquet-footer.js";

/** The most that Arrow and BigQuery write. */
export const MAX_WIDE_PRECISION: number = 76;
const LIMB_DIGITS = 30;
const LIMB = `CAST('1${"0".repeat(LIMB_DIGITS)}' AS HUGEINT)`;

export function isWideDecimal({ decimal }: SchemaNode): boolean {
  return decimal !== undefined && decimal.precision > MAX_DECIMAL_PRECISION;
}

/** `bytes` hold the unscaled value in two's complement, the highest byte first. */
export function wideDecimalText(bytes: string, scale: number): string {
  return bind(`hex(${bytes})`, (hex) => {
    const isNegative = `${hex}[1] >= '8'`;
    const byte = (place: string): string => `CAST('0x' || substr(${hex}, ${place}, 2) AS INTEGER)`;
    // To negate, every byte is inverted and the last gains one.
    const magnitude = (place: string): string =>
      `CASE WHEN ${isNegative} THEN 255 - ${byte(place)} + CAST(${place} = strlen(${hex}) - 1 AS INTEGER) ELSE ${byte(place)} END`;
    const values = `list_transform(range(1, strlen(${hex}), 2), ${lambda(magnitude)})`;
    const limbs = `list_reduce(CAST(${values} AS HUGEINT[]), ${lambda2(appendByte)}, CAST([0, 0, 0] AS HUGEINT[]))`;
    const padded = (limb: string): string => `lpad(CAST(${limb} AS VARCHAR), ${LIMB_DIGITS}, '0')`;
    const digits = `array_to_string(list_transform(${limbs}, ${lambda(padded)}), '')`;
    const text = bind(digits, (all) => {
      const whole = `regexp_replace(left(${all}, ${3 * LIMB_DIGITS - scale}), '^0+(.)', '\\1')`;
      return scale === 0 ? whole : `${whole} || '.' || right(${all}, ${scale})`;
    });
    return `CASE WHEN ${hex} IS NOT NULL THEN if(${isNegative}, '-', '') || ${text} END`;
  });
}

/** Multiplies a number of three limbs by 256, and adds a byte. */
function appendByte(limbs: string, byte: string): string {
  const low = `(${limbs}[3] * 256 + ${byte})`;
  const middle = `(${limbs}[2] * 256 + ${low} // ${LIMB})`;
  return `[${limbs}[1] * 256 + ${middle} // ${LIMB}, ${middle} % ${LIMB}, ${low} % ${LIMB}]`;
}
