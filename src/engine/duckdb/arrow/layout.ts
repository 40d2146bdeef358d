// How DuckDB's C API lays out a vector, and the selections of rows that both directions work with.

/** Positions in a vector or an Arrow array, in output order. */
export type Picks = Int32Array;

/** A pick that stands for null, as below a null struct. */
export const NO_VALUE: number = -1;

/** A string is four 32-bit words: its length, then its bytes, or else four of them and a pointer to all. */
export const STRING_SIZE: number = 16;
export const LONGEST_INLINE_STRING: number = 12;

/** A list is a 64-bit offset and a 64-bit length. */
export const LIST_SIZE: number = 16;

/** Marks a string field whose values are JSON, which is how a variant travels. */
export const JSON_EXTENSION: readonly [key: string, name: string] = ["ARROW:extension:name", "arrow.json"];

export function run(start: number, count: number): Picks {
  const picks = new Int32Array(count);
  for (let index = 0; index < count; index++) picks[index] = start + index;
  return picks;
}

/** The picks with those that a bitmap marks null replaced. Arrow and DuckDB order the bits alike. */
export function withoutNulls(picks: Picks, validity: Uint8Array, offset: number = 0): Picks {
  return picks.map((pick) => (pick >= 0 && isSet(validity, offset + pick) ? pick : NO_VALUE));
}

export function isSet(bitmap: Uint8Array, index: number): boolean {
  return ((bitmap[index >> 3] as number) & (1 << (index & 7))) !== 0;
}

export function setBit(bitmap: Uint8Array, index: number): void {
  bitmap[index >> 3] = (bitmap[index >> 3] as number) | (1 << (index & 7));
}

export function bytesOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

export function wordsOf(view: ArrayBufferView): Int32Array {
  return new Int32Array(view.buffer, view.byteOffset, view.byteLength >> 2);
}

/** The picked values, each `width` bytes. Neighbouring values come as a view, with anything under their nulls. */
export function gather(values: Uint8Array, width: number, picks: Picks): Uint8Array {
  const start = startOfRun(picks);
  if (start !== undefined && (start + picks.length) * width <= values.length) {
    return values.subarray(start * width, (start + picks.length) * width);
  }
  const gathered = new Uint8Array(picks.length * width);
  for (let index = 0; index < picks.length; index++) {
    const pick = picks[index] as number;
    if (pick >= 0) copyBytes(values, pick * width, width, gathered, index * width);
  }
  return gathered;
}

/** Below this, a loop beats making a view. */
const LONGEST_LOOPED_COPY = 48;

export function copyBytes(from: Uint8Array, start: number, length: number, to: Uint8Array, at: number): void {
  if (length > LONGEST_LOOPED_COPY) to.set(from.subarray(start, start + length), at);
  else for (let byte = 0; byte < length; byte++) to[at + byte] = from[start + byte] as number;
}

/** Little-endian signed integers of one width in another. Narrowing keeps the low bytes. */
export function resizeIntegers(values: Uint8Array, from: number, to: number): Uint8Array {
  if (from === to) return values;
  const count = values.length / from;
  const resized = new Uint8Array(count * to);
  for (let index = 0; index < count; index++) {
    copyBytes(values, index * from, Math.min(from, to), resized, index * to);
    const isNegative = (values[(index + 1) * from - 1] as number) > 127;
    if (isNegative) resized.fill(255, index * to + from, (index + 1) * to);
  }
  return resized;
}

function startOfRun(picks: Picks): number | undefined {
  const first = picks.findIndex((pick) => pick >= 0);
  const start = first < 0 ? -1 : (picks[first] as number) - first;
  if (start < 0) return undefined;
  for (let index = first; index < picks.length; index++) {
    if (picks[index] !== start + index && picks[index] !== NO_VALUE) return undefined;
  }
  return start;
}
