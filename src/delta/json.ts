// JSON that keeps every digit of 64-bit integers, which the log uses for transaction versions and identity columns.
import { parse, stringify } from "lossless-json";

export type JsonObject = Readonly<Record<string, unknown>>;

// 2^53 has sixteen digits, so text without such a run is safe with the much quicker built-in parser.
const LONG_DIGITS = /\d{16}/;

/** Like JSON.parse, but an integer that a double cannot hold becomes a bigint. */
export function parseJson(text: string): unknown {
  if (!LONG_DIGITS.test(text)) return JSON.parse(text);
  return parse(text, null, { parseNumber, onDuplicateKey: ({ newValue }) => newValue });
}

function parseNumber(digits: string): number | bigint {
  const value = Number(digits);
  return Number.isSafeInteger(value) || !/^-?\d+$/.test(digits) ? value : BigInt(digits);
}

/** Like JSON.stringify, but bigints are written with every digit. */
export function stringifyJson(value: object): string {
  try {
    // JSON.stringify is much faster, and throws on a bigint. But if the host program has defined BigInt's toJSON,
    // it would write the number as a string.
    if (!("toJSON" in BigInt.prototype)) return JSON.stringify(value);
  } catch {
    // The value contains a bigint, so it needs the slower library.
  }
  return stringify(value) ?? "null";
}

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
