// DuckDB's vectors, gathered into the buffers of Arrow arrays.
import duckdb, { type Vector } from "@duckdb/node-bindings";
import { Data, DataType, type Decimal } from "apache-arrow";
import { DeltaformError } from "../../../core/errors.js";
import {
  copyBytes,
  gather,
  LIST_SIZE,
  LONGEST_INLINE_STRING,
  type Picks,
  resizeIntegers,
  STRING_SIZE,
  setBit,
  withoutNulls,
  wordsOf,
} from "./layout.js";
import { StringHeap } from "./string-heap.js";

/** Arrow's offsets have 32 bits. */
const LARGEST_BUFFER = 2 ** 31 - 1;

/** Builds one Arrow array from the vectors of several chunks. */
export class Collector {
  readonly #type: DataType;
  readonly #children: Collector[];
  readonly #validity = new GrowingBytes();
  readonly #offsets = new GrowingBytes();
  readonly #values = new GrowingBytes();
  #length = 0;
  #nulls = 0;

  constructor(type: DataType) {
    this.#type = type;
    this.#children = (type.children ?? []).map((field) => new Collector(field.type));
    if (hasOffsets(type)) this.#offsets.extend(4);
  }

  get byteLength(): number {
    const own = this.#values.length + this.#offsets.length;
    return this.#children.reduce((sum, child) => sum + child.byteLength, own);
  }

