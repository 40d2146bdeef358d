// Times that a user types: in a manifest, a flag or a library call.
const ISO_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?))? ?(?:Z|UTC|([+-]\d\d)(?::?(\d\d))?)?$/i;
const LAST_MILLISECOND_OF_9999 = 253_402_300_799_999;

/** Epoch milliseconds from an ISO 8601 date or time. Without an offset it is UTC, whatever the machine's zone. */
export function parseIsoTime(text: string): number | undefined {
  const [, date, clock = "00:00", hours = "+00", minutes = "00"] = ISO_TIME.exec(text.trim()) ?? [];
  if (date === undefined) return undefined;
  const time = Date.parse(`${date}T${clock}${hours}:${minutes}`);
  // Date.parse rolls 30 February over into March.
  return Number.isNaN(time) || !new Date(date).toISOString().startsWith(date) ? undefined : time;
}

/** As `parseIsoTime`, but digits alone are epoch milliseconds. */
export function parseTime(text: string): number | undefined {
  if (!/^\d+$/.test(text)) return parseIsoTime(text);
  return Number(text) <= LAST_MILLISECOND_OF_9999 ? Number(text) : undefined;
}
