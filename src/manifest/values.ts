// Readers for the values that the schema knows only as text. Each reports what it cannot read.
import { parseBytes } from "../core/bytes.js";
import { parseDuration } from "../core/duration.js";
import { parseIsoTime } from "../core/time.js";
import type { RowLimit } from "../operations/checks/check.js";
import type { Labels } from "./model.js";
import type { Value } from "./yaml/value.js";

/** The same object without its undefined keys: in the model, an undeclared key is absent. */
export function compact<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}

export function readName(value: Value): string | undefined {
  const text = value.text();
  return text?.trim() === ""
    ? value.reject("empty-value", `${value.key} is empty.`, "Give it a value.")
    : text;
}

/** A list of names, none of them twice. */
export function readNames(
  list: Value,
  read: (item: Value) => string | undefined = readName,
): string[] | undefined {
  const seen = new Set<string>();
  return list.list((item) => {
    const name = read(item);
    if (name === undefined || isFirst(seen, name)) return name;
    return item.error("duplicate-name", `${list.key} lists ${name} twice.`, "Remove one of the two.");
  });
}

/** `tags` and `owner`. A tag holds nothing that has a meaning in a selector. */
export function readLabels(document: Value): Labels {
  const readTag = (item: Value): string | undefined => {
    const tag = item.text();
    if (tag === undefined || /^[\p{L}\p{M}\p{N}_.:/=-]+$/u.test(tag)) return tag;
    return item.error("invalid-name", `"${tag}" cannot be a tag.`, "Use letters, digits and _ - . : / =.");
  };
  return compact({ tags: readNames(document.get("tags"), readTag), owner: readName(document.get("owner")) });
}

/** Adds the name to `seen`, and says whether it is new there, whatever its case. */
export function isFirst(seen: Set<string>, name: string): boolean {
  const { size } = seen;
  return seen.add(name.toLowerCase()).size > size;
}

/** For maps whose keys match without regard to case. */
export function reportRepeatedKeys(map: Value): void {
  const seen = new Set<string>();
  for (const entry of map.entries().filter(({ key }) => !isFirst(seen, key))) {
    entry.keyError(
      "duplicate-key",
      `${map.key} has ${entry.key} twice; case makes no difference.`,
      "Remove one of the two.",
    );
  }
}

export function readDuration(value: Value, least: number = 0): number | undefined {
  const text = value.text();
  if (text === undefined) return undefined;
  const duration = parseDuration(text);
  if (duration !== undefined && duration >= least) return duration;
  const fix = /month|year/i.test(text)
    ? "Months and years have no fixed length: give it in days or weeks."
    : `Give a ${least > 0 ? "positive " : ""}number and a unit, such as 30 days or 12 hours.`;
  return value.error("invalid-duration", `${value.key} takes a duration, and "${text}" is not one.`, fix);
}

export function readSize(value: Value): number | undefined {
  const text = value.text();
  if (text === undefined) return undefined;
  const size = parseBytes(text);
  if (size && Number.isSafeInteger(size)) return size;
  return value.error(
    "invalid-size",
    `${value.key} takes a size, and "${text}" is not one.`,
    "Write it like 128 MB or 1 GB.",
  );
}

export function readRowLimit(value: Value): RowLimit | undefined {
  const text = value.text();
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text)) return { rows: Number(text) };
  const percent = Number(/^(\d+(?:\.\d+)?) ?%$/.exec(text)?.[1]);
  if (percent <= 100) return { percent };
  return value.error(
    "invalid-value",
    `${value.key} cannot be "${text}".`,
    "Give a number of rows, or a share up to 100%, such as 5%.",
  );
}

/** Epoch milliseconds. Digits alone are refused: 20260131 could be a date, seconds or milliseconds. */
export function readTimestamp(value: Value): number | undefined {
  const text = value.text();
  if (text === undefined) return undefined;
  const timestamp = parseIsoTime(text);
  if (timestamp !== undefined) return timestamp;
  return value.error(
    "invalid-timestamp",
    `"${text}" is not a date or a time.`,
    "Write it like 2026-01-31 or 2026-01-31T12:00:00Z.",
  );
}

/** The `version` or `timestamp` of a map that may name one of them. */
export function readTimeTravel(map: Value): { version?: number; timestamp?: number } {
  atMostOneOf(map, ["version", "timestamp"]);
  return compact({ version: map.get("version").number(), timestamp: readTimestamp(map.get("timestamp")) });
}

/** Whether a key asks for something: `false` and null do not. */
export function isSet(value: Value): boolean {
  return value.isUsable && value.flag() !== false && value.textOrNull() !== null;
}

/** The first of the keys that is set; any later one is reported. */
export function atMostOneOf<Key extends string>(map: Value, keys: readonly Key[]): Key | undefined {
  const [first, ...others] = map.entries().filter((entry) => keys.includes(entry.key as Key) && isSet(entry));
  for (const other of others) {
    other.keyError(
      "conflicting-keys",
      `${other.key} does not go with ${first?.key}.`,
      "Keep one of the two.",
    );
  }
  return first?.key as Key | undefined;
}

export function exactlyOneOf<Key extends string>(map: Value, keys: readonly Key[]): Key | undefined {
  const key = atMostOneOf(map, keys);
  if (key || !map.isUsable || keys.some((other) => map.get(other).isRejected)) return key;
  const choices = keys.length > 1 ? `one of ${keys.join(", ")}` : keys.join();
  return map.error("missing-key", `${map.key} needs ${choices}.`, `Add ${choices}.`);
}

/** Reports those of the keys that are set, which go only with `needed`. */
export function refuseWithout(map: Value, keys: readonly string[], needed: string): void {
  for (const value of keys.map((key) => map.get(key)).filter(isSet)) {
    value.keyError(
      "conflicting-keys",
      `${value.key} goes only with ${needed}.`,
      `Remove it, or use ${needed}.`,
    );
  }
}
