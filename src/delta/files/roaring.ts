// The payload of a deletion vector: 32-bit Roaring bitmaps, one for each 2^32 rows, all little-endian.
// The Roaring libraries trust their input and hand out single values; we need checks, and blocks of bits.
import { BLOCK_BYTES, BLOCK_ROWS, countBits, RowSet, setBits } from "./row-set.js";

const PORTABLE_MAGIC = 1681511377;
const NATIVE_MAGIC = 1681511376;
const COOKIE_WITHOUT_RUNS = 12346;
const COOKIE_WITH_RUNS = 12347;
const CONTAINER_ROWS = 65_536;
const CONTAINER_BYTES = CONTAINER_ROWS / 8;
const CONTAINERS_PER_BITMAP = 65_536;
const BLOCKS_PER_CONTAINER = CONTAINER_ROWS / BLOCK_ROWS;
const LARGEST_ARRAY = 4096;
/** Far above any Parquet file, and it keeps positions exact as numbers. */
const MAX_BITMAPS = 1024;

export class MalformedBitmapError extends Error {}

function check(holds: boolean, problem: string): void {
  if (!holds) throw new MalformedBitmapError(problem);
}

class Cursor {
  #offset = 0;

  constructor(private readonly bytes: Buffer) {}

  take(length: number): Buffer {
    check(this.#offset + length <= this.bytes.length, "its bitmap is cut short");
    this.#offset += length;
    return this.bytes.subarray(this.#offset - length, this.#offset);
  }

  uint32(): number {
    return this.take(4).readUInt32LE();
  }
}

/** Stops as soon as the bitmap holds more than `cardinality` rows: a few bytes can describe billions. */
export function decodeBitmap(payload: Buffer, cardinality: number): RowSet {
  const cursor = new Cursor(payload);
  const magic = cursor.uint32();
  check(magic === PORTABLE_MAGIC || magic === NATIVE_MAGIC, "its bitmap is in an unknown format");
  const bitmaps = cursor.uint32();
  if (magic === PORTABLE_MAGIC) check(cursor.uint32() === 0, "it claims too many bitmaps");
  const rows = new RowSet();
  let found = 0;
  let previous = -1;
  for (let index = 0; index < bitmaps; index++) {
    // The native format has the bitmap's length where the portable one has its key.
    const word = cursor.uint32();
    const high = magic === PORTABLE_MAGIC ? word : index;
    check(high > previous && high < MAX_BITMAPS, "its bitmaps are out of order or range");
    previous = high;
    for (const container of readHeader(cursor)) {
      found += container.size;
      check(found <= cardinality, "it holds more rows than the log says");
      readContainer(cursor, container, high * CONTAINERS_PER_BITMAP + container.key, rows);
    }
  }
  check(found === cardinality, "it holds fewer rows than the log says");
  return rows;
}

interface ContainerHeader {
  readonly key: number;
  readonly size: number;
  readonly hasRuns: boolean;
}

function readHeader(cursor: Cursor): ContainerHeader[] {
  const cookie = cursor.uint32();
  const withRuns = (cookie & 0xffff) === COOKIE_WITH_RUNS;
  check(withRuns || cookie === COOKIE_WITHOUT_RUNS, "its bitmap is in an unknown format");
  const count = withRuns ? (cookie >>> 16) + 1 : cursor.uint32();
  const runFlags = withRuns ? cursor.take(Math.ceil(count / 8)) : undefined;
  const entries = cursor.take(count * 4);
  if (!withRuns || count >= 4) cursor.take(count * 4);
  return Array.from({ length: count }, (_, index) => {
    const key = entries.readUInt16LE(index * 4);
    check(index === 0 || key > entries.readUInt16LE(index * 4 - 4), "its containers are out of order");
    const hasRuns = (((runFlags?.[index >> 3] ?? 0) >> (index & 7)) & 1) === 1;
    return { key, size: entries.readUInt16LE(index * 4 + 2) + 1, hasRuns };
  });
}

function readContainer(cursor: Cursor, { size, hasRuns }: ContainerHeader, key: number, rows: RowSet): void {
  if (!hasRuns && size <= LARGEST_ARRAY) {
    const values = cursor.take(size * 2);
    for (let at = 0; at < values.length; at += 2) {
      check(at === 0 || values.readUInt16LE(at) > values.readUInt16LE(at - 2), "its rows are out of order");
      rows.add(key * CONTAINER_ROWS + values.readUInt16LE(at));
    }
    return;
  }
  const bits = hasRuns ? readRuns(cursor) : cursor.take(CONTAINER_BYTES);
  check(countBits(bits) === size, "a container does not hold the rows that it claims");
  for (let block = 0; block < BLOCKS_PER_CONTAINER; block++) {
    rows.addBlock(
      key * BLOCKS_PER_CONTAINER + block,
      bits.subarray(block * BLOCK_BYTES, (block + 1) * BLOCK_BYTES),
    );
  }
}

function readRuns(cursor: Cursor): Uint8Array {
  const runs = cursor.take(cursor.take(2).readUInt16LE() * 4);
  const bits = new Uint8Array(CONTAINER_BYTES);
  let end = 0;
  for (let at = 0; at < runs.length; at += 4) {
    const start = runs.readUInt16LE(at);
    check(start >= end, "its runs overlap");
    end = start + runs.readUInt16LE(at + 2) + 1;
    check(end <= CONTAINER_ROWS, "a run leaves its container");
    for (let bit = start; bit < end; bit++) bits[bit >> 3] = (bits[bit >> 3] ?? 0) | (1 << (bit & 7));
  }
  return bits;
}

interface EncodedContainer {
  readonly key: number;
  readonly size: number;
  readonly body: Uint8Array;
}

/** The portable format, with array and bitset containers. */
export function encodeBitmap(rows: RowSet): Buffer {
  const containers = groupBy(rows.blocks(), ([index]) => Math.floor(index / BLOCKS_PER_CONTAINER)).map(
    ([key, blocks]) => encodeContainer(key, blocks),
  );
  const bitmaps = groupBy(containers, ({ key }) => Math.floor(key / CONTAINERS_PER_BITMAP));
  return Buffer.concat([
    words([PORTABLE_MAGIC, bitmaps.length, 0]),
    ...bitmaps.flatMap(([high, own]) => [words([high]), encodeHeader(own), ...own.map(({ body }) => body)]),
  ]);
}

function encodeContainer(key: number, blocks: readonly [number, Uint8Array][]): EncodedContainer {
  const bits = new Uint8Array(CONTAINER_BYTES);
  for (const [index, block] of blocks) bits.set(block, (index % BLOCKS_PER_CONTAINER) * BLOCK_BYTES);
  const size = countBits(bits);
  if (size > LARGEST_ARRAY) return { key, size, body: bits };
  const body = Buffer.alloc(size * 2);
  for (const [index, value] of setBits(bits).entries()) body.writeUInt16LE(value, index * 2);
  return { key, size, body };
}

function encodeHeader(containers: readonly EncodedContainer[]): Buffer {
  let offset = 8 + containers.length * 8;
  const offsets = containers.map(({ body }) => {
    offset += body.length;
    return offset - body.length;
  });
  const entries = containers.map(({ key, size }) => (key % CONTAINERS_PER_BITMAP) + (size - 1) * 65_536);
  return words([COOKIE_WITHOUT_RUNS, containers.length, ...entries, ...offsets]);
}

function words(values: readonly number[]): Buffer {
  const bytes = Buffer.alloc(values.length * 4);
  for (const [index, value] of values.entries()) bytes.writeUInt32LE(value, index * 4);
  return bytes;
}

/** Groups items that are already sorted by their keys. */
function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => number): [number, Item[]][] {
  const groups: [number, Item[]][] = [];
  for (const item of items) {
    const last = groups.at(-1);
    if (last?.[0] === keyOf(item)) last[1].push(item);
    else groups.push([keyOf(item), [item]]);
  }
  return groups;
}
