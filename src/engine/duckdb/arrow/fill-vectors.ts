// Arrow's buffers, copied into DuckDB's vectors. DuckDB trusts what it is given, so every bound is checked here.
import { isUtf8 } from "node:buffer";
import duckdb, { type Vector } from "@duckdb/node-bindings";
import type { Data } from "apache-arrow";
import { DeltaformError } from "../../../core/errors.js";
import {
  bytesOf,
  copyBytes,
  gather,
  isSet,
  LONGEST_INLINE_STRING,
  type Picks,
  STRING_SIZE,
  setBit,
  withoutNulls,
  wordsOf,
} from "./layout.js";

/** Puts the picked values of an Arrow array in a vector. */
export type Fill = (vector: Vector, data: Data, picks: Picks) => void;

/** Where a value lies: in which buffer or child array, from where, and how long. */
export interface Spans {
  start(pick: number): number;
  length(pick: number): number;
}

export interface ByteSpans extends Spans {
  bytes(pick: number): Uint8Array | undefined;
}

export function invalidArrow(column: string, fault: string): DeltaformError {
  return new DeltaformError("invalid-arrow", `Column ${column} of the Arrow data ${fault}.`, {
    fix: "Check the code or the file that the data comes from.",
  });
}

/** The picks, less those that the array holds a null for. */
export function present(data: Data, picks: Picks, column: string): Picks {
  if (picks.some((pick) => pick >= data.length)) throw invalidArrow(column, "is shorter than its rows need");
  return data.nullBitmap?.length && data.nullCount > 0
    ? withoutNulls(picks, data.nullBitmap, data.offset)
    : picks;
}

export function fillValidity(vector: Vector, picks: Picks): void {
  if (!picks.includes(-1)) return;
  const bitmap = new Uint8Array(Math.ceil(picks.length / 64) * 8);
  for (let index = 0; index < picks.length; index++) if ((picks[index] as number) >= 0) setBit(bitmap, index);
  duckdb.vector_ensure_validity_writable(vector);
  duckdb.copy_data_to_vector_validity(vector, 0, bitmap.buffer, 0, bitmap.length);
}

export function fillValues(vector: Vector, values: ArrayBufferView): void {
  if (values.byteLength === 0) return;
  // The bindings take no shared memory.
  const own = values.buffer instanceof ArrayBuffer ? values : Uint8Array.from(bytesOf(values));
  duckdb.copy_data_to_vector(vector, 0, own.buffer as ArrayBuffer, own.byteOffset, own.byteLength);
}

/** The picked values of an array whose values are each `width` bytes. */
export function fixedValues(data: Data, width: number, picks: Picks, column: string): Uint8Array {
  const values = bytesOf(data.values ?? new Uint8Array());
  if (picks.some((pick) => (pick + 1) * width > values.length))
    throw invalidArrow(column, "lacks some values");
  return gather(values, width, picks);
}

export function booleanValues({ values, offset }: Data, picks: Picks): Uint8Array {
  const bytes = new Uint8Array(picks.length);
  for (let index = 0; index < picks.length; index++) {
    const pick = picks[index] as number;
    if (pick >= 0 && isSet(values, offset + pick)) bytes[index] = 1;
  }
  return bytes;
}

export function offsetSpans({ valueOffsets: offsets }: Data): Spans {
  return {
    start: (pick) => Number(offsets[pick]),
    length: (pick) => Number(offsets[pick + 1]) - Number(offsets[pick]),
  };
}

export function fixedSpans(size: number): Spans {
  return { start: (pick) => pick * size, length: () => size };
}

/** Arrow's views are laid out as DuckDB's strings are, with a buffer and an offset for the pointer. */
export function viewSpans({ values, variadicBuffers }: Data): ByteSpans {
  const view = new DataView(values.buffer, values.byteOffset, values.byteLength);
  const word = (pick: number, index: number): number => view.getInt32(pick * STRING_SIZE + index * 4, true);
  const isInline = (pick: number): boolean => word(pick, 0) <= LONGEST_INLINE_STRING;
  return {
    bytes: (pick) => (isInline(pick) ? values : variadicBuffers[word(pick, 2)]),
    start: (pick) => (isInline(pick) ? pick * STRING_SIZE + 4 : word(pick, 3)),
    length: (pick) => word(pick, 0),
  };
}

