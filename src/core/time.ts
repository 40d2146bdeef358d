const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;
const LAST_MILLISECOND_OF_9999 = 253_402_300_799_999;

/** Epoch milliseconds from those digits or from ISO 8601, which is UTC unless it says otherwise. */
export function parseTime(text: string): number | undefined {
  if (/^\d+$/.test(text)) return Number(text) <= LAST_MILLISECOND_OF_9999 ? Number(text) : undefined;
  const [, date, clock = "00:00", zone = "Z"] = ISO_TIME.exec(text.trim()) ?? [];
  if (date === undefined) return undefined;
  const offset = zone
    .toUpperCase()
    .replace(/^([+-]\d\d):?(\d\d)?$/, (_, hours, minutes = "00") => `${hours}:${minutes}`);
  const time = Date.parse(`${date}T${clock}${offset}`);
  // Date.parse rolls 30 February over into March.
  return Number.isNaN(time) || !new Date(date).toISOString().startsWith(date) ? undefined : time;
}
