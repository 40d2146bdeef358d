import { INTEGER, LONG } from "../typing/sql-type.js";
import { MICROS_PER_UNIT, MONTHS_PER_UNIT } from "../values/calendar.js";
import { type Constant, inRange, parseDecimal, rescale } from "../values/value.js";
import type { Cursor } from "./cursor.js";

interface Part {
  readonly amount: string;
  readonly unit: string;
}

/** The fields of `'1 02:03:04' DAY TO SECOND` and `'1-2' YEAR TO MONTH`, and what leads up to each. */
const FIELDS: readonly { unit: string; pattern: string }[] = [
  { unit: "year", pattern: "" },
  { unit: "month", pattern: String.raw`-(0?\d|1[01])` },
  { unit: "day", pattern: "" },
  { unit: "hour", pattern: String.raw` ([01]?\d|2[0-3])` },
  { unit: "minute", pattern: String.raw`:([0-5]?\d)` },
  { unit: "second", pattern: String.raw`:([0-5]?\d(?:\.\d{1,6})?)` },
];

/** `INTERVAL 1 DAY 2 HOURS`, `INTERVAL '1 day'` or `INTERVAL '1-2' YEAR TO MONTH`, if one comes next. */
export function parseInterval(cursor: Cursor): Constant | undefined {
  const { offset } = cursor.peek();
  if (cursor.keyword() !== "interval") return undefined;
  if (!startsPart(cursor, 1) && cursor.peek(1).kind !== "string" && cursor.peek(1).kind !== "number")
    return undefined;
  cursor.next();
  const constant = totalOf(startsPart(cursor, 0) ? parseParts(cursor) : splitText(cursor.next().value));
  if (constant) return constant;
  const fix = "Write it as in INTERVAL 3 DAYS, with whole amounts, and add months apart from days and times.";
  throw cursor.fail("This interval is not valid", fix, offset);
}

function unitOf(word: string): string | undefined {
  const unit = word.toLowerCase().replace(/s$/, "");
  return MICROS_PER_UNIT.has(unit) || unit === "year" || unit === "month" ? unit : undefined;
}

function startsPart(cursor: Cursor, ahead: number): boolean {
  const amountAt = ahead + (["+", "-"].includes(cursor.keyword(ahead)) ? 1 : 0);
  const { kind } = cursor.peek(amountAt);
  return (kind === "number" || kind === "string") && unitOf(cursor.keyword(amountAt + 1)) !== undefined;
}

function parseParts(cursor: Cursor): Part[] {
  const parts: Part[] = [];
  while (startsPart(cursor, 0)) {
    const negative = !cursor.accept("+") && cursor.accept("-");
    const written = cursor.next().value.trim();
    const amount = negative ? `-${written}`.replace(/^--/, "") : written;
    const unit = unitOf(cursor.next().value) ?? "";
    if (parts.length === 0 && cursor.accept("to"))
      return splitRange(amount, unit, cursor.name().toLowerCase());
    parts.push({ amount, unit });
  }
  return parts;
}

function splitRange(text: string, from: string, to: string): Part[] {
  const units = FIELDS.map(({ unit }) => unit);
  if (!units.includes(from)) return [];
  const fields = FIELDS.slice(units.indexOf(from), units.indexOf(to) + 1);
  const rest = fields.slice(1).map(({ pattern }) => pattern);
  if (rest.length === 0 || rest.includes("")) return [];
  const [, sign, ...amounts] = new RegExp(`^([+-]?)(\\d+)${rest.join("")}$`).exec(text) ?? [];
  return amounts.map((amount, index) => ({ amount: `${sign}${amount}`, unit: fields[index]?.unit ?? "" }));
}

function splitText(text: string): Part[] {
  const words = text
    .trim()
    .replace(/^interval\s+/i, "")
    .split(/\s+/);
  return words.flatMap((amount, index) =>
    index % 2 ? [] : [{ amount, unit: unitOf(words[index + 1] ?? "") ?? "" }],
  );
}

function totalOf(parts: readonly Part[]): Constant | undefined {
  const inMonths = parts.every(({ unit }) => MONTHS_PER_UNIT.has(unit));
  let value = 0n;
  for (const { amount, unit } of parts) {
    const length = (inMonths ? MONTHS_PER_UNIT : MICROS_PER_UNIT).get(unit);
    const number = parseDecimal(amount);
    if (!length || !number || (number.scale > 0 && unit !== "second")) return undefined;
    const part = rescale(number.unscaled * length, number.scale, 0);
    if (part === undefined) return undefined;
    value += part;
  }
  if (parts.length === 0 || !inRange(value, inMonths ? INTEGER : LONG)) return undefined;
  const inDays = parts.every(({ unit }) => unit === "day" || unit === "week");
  return { type: { kind: "interval", unit: inMonths ? "months" : inDays ? "days" : "time" }, value };
}
