// Lengths of time in milliseconds, as people and Delta's table properties write them.
import { plural } from "./text.js";

export const SECOND: number = 1000;
export const MINUTE: number = 60 * SECOND;
export const HOUR: number = 60 * MINUTE;
export const DAY: number = 24 * HOUR;
export const WEEK: number = 7 * DAY;

const UNITS: readonly { name: string; length: number; short: readonly string[] }[] = [
  { name: "week", length: WEEK, short: ["w"] },
  { name: "day", length: DAY, short: ["d"] },
  { name: "hour", length: HOUR, short: ["h"] },
  { name: "minute", length: MINUTE, short: ["min", "mins"] },
  { name: "second", length: SECOND, short: ["s", "sec", "secs"] },
  { name: "millisecond", length: 1, short: ["ms"] },
  { name: "microsecond", length: 1e-3, short: [] },
  { name: "nanosecond", length: 1e-6, short: [] },
];

/**
 * Milliseconds in "30 days", "12h" or "interval 1 week 2 days"; undefined for anything else.
 * Months and years have no fixed length, and Delta refuses them too.
 */
export function parseDuration(text: string): number | undefined {
  const body = text
    .trim()
    .toLowerCase()
    .replace(/^interval\s+/, "");
  let total = 0;
  let consumed = 0;
  for (const [part, amount, word = ""] of body.matchAll(/(\d+(?:\.\d+)?)\s*([a-z]+)\s*/gy)) {
    const unit = UNITS.find(
      ({ name, short }) => word === name || word === `${name}s` || short.includes(word),
    );
    if (!unit) return undefined;
    total += Number(amount) * unit.length;
    consumed += part.length;
  }
  const milliseconds = Math.round(total);
  return consumed > 0 && consumed === body.length && Number.isSafeInteger(milliseconds)
    ? milliseconds
    : undefined;
}

/** Formats as in "30 days", using the largest unit, up to days, that gives a whole number. */
export function formatDuration(milliseconds: number): string {
  const { amount, unit } = inOneUnit(milliseconds);
  return plural(amount, unit);
}

/** "interval 30 days": the one spelling that Spark, delta-rs and the Delta kernel all read. */
export function formatInterval(milliseconds: number): string {
  const { amount, unit } = inOneUnit(milliseconds);
  return `interval ${amount} ${unit}${amount === 1 ? "" : "s"}`;
}

function inOneUnit(milliseconds: number): { amount: number; unit: string } {
  const unit = UNITS.find(({ length }) => length <= DAY && milliseconds % length === 0);
  return { amount: milliseconds / (unit?.length ?? 1), unit: unit?.name ?? "millisecond" };
}
