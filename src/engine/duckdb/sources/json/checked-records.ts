// The records of a JSON file, each checked by JavaScript's own parser.
import { messageOf } from "../../../../core/errors.js";
import { readText, type TextFile } from "../bytes/text-file.js";
import type { Load } from "../load.js";
import type { RawRecord } from "../screened-reading.js";
import { jsonLines } from "./json-lines.js";
import { type JsonRecord, jsonRecords, MalformedJson, recordsInLine } from "./json-records.js";

export interface CheckedRecord extends RawRecord {
  /** Absent for a record with a `problem`. */
  readonly json?: string;
}

/**
 * Throws at the first record that is not JSON, unless the source is screened. A broken record can hide where the
 * next one starts, so `byLine` ends each at the end of its line.
 */
export async function* checkedRecords(
  load: Load,
  text: TextFile,
  byLine: boolean = false,
): AsyncIterable<CheckedRecord[]> {
  const { label } = text.piece;
  const check = (given: JsonRecord): CheckedRecord[] => {
    try {
      const records = byLine ? recordsInLine(given, label) : [given];
      return records.map((record) => ({ ...record, json: validated(load, record, label) }));
    } catch (error) {
      if (!load.screening || !(error instanceof MalformedJson)) throw error;
      return [{ ...given, problem: `The record is not valid JSON: ${error.reason}.` }];
    }
  };
  for await (const records of (byLine ? jsonLines : jsonRecords)(readText(load, text), label))
    yield records.flatMap(check);
}

/** Python's NaN and Infinity, and a comma after the last item, are ordinary enough to allow. */
const LAXITY = /"[^"\\]*(?:\\.[^"\\]*)*"|(NaN|Infinity)|(,)(?=\s*[\]}])/g;
/** JSON.parse takes half a surrogate pair, which is not valid Unicode. */
const ESCAPES = /\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)|\\./gi;

/** The text that DuckDB is given for a record. Throws if it is not JSON. */
function validated(load: Load, { text, line }: JsonRecord, file: string): string {
  try {
    const value: unknown = JSON.parse(
      text.replace(LAXITY, (token, word, comma) => (word ? "0".padEnd(word.length) : comma ? " " : token)),
    );
    const half = [...text.matchAll(ESCAPES)].find((match) => match[1]);
    if (!half) return text;
    if (usesHalfCharacter(load, value, []))
      throw new Error(`${half[0]} is half a character at position ${half.index}`);
    return text.replace(ESCAPES, (token, isHalf) => (isHalf ? "\ufffd" : token));
  } catch (error) {
    const [reason = "", position = "0"] = messageOf(error).split(/(?: in JSON)? at position (\d+)/);
    const linesDown = text.slice(0, Number(position)).split(/\r\n?|\n/).length - 1;
    throw new MalformedJson(
      file,
      line + linesDown,
      reason.replace(/ is not valid JSON$/, "").replace(/\s+/g, " "),
    );
  }
}

function usesHalfCharacter(load: Load, value: unknown, path: readonly string[]): boolean {
  if (typeof value === "string") return /\p{Surrogate}/u.test(value);
  if (Array.isArray(value)) return value.some((item) => usesHalfCharacter(load, item, path));
  return Object.entries(value ?? {}).some(
    ([key, member]) => load.uses(...path, key) && usesHalfCharacter(load, [key, member], [...path, key]),
  );
}
