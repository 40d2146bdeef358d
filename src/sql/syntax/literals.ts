import { MAX_DECIMAL_PRECISION } from "../limits.js";
import {
  BINARY,
  BOOLEAN,
  DATE,
  DOUBLE,
  decimal,
  INTEGER,
  LONG,
  type SqlType,
  STRING,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  VOID,
} from "../typing/sql-type.js";
import { convertValue } from "../values/convert.js";
import { type Constant, inRange, parseDecimal } from "../values/value.js";
import type { Cursor } from "./cursor.js";
import { parseInterval } from "./intervals.js";

const INTEGRAL_SUFFIXES: Readonly<Record<string, readonly SqlType[]>> = {
  "": [INTEGER, LONG],
  y: [{ kind: "byte" }],
  s: [{ kind: "short" }],
  l: [LONG],
};

const TYPED_LITERALS: ReadonlyMap<string, SqlType> = new Map([
  ["date", DATE],
  ["timestamp", TIMESTAMP],
  ["timestamp_ltz", TIMESTAMP],
  ["timestamp_ntz", TIMESTAMP_NTZ],
  ["x", BINARY],
]);

/** The literal that comes next, if one does. */
export function parseLiteral(cursor: Cursor): Constant | undefined {
  const { kind } = cursor.peek();
  if (kind === "string") return { type: STRING, value: parseStrings(cursor) };
  if (kind === "number" || (cursor.keyword() === "-" && cursor.peek(1).kind === "number")) {
    return parseNumber(cursor);
  }
  if (cursor.accept("null")) return { type: VOID, value: null };
  if (cursor.accept("true")) return { type: BOOLEAN, value: true };
  if (cursor.accept("false")) return { type: BOOLEAN, value: false };
  const type = TYPED_LITERALS.get(cursor.keyword());
  return type && cursor.peek(1).kind === "string" ? parseTypedLiteral(cursor, type) : parseInterval(cursor);
}

/** Strings side by side are one string. */
function parseStrings(cursor: Cursor): string {
  let value = "";
  while (cursor.peek().kind === "string") value += cursor.next().value;
  return value;
}

function parseNumber(cursor: Cursor): Constant {
  const { offset } = cursor.peek();
  const text = `${cursor.accept("-") ? "-" : ""}${cursor.next().value}`;
  const constant = numberConstant(text);
  if (!constant)
    throw cursor.fail(`The number ${text.slice(0, 50)} does not fit its type`, undefined, offset);
  return constant;
}

/** A number has the narrowest of integer, long and decimal that holds it, unless it has an exponent or a suffix. */
export function numberConstant(text: string): Constant | undefined {
  const suffix = /(?:bd|[lsydf])$/i.exec(text)?.[0].toLowerCase() ?? "";
  const digits = text.slice(0, text.length - suffix.length);
  if (suffix === "d" || suffix === "f" || (suffix === "" && /e/i.test(digits))) {
    const value = suffix === "f" ? Math.fround(Number(digits)) : Number(digits);
    return Number.isFinite(value) ? { type: suffix === "f" ? { kind: "float" } : DOUBLE, value } : undefined;
  }
  const number = parseDecimal(digits);
  if (!number) return undefined;
  const { unscaled: value, scale } = number;
  const integral = /[.e]/i.test(digits)
    ? undefined
    : INTEGRAL_SUFFIXES[suffix]?.find((type) => inRange(value, type));
  if (integral) return { type: integral, value };
  const precision = Math.max(String(value).replace("-", "").length, scale);
  const isDecimal = (suffix === "" || suffix === "bd") && precision <= MAX_DECIMAL_PRECISION;
  return isDecimal ? { type: decimal(precision, scale), value } : undefined;
}

function parseTypedLiteral(cursor: Cursor, type: SqlType): Constant {
  cursor.next();
  const { value: text, offset } = cursor.next();
  const value = type.kind === "binary" ? parseHex(text) : convertValue(text.trim(), STRING, type);
  if (value !== undefined) return { type, value };
  const fix =
    type.kind === "binary"
      ? "Use hexadecimal digits, as in X'0AFF'."
      : "Write it as in DATE '2026-01-31' or TIMESTAMP '2026-01-31 09:30:00+01:00'.";
  throw cursor.fail(`'${text.slice(0, 50)}' is not a valid ${type.kind}`, fix, offset);
}

function parseHex(text: string): Uint8Array | undefined {
  return /^[0-9a-f]*$/i.test(text) ? Buffer.from(text.length % 2 ? `0${text}` : text, "hex") : undefined;
}