/** Hands DuckDB all the bytes as one string, and then points each value into its copy of that. */
export function fillStrings(
  vector: Vector,
  spans: ByteSpans,
  picks: Picks,
  column: string,
  isText: boolean,
): void {
  const { joined, lengths } = joinBytes(spans, picks, column);
  if (isText && !isWholeText(joined, lengths)) throw invalidArrow(column, "holds text that is not UTF-8");
  const [low = 0, high = 0] = joined.length > LONGEST_INLINE_STRING ? store(vector, joined) : [];
  const slots = new Uint8Array(picks.length * STRING_SIZE);
  const words = wordsOf(slots);
  let at = 0;
  for (let index = 0; index < lengths.length; index++) {
    const length = lengths[index] as number;
    const isInline = length <= LONGEST_INLINE_STRING;
    words[index * 4] = length;
    copyBytes(joined, at, isInline ? length : 4, slots, index * STRING_SIZE + 4);
    if (!isInline) {
      const address = (low >>> 0) + at;
      words[index * 4 + 2] = address;
      words[index * 4 + 3] = high + Math.floor(address / 2 ** 32);
    }
    at += length;
  }
  fillValues(vector, slots);
}

/** The two halves of the address at which the vector now keeps the bytes. */
function store(vector: Vector, bytes: Uint8Array): Int32Array {
  duckdb.vector_assign_string_element_len(vector, 0, bytes);
  return wordsOf(duckdb.vector_get_data(vector, STRING_SIZE)).slice(2);
}

function joinBytes(
  spans: ByteSpans,
  picks: Picks,
  column: string,
): { joined: Uint8Array; lengths: Int32Array } {
  const { lengths, total } = measure(spans, picks, (pick) => spans.bytes(pick)?.length ?? 0, column);
  const joined = new Uint8Array(total);
  let at = 0;
  for (let index = 0; index < picks.length; index++) {
    const [pick, length] = [picks[index] as number, lengths[index] as number];
    if (length > 0) copyBytes(spans.bytes(pick) as Uint8Array, spans.start(pick), length, joined, at);
    at += length;
  }
  return { joined, lengths };
}

/** Valid as a whole, and no value starts in the middle of a character. */
function isWholeText(joined: Uint8Array, lengths: Int32Array): boolean {
  let at = 0;
  for (const length of lengths) {
    if (length > 0 && ((joined[at] as number) & 0xc0) === 0x80) return false;
    at += length;
  }
  return isUtf8(joined);
}

export function fillLists(
  vector: Vector,
  items: Data,
  spans: Spans,
  picks: Picks,
  column: string,
  fillItems: Fill,
): void {
  const { lengths, total } = measure(spans, picks, () => items.length, column);
  const entries = new Int32Array(picks.length * 4);
  const picked = new Int32Array(total);
  let at = 0;
  for (let index = 0; index < picks.length; index++) {
    const length = lengths[index] as number;
    entries[index * 4] = at;
    entries[index * 4 + 2] = length;
    const start = length > 0 ? spans.start(picks[index] as number) : 0;
    for (let item = 0; item < length; item++) picked[at++] = start + item;
  }
  fillValues(vector, entries);
  duckdb.list_vector_reserve(vector, total);
  duckdb.list_vector_set_size(vector, total);
  if (total > 0) fillItems(duckdb.list_vector_get_child(vector), items, picked);
}

const LARGEST_TOTAL = 2 ** 31 - 1;

function measure(
  spans: Spans,
  picks: Picks,
  limitOf: (pick: number) => number,
  column: string,
): { lengths: Int32Array; total: number } {
  const lengths = new Int32Array(picks.length);
  let total = 0;
  for (let index = 0; index < picks.length; index++) {
    const pick = picks[index] as number;
    if (pick < 0) continue;
    const [start, length] = [spans.start(pick), spans.length(pick)];
    const isInside = start >= 0 && length >= 0 && start + length <= limitOf(pick);
    if (!isInside) throw invalidArrow(column, "has offsets outside its values");
    lengths[index] = length;
    total += length;
  }
  if (total <= LARGEST_TOTAL) return { lengths, total };
  throw new DeltaformError(
    "batch-too-large",
    `Column ${column} holds more than 2 GiB in ${picks.length} rows.`,
    {
      fix: "Pass the data in smaller batches.",
    },
  );
}