  /** Adds the picked values of a vector that holds `size` in all. */
  add(vector: Vector, size: number, wanted: Picks): void {
    if (wanted.length === 0) return;
    const validity: Uint8Array | null = duckdb.vector_get_validity(vector, Math.ceil(size / 64) * 8);
    const picks = validity ? withoutNulls(wanted, validity) : wanted;
    this.#addValidity(picks);
    const type = this.#type;
    if (DataType.isStruct(type)) {
      for (const [index, child] of this.#children.entries()) {
        child.add(duckdb.struct_vector_get_child(vector, index), size, picks);
      }
    } else if (this.#children[0]) this.#addLists(vector, size, picks, this.#children[0]);
    else if (hasOffsets(type)) this.#addStrings(duckdb.vector_get_data(vector, size * STRING_SIZE), picks);
    else if (DataType.isBool(type)) this.#addBooleans(duckdb.vector_get_data(vector, size), picks);
    else if (!DataType.isNull(type)) this.#addNumbers(vector, size, picks);
    this.#length += picks.length;
  }

  finish(): Data {
    const type = this.#type;
    if (DataType.isNull(type)) return new Data(type, 0, this.#length, this.#length);
    const offsets = hasOffsets(type) ? wordsOf(this.#offsets.trimmed()) : undefined;
    const values = this.#children.length > 0 ? undefined : new type.ArrayType(this.#values.trimmed().buffer);
    const validity = this.#nulls > 0 ? this.#validity.trimmed() : new Uint8Array();
    const children = this.#children.map((child) => child.finish());
    return new Data(type, 0, this.#length, this.#nulls, [offsets, values, validity] as never, children);
  }

  #addValidity(picks: Picks): void {
    const bitmap = this.#validity.extendTo(Math.ceil((this.#length + picks.length) / 8));
    for (let index = 0; index < picks.length; index++) {
      if ((picks[index] as number) < 0) this.#nulls++;
      else setBit(bitmap, this.#length + index);
    }
  }

  #addBooleans(values: Uint8Array, picks: Picks): void {
    const bitmap = this.#values.extendTo(Math.ceil((this.#length + picks.length) / 8));
    for (let index = 0; index < picks.length; index++) {
      const pick = picks[index] as number;
      if (pick >= 0 && values[pick]) setBit(bitmap, this.#length + index);
    }
  }

  #addNumbers(vector: Vector, size: number, picks: Picks): void {
    const type = this.#type;
    const width = DataType.isDecimal(type) ? 16 : type.ArrayType.BYTES_PER_ELEMENT;
    const stored = DataType.isDecimal(type) ? storedWidth(type) : width;
    const picked = gather(duckdb.vector_get_data(vector, size * stored), stored, picks);
    const values = this.#values.extend(picks.length * width);
    values.set(resizeIntegers(picked, stored, width));
    // What DuckDB leaves under a null is whatever its memory last held.
    for (
      let index = this.#nulls > 0 ? picks.indexOf(-1) : -1;
      index >= 0;
      index = picks.indexOf(-1, index + 1)
    ) {
      values.fill(0, index * width, (index + 1) * width);
    }
  }

  #addStrings(slots: Uint8Array, picks: Picks): void {
    const words = wordsOf(slots);
    const start = this.#values.length;
    const values = this.#values.extend(this.#addOffsets(start, picks, (pick) => words[pick * 4] as number));
    const heap = new StringHeap(words, picks);
    let at = 0;
    for (const pick of picks) {
      if (pick < 0) continue;
      const length = words[pick * 4] as number;
      if (length <= LONGEST_INLINE_STRING) copyBytes(slots, pick * STRING_SIZE + 4, length, values, at);
      else heap.copy(pick, values, at);
      at += length;
    }
  }

  /** DuckDB's lists may lie anywhere in their child vector, or share items; Arrow's follow one another. */
  #addLists(vector: Vector, size: number, picks: Picks, child: Collector): void {
    const words = wordsOf(duckdb.vector_get_data(vector, size * LIST_SIZE));
    const items = new Int32Array(
      this.#addOffsets(child.#length, picks, (pick) => words[pick * 4 + 2] as number),
    );
    let at = 0;
    for (const pick of picks) {
      if (pick < 0) continue;
      const first = words[pick * 4] as number;
      for (let item = 0; item < (words[pick * 4 + 2] as number); item++) items[at++] = first + item;
    }
    child.add(duckdb.list_vector_get_child(vector), duckdb.list_vector_get_size(vector), items);
  }

  /** Returns the sum of the lengths. */
  #addOffsets(start: number, picks: Picks, lengthOf: (pick: number) => number): number {
    const offsets = wordsOf(this.#offsets.extend(picks.length * 4));
    let end = start;
    for (let index = 0; index < picks.length; index++) {
      const pick = picks[index] as number;
      if (pick >= 0) end += lengthOf(pick);
      offsets[index] = end;
    }
    if (end <= LARGEST_BUFFER) return end - start;
    throw new DeltaformError("batch-too-large", "One column of a batch would pass Arrow's limit of 2 GiB.", {
      fix: "Ask for a smaller batchSize, or leave the column out.",
    });
  }
}

function hasOffsets(type: DataType): boolean {
  return DataType.isUtf8(type) || DataType.isBinary(type) || DataType.isList(type) || DataType.isMap(type);
}

/** DuckDB keeps a decimal in the narrowest integer that holds its digits. */
function storedWidth({ precision }: Decimal): number {
  if (precision <= 9) return precision <= 4 ? 2 : 4;
  return precision <= 18 ? 8 : 16;
}

class GrowingBytes {
  #bytes = new Uint8Array();
  length: number = 0;

  /** A view of `count` more bytes, all zero. */
  extend(count: number): Uint8Array {
    const start = this.length;
    return this.extendTo(start + count).subarray(start);
  }

  /** A view of all the bytes. */
  extendTo(length: number): Uint8Array {
    if (length > this.#bytes.length) {
      const grown = new Uint8Array(Math.max(length, Math.min(this.#bytes.length * 2, LARGEST_BUFFER)));
      grown.set(this.#bytes.subarray(0, this.length));
      this.#bytes = grown;
    }
    this.length = length;
    return this.#bytes.subarray(0, length);
  }

  trimmed(): Uint8Array {
    return this.length === this.#bytes.length ? this.#bytes : this.#bytes.slice(0, this.length);
  }
}
