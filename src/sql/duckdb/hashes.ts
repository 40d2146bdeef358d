// Murmur3, XXH64 and CRC-32 in SQL, because DuckDB lacks them. Its integers fail on overflow, so each hash is
// computed in a type of twice its width and then masked. The first two take the list from `hashInput`, and each
// item's hash seeds the next.
import { wordAt } from "./hash-input.js";
import { bind, lambda, lambda2 } from "./sharing.js";

const SEED: bigint = 42n;

/** Unsigned arithmetic that wraps around. Each operation uses its operands once, or binds them. */
class Wrapping {
  constructor(
    private readonly bits: bigint,
    private readonly type: string,
  ) {}

  of(value: bigint | string): string {
    return `CAST(${typeof value === "bigint" ? `'${value}'` : value} AS ${this.type})`;
  }

  cut(sql: string): string {
    return `((${sql}) & ${this.of(2n ** this.bits - 1n)})`;
  }

  /** sql * factor + addend. */
  times(sql: string, factor: bigint, addend?: string): string {
    return this.cut(`${sql} * ${this.of(factor)}${addend ? ` + ${addend}` : ""}`);
  }

  /**
   * Rotates left. Multiplying by 2^bits + 1 puts two copies of the value side by side, and the shift picks the
   * rotated bits.
   */
  rotate(sql: string, left: bigint): string {
    return this.cut(`(${sql} * ${this.of(2n ** this.bits + 1n)}) >> ${this.of(this.bits - left)}`);
  }

  xorShift(sql: string, right: bigint): string {
    return bind(sql, (value) => `xor(${value}, ${value} >> ${this.of(right)})`);
  }
}

const U32: Wrapping = new Wrapping(32n, "UBIGINT");
const U64: Wrapping = new Wrapping(64n, "UHUGEINT");

function fold(list: string, start: string, step: (state: string, item: string) => string): string {
  return `list_reduce(${list}, ${lambda2(step)}, ${start})`;
}

/** A list of the words of `bytes` bytes between two offsets. */
function words(run: string, bytes: number, start: string, end: string, stride: number = bytes): string {
  return `list_transform(range(${start}, ${end}, ${stride}), ${lambda((offset) => wordAt(run, offset, bytes))})`;
}

function lengthOf(run: string): string {
  return `(strlen(${run}) // 2)`;
}

/** Where the last whole block of this size ends. */
function wholeBlocks(run: string, size: number): string {
  return `(${lengthOf(run)} // ${size} * ${size})`;
}

/** Spark's variant of Murmur3, in which each byte after the last whole word is sign-extended and mixed as a word. */
export function murmur3(runs: string): string {
  const mix = (hash: string, word: string): string => {
    const scrambled = U32.times(U32.rotate(U32.times(word, 0xcc9e2d51n), 15n), 0x1b873593n);
    return U32.times(U32.rotate(`xor(${hash}, ${scrambled})`, 13n), 5n, U32.of(0xe6546b64n));
  };
  const hash = fold(runs, U32.of(SEED), (seed, run) => {
    const signed = lambda((byte) => `(${byte} + (${byte} >> 7) * ${U32.of(0xffffff00n)})`);
    const tail = `list_transform(${words(run, 1, wholeBlocks(run, 4), lengthOf(run))}, ${signed})`;
    const mixed = fold(`${words(run, 4, "0", wholeBlocks(run, 4))} || ${tail}`, seed, mix);
    const first = U32.times(U32.xorShift(`xor(${mixed}, ${U32.of(lengthOf(run))})`, 16n), 0x85ebca6bn);
    return U32.xorShift(U32.times(U32.xorShift(first, 13n), 0xc2b2ae35n), 16n);
  });
  return `CAST(CAST(CAST(${hash} AS UINTEGER) AS BIT) AS INTEGER)`;
}

