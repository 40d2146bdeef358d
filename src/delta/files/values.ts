// Single values as the log spells them, in partition values and in statistics.
import type { DataType } from "../types.js";

/**
 * A value in a form that is exact and ordered. Integers are bigints; so are decimals (unscaled, at the
 * column's scale), dates (days since 1970) and timestamps (microseconds since 1970). Floats are numbers.
 * Binary values are their UTF-8 text.
 */
export type Scalar = bigint | number | string | boolean;

const INTEGER_BITS = { byte: 8, short: 16, integer: 32, long: 64 } as const;
const NUMBER = /^([+-]?)(?=\.?\d)(\d{0,400})(?:\.(\d{0,400}))?(?:e([+-]?\d{1,3}))?$/i;
const MOMENT =
  /^([+-]?\d{4,7})-(\d\d?)-(\d\d?)( \(BC\))?(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?)? ?(?:Z|UTC|([+-])(\d\d)(?::?(\d\d)(?::(\d\d))?)?)?$/;
const MICROS_PER_DAY = 86_400_000_000n;
const DAYS_PER_400_YEARS = 146_097;
const MILLIS_PER_DAY = 86_400_000;

/** The value of `text`, in the log's spelling or DuckDB's; undefined when it is not one of `type`. */
export function parseScalar(text: string, type: DataType): Scalar | undefined {
  switch (type.kind) {
    case "string":
    case "binary":
      return text;
    case "boolean":
      return /^(true|false)$/i.test(text) ? text.toLowerCase() === "true" : undefined;
    case "byte":
    case "short":
    case "integer":
    case "long": {
      const value = parseUnscaled(text, 0);
      return value !== undefined && BigInt.asIntN(INTEGER_BITS[type.kind], value) === value
        ? value
        : undefined;
    }
    case "decimal": {
      const value = parseUnscaled(text, type.scale, "nearest");
      const limit = 10n ** BigInt(type.precision);
      return value !== undefined && -limit < value && value < limit ? value : undefined;
    }
    case "float":
    case "double": {
      const value = parseFloating(text);
      return value !== undefined && type.kind === "float" ? Math.fround(value) : value;
    }
    case "date": {
      const micros = parseMoment(text);
      return micros !== undefined && micros % MICROS_PER_DAY === 0n ? micros / MICROS_PER_DAY : undefined;
    }
    case "timestamp":
    case "timestamp_ntz": {
      const micros = parseMoment(text);
      return micros !== undefined && BigInt.asIntN(64, micros) === micros ? micros : undefined;
    }
    default:
      return undefined;
  }
}

/** Without `rounding`, gives undefined for a number with more decimal places than `scale`. */
function parseUnscaled(text: string, scale: number, rounding?: "nearest"): bigint | undefined {
  const match = NUMBER.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  const digits = BigInt(whole + fraction) * 10n ** BigInt(Math.max(0, scale + Number(exponent)));
  const divisor = 10n ** BigInt(fraction.length - Math.min(0, scale + Number(exponent)));
  if (!rounding && digits % divisor !== 0n) return undefined;
  const magnitude = (digits + divisor / 2n) / divisor;
  return sign === "-" ? -magnitude : magnitude;
}

function parseFloating(text: string): number | undefined {
  if (NUMBER.test(text)) return Number(text);
  if (/^-?nan$/i.test(text)) return Number.NaN;
  if (/^[+-]?inf(inity)?$/i.test(text)) return text.startsWith("-") ? -Infinity : Infinity;
  return undefined;
}

/** A time without a zone is in UTC. */
function parseMoment(text: string): bigint | undefined {
  const match = MOMENT.exec(text);
  if (!match) return undefined;
  const part = (index: number): number => Number(match[index] ?? 0);
  const days = epochDay(match[4] ? 1 - part(1) : part(1), part(2), part(3));
  if (days === undefined || part(5) > 23 || part(6) > 59 || part(7) > 59) return undefined;
  const offset = (match[9] === "-" ? -1 : 1) * (part(10) * 3600 + part(11) * 60 + part(12));
  const seconds = days * 86_400 + part(5) * 3600 + part(6) * 60 + part(7) - offset;
  return BigInt(seconds) * 1_000_000n + BigInt((match[8] ?? "").padEnd(6, "0").slice(0, 6));
}

// The calendar repeats every 400 years, which brings any year into the range that Date handles.
function epochDay(year: number, month: number, day: number): number | undefined {
  const cycles = Math.floor(year / 400) - 5;
  const date = new Date(Date.UTC(year - cycles * 400, month - 1, day));
  if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) return undefined;
  return date.getTime() / MILLIS_PER_DAY + cycles * DAYS_PER_400_YEARS;
}

function formatDate(days: number): string {
  const cycles = Math.floor(days / DAYS_PER_400_YEARS);
  const date = new Date((days - cycles * DAYS_PER_400_YEARS) * MILLIS_PER_DAY);
  const year = date.getUTCFullYear() + cycles * 400;
  const sign = year < 0 ? "-" : year > 9999 ? "+" : "";
  return sign + String(Math.abs(year)).padStart(4, "0") + date.toISOString().slice(4, 10);
}

/** ISO 8601 with microseconds and no zone. */
export function formatMoment(micros: bigint): string {
  const ofDay = ((micros % MICROS_PER_DAY) + MICROS_PER_DAY) % MICROS_PER_DAY;
  const time = new Date(Number(ofDay / 1000n)).toISOString().slice(11, 19);
  const fraction = String(ofDay % 1_000_000n).padStart(6, "0");
  return `${formatDate(Number((micros - ofDay) / MICROS_PER_DAY))}T${time}.${fraction}`;
}

/** The protocol's spelling of a partition value. */
export function formatScalar(value: Scalar, type: DataType): string {
  if (typeof value === "number") return formatFloating(value, type.kind === "float");
  if (typeof value !== "bigint") return String(value);
  switch (type.kind) {
    case "decimal":
      return formatDecimal(value, type.scale);
    case "date":
      return formatDate(Number(value));
    case "timestamp":
      return `${formatMoment(value)}Z`;
    case "timestamp_ntz":
      return formatMoment(value).replace("T", " ");
    default:
      return String(value);
  }
}

export function formatDecimal(unscaled: bigint, scale: number): string {
  if (scale === 0) return String(unscaled);
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** As Java prints it, so that a partition has the same name whichever engine wrote it. */
function formatFloating(value: number, single: boolean): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  const shortest = single ? shortestFloat(value) : value;
  const plain = Math.abs(shortest) >= 1e-3 && Math.abs(shortest) < 1e7;
  const [digits = "", exponent] = (plain ? String(shortest) : shortest.toExponential()).split("e");
  return (digits.includes(".") ? digits : `${digits}.0`) + (plain ? "" : `E${Number(exponent)}`);
}

function shortestFloat(value: number): number {
  for (let digits = 1; digits <= 9; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return value;
}
