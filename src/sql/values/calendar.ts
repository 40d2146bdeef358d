// Dates and timestamps as Spark reads them from text, in the proleptic Gregorian calendar and UTC.
import { DAY } from "../../core/duration.js";
import { floorDivide } from "./value.js";

export const MICROS_PER_SECOND: bigint = 1_000_000n;
export const MICROS_PER_DAY: bigint = 86_400n * MICROS_PER_SECOND;

/** The fixed-length units of intervals and of `timestampadd`. */
export const MICROS_PER_UNIT: ReadonlyMap<string, bigint> = new Map([
  ["week", 7n * MICROS_PER_DAY],
  ["day", MICROS_PER_DAY],
  ["hour", 3600n * MICROS_PER_SECOND],
  ["minute", 60n * MICROS_PER_SECOND],
  ["second", MICROS_PER_SECOND],
  ["millisecond", 1000n],
  ["microsecond", 1n],
]);

export const MONTHS_PER_UNIT: ReadonlyMap<string, bigint> = new Map([
  ["year", 12n],
  ["quarter", 3n],
  ["month", 1n],
]);

// Both JavaScript and RE2 read these patterns, so that constants and columns are parsed alike.
const ZONE: string = String.raw`(Z|UTC|GMT|UT|(?:UTC|GMT|UT)?([+-])(\d\d?|\d{4}|\d\d?:\d\d?))`;
const TIME: string = String.raw`(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.(\d*))? *${ZONE}?)?)?`;

/** Groups: year, month, day. */
export const DATE_PATTERN: string = String.raw`^([+-]?\d{4,7})(?:-(\d\d?)(?:-(\d\d?)(?:[ T][\s\S]*)?)?)?$`;

/** Groups: year, month, day, hour, minute, second, fraction, zone, and the zone's sign and offset. */
export const TIMESTAMP_PATTERN: string = String.raw`^([+-]?\d{4,6})(?:-(\d\d?)(?:-(\d\d?)(?:[ T]${TIME})?)?)?$`;

export const MAX_OFFSET_MINUTES: number = 18 * 60;

function daysOf(year: number, month: number, day: number): bigint | undefined {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day
    ? BigInt(date.getTime() / DAY)
    : undefined;
}

export function parseDate(text: string): bigint | undefined {
  const [, year, month = "1", day = "1"] = new RegExp(DATE_PATTERN).exec(text) ?? [];
  return year === undefined ? undefined : daysOf(Number(year), Number(month), Number(day));
}

/** `local` is the time as written, ignoring its zone, and `instant` is that time converted to UTC. */
export function parseTimestamp(text: string): { local: bigint; instant: bigint; zoned: boolean } | undefined {
  const match = new RegExp(TIMESTAMP_PATTERN).exec(text);
  if (!match) return undefined;
  const [, year, month = "1", day = "1", hour = "0", minute = "0", second = "0", fraction = ""] = match;
  const [zone, sign, offsetText = "0"] = match.slice(8);
  const days = daysOf(Number(year), Number(month), Number(day));
  const offset = offsetMinutes(offsetText);
  const valid = Number(hour) < 24 && Number(minute) < 60 && Number(second) < 60;
  if (days === undefined || offset === undefined || !valid) return undefined;
  const seconds = (BigInt(hour) * 60n + BigInt(minute)) * 60n + BigInt(second);
  const local =
    days * MICROS_PER_DAY + seconds * MICROS_PER_SECOND + BigInt(fraction.padEnd(6, "0").slice(0, 6));
  const shift = BigInt((sign === "-" ? -60 : 60) * offset) * MICROS_PER_SECOND;
  return { local, instant: local - shift, zoned: zone !== undefined };
}

function offsetMinutes(text: string): number | undefined {
  const [hours = 0, minutes = 0] = text
    .replace(/^(\d\d)(\d\d)$/, "$1:$2")
    .split(":")
    .map(Number);
  const total = hours * 60 + minutes;
  return minutes < 60 && total <= MAX_OFFSET_MINUTES ? total : undefined;
}

export function dayOf(micros: bigint): bigint {
  return floorDivide(micros, MICROS_PER_DAY);
}

/** A day past the end of the new month becomes its last day. */
export function addMonths(days: bigint, months: bigint): bigint | undefined {
  const date = new Date(Number(days) * DAY);
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + Number(months) + 1, 0);
  return daysOf(date.getUTCFullYear(), date.getUTCMonth() + 1, Math.min(day, date.getUTCDate()));
}

export function yearOf(days: bigint): bigint | undefined {
  const year = new Date(Number(days) * DAY).getUTCFullYear();
  return Number.isNaN(year) ? undefined : BigInt(year);
}
