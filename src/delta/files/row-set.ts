export const BLOCK_ROWS: number = 4096;
export const BLOCK_BYTES: number = BLOCK_ROWS / 8;

const ONES_IN_BYTE = Uint8Array.from(
  { length: 256 },
  (_, byte) => byte.toString(2).replaceAll("0", "").length,
);

/**
 * Positions of rows in one data file. They are held as blocks of bits, lowest bit first, because a query
 * engine can take those as they are and test a row in constant time.
 */
export class RowSet {
  readonly #blocks = new Map<number, Uint8Array>();

  static of(positions: Iterable<number | bigint>): RowSet {
    const rows = new RowSet();
    for (const position of positions) rows.add(Number(position));
    return rows;
  }

  get size(): number {
    let size = 0;
    for (const bits of this.#blocks.values()) size += countBits(bits);
    return size;
  }

  add(position: number): void {
    const bits = this.#block(Math.floor(position / BLOCK_ROWS));
    const bit = position % BLOCK_ROWS;
    bits[bit >> 3] = (bits[bit >> 3] ?? 0) | (1 << (bit & 7));
  }

  /**
   * Adds the rows whose bits are set in `added`, a block of at most BLOCK_BYTES that starts at row
   * `index * BLOCK_ROWS`.
   */
  addBlock(index: number, added: Uint8Array): void {
    if (!added.some(Boolean)) return;
    const bits = this.#block(index);
    for (let byte = 0; byte < added.length; byte++) bits[byte] = (bits[byte] ?? 0) | (added[byte] ?? 0);
  }

  addAll(other: RowSet): void {
    for (const [index, bits] of other.#blocks) this.addBlock(index, bits);
  }

  without(other: RowSet): RowSet {
    const rest = new RowSet();
    for (const [index, bits] of this.#blocks) {
      const removed = other.#blocks.get(index);
      rest.addBlock(index, removed ? bits.map((byte, at) => byte & ~(removed[at] ?? 0)) : bits);
    }
    return rest;
  }

  /** The blocks that hold a row, in ascending order. */
  blocks(): [index: number, bits: Uint8Array][] {
    return [...this.#blocks].sort(([left], [right]) => left - right);
  }

  *[Symbol.iterator](): Iterator<number> {
    for (const [index, bits] of this.blocks()) {
      for (const bit of setBits(bits)) yield index * BLOCK_ROWS + bit;
    }
  }

  #block(index: number): Uint8Array {
    let bits = this.#blocks.get(index);
    if (!bits) {
      bits = new Uint8Array(BLOCK_BYTES);
      this.#blocks.set(index, bits);
    }
    return bits;
  }
}

export function countBits(bits: Uint8Array): number {
  let count = 0;
  for (let byte = 0; byte < bits.length; byte++) count += ONES_IN_BYTE[bits[byte] ?? 0] ?? 0;
  return count;
}

export function setBits(bits: Uint8Array): number[] {
  const found: number[] = [];
  for (let byte = 0; byte < bits.length; byte++) {
    for (let rest = bits[byte] ?? 0; rest !== 0; rest &= rest - 1) {
      found.push(byte * 8 + 31 - Math.clz32(rest & -rest));
    }
  }
  return found;
}
