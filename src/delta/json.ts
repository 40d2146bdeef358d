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
    // The built-in one is much the quicker. It refuses a bigint, unless a program has taught it to write one as text.
    if (!("toJSON" in BigInt.prototype)) return JSON.stringify(value);
  } catch {
    // There is a bigint.
  }
  return stringify(value) ?? "null";
}

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