const PRIME_1: bigint = 0x9e3779b185ebca87n;
const PRIME_2: bigint = 0xc2b2ae3d27d4eb4fn;
const PRIME_3: bigint = 0x165667b19e3779f9n;
const PRIME_4: bigint = 0x85ebca77c2b2ae63n;
const PRIME_5: bigint = 0x27d4eb2f165667c5n;

export function xxHash64(runs: string): string {
  const hash = fold(runs, U64.of(SEED), (seed, run) => {
    const [length, stripes] = [lengthOf(run), wholeBlocks(run, 32)];
    const [longs, ints] = [wholeBlocks(run, 8), wholeBlocks(run, 4)];
    const start = `CASE WHEN ${length} < 32 THEN ${seed} + ${U64.of(PRIME_5)} ELSE ${xxStripes(run, seed)} END`;
    const afterLongs = fold(
      words(run, 8, stripes, longs),
      U64.cut(`${start} + ${U64.of(length)}`),
      (state, word) =>
        U64.times(U64.rotate(`xor(${state}, ${xxRound(U64.of(word))})`, 27n), PRIME_1, U64.of(PRIME_4)),
    );
    const afterInts = fold(words(run, 4, longs, ints), afterLongs, (state, word) =>
      U64.times(
        U64.rotate(`xor(${state}, ${U64.times(U64.of(word), PRIME_1)})`, 23n),
        PRIME_2,
        U64.of(PRIME_3),
      ),
    );
    const afterBytes = fold(words(run, 1, ints, length), afterInts, (state, byte) =>
      U64.times(U64.rotate(`xor(${state}, ${U64.times(U64.of(byte), PRIME_5)})`, 11n), PRIME_1),
    );
    const first = U64.times(U64.xorShift(afterBytes, 33n), PRIME_2);
    return U64.xorShift(U64.times(U64.xorShift(first, 29n), PRIME_3), 32n);
  });
  return `CAST(CAST(CAST(${hash} AS UBIGINT) AS BIT) AS BIGINT)`;
}

function xxRound(word: string, lane?: string): string {
  return U64.times(U64.rotate(U64.times(word, PRIME_2, lane), 31n), PRIME_1);
}

/** XXH64's main loop: four accumulators each take one word of every 32 bytes, and are then merged. */
function xxStripes(run: string, seed: string): string {
  const offsets = [PRIME_1 + PRIME_2, PRIME_2, 0n, 2n ** 64n - PRIME_1].map((offset) => U64.of(offset));
  const lane = lambda2((offset, number) =>
    fold(
      words(run, 8, `8 * (${number} - 1)`, wholeBlocks(run, 32), 32),
      U64.cut(`${seed} + ${offset}`),
      (state, word) => xxRound(U64.of(word), state),
    ),
  );
  return bind(`list_transform([${offsets.join(", ")}], ${lane})`, (lanes) => {
    const rotated = [1n, 7n, 12n, 18n].map((left, index) => U64.rotate(`${lanes}[${index + 1}]`, left));
    return fold(lanes, U64.cut(rotated.join(" + ")), (state, value) =>
      U64.times(`xor(${state}, ${xxRound(value)})`, PRIME_1, U64.of(PRIME_4)),
    );
  });
}

const CRC_POLYNOMIAL: number = 0xedb88320;

export function crc32(bytes: string): string {
  const table = Array.from({ length: 256 }, (_, byte) => {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? CRC_POLYNOMIAL : 0);
    return crc >>> 0;
  });
  const ones = U32.of(0xffffffffn);
  const step = (crc: string, byte: string): string =>
    `xor(CAST('[${table}]' AS UBIGINT[])[CAST(xor(${crc}, ${byte}) & 255 AS BIGINT) + 1], ${crc} >> 8)`;
  return bind(
    `hex(${bytes})`,
    (run) => `CAST(xor(${fold(words(run, 1, "0", lengthOf(run)), ones, step)}, ${ones}) AS BIGINT)`,
  );
}
