// Counts a JSON file's records without DuckDB, so that what it reads can be compared with them.
import { createReadStream } from "node:fs";
import { recordTooLong } from "../bytes/text-file.js";
import { type Load, MAX_RECORD_BYTES, type Piece } from "../load.js";

const CHUNK_BYTES = 1024 * 1024;
const LF = 0x0a;
const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const SLASH = 0x2f;
const BACKSLASH = 0x5c;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

export interface CountedRecords {
  readonly records: number;
  /** DuckDB's names for objects in one array, and for objects one after another. */
  readonly layout: "array" | "unstructured";
}

/** For a file in UTF-8. Undefined unless it is whole, has one of the two layouts, and has no comments. */
export async function countRecords(load: Load, piece: Piece): Promise<CountedRecords | undefined> {
  const counter = new Counter();
  for await (const chunk of createReadStream(piece.localPath, { highWaterMark: CHUNK_BYTES })) {
    load.session.throwIfStopped();
    if (!counter.push(chunk)) return undefined;
    if (counter.openBytes <= MAX_RECORD_BYTES) continue;
    // One line that is cut short makes all that follow look like a single record.
    if (load.screening) return undefined;
    throw recordTooLong(piece.label, counter.recordLine);
  }
  return counter.result();
}

class Counter {
  recordLine = 1;
  #records = 0;
  #array: "none" | "open" | "closed" = "none";
  /** The brackets that are open in the current record. */
  #depth = 0;
  #inString = false;
  #line = 1;
  /** Positions count from the start of the next chunk. An escape can reach one byte into it. */
  #position = 0;
  #recordStart = 0;

  /** The length so far of a record that is not yet closed. */
  get openBytes(): number {
    return this.#depth > 0 ? -this.#recordStart : 0;
  }

  /** False at the first byte that has no place in either layout. */
  push(bytes: Buffer): boolean {
    const { length } = bytes;
    let at = this.#position;
    let depth = this.#depth;
    let inString = this.#inString;
    while (at < length) {
      const byte = bytes[at++] as number;
      if (inString) {
        if (byte === QUOTE) inString = false;
        else if (byte === BACKSLASH) at++;
        else if (byte === LF) return false;
      } else if (byte === LF) this.#line++;
      else if (depth === 0) {
        if (byte === OPEN_OBJECT && this.#array !== "closed") {
          depth = 1;
          this.#records++;
          this.#recordStart = at;
          this.recordLine = this.#line;
        } else if (byte > SPACE && !this.#takeBetweenRecords(byte)) return false;
      } else if (byte === QUOTE) inString = true;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
      else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) depth--;
      else if (byte === SLASH) return false;
    }
    this.#position = at - length;
    this.#depth = depth;
    this.#inString = inString;
    this.#recordStart -= length;
    return true;
  }

  #takeBetweenRecords(byte: number): boolean {
    if (byte === OPEN_ARRAY && this.#array === "none" && this.#records === 0) this.#array = "open";
    else if (byte === CLOSE_ARRAY && this.#array === "open") this.#array = "closed";
    else return byte === COMMA && this.#array === "open";
    return true;
  }

  result(): CountedRecords | undefined {
    if (this.#depth > 0 || this.#array === "open" || this.#records === 0) return undefined;
    return { records: this.#records, layout: this.#array === "closed" ? "array" : "unstructured" };
  }
}
