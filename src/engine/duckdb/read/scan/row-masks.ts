// Sets of rows inside DuckDB: a table of blocks of bits, so that a scan pays one lookup for each row.
import { DuckDBBitValue } from "@duckdb/node-api";
import { pMapIterable } from "p-map";
import { BLOCK_ROWS, type RowSet } from "../../../../delta/files/row-set.js";
import type { Session } from "../../session.js";

/** Loads the set of one file. */
export type RowLoader = () => Promise<RowSet>;

const CONCURRENCY = 16;
const BLOCKS_PER_APPEND = 8192;
const BLOCK_SHIFT = Math.log2(BLOCK_ROWS);
const KEYS_PER_FILE = 2n ** 32n;

/** Fills the new table `table` with the sets, given in the order of the scan's files. Returns its row count. */
export async function loadMasks(
  session: Session,
  table: string,
  loaders: readonly (RowLoader | undefined)[],
): Promise<number> {
  await session.run(`CREATE TABLE ${table} (block BIGINT, bits BIT)`);
  const pending: [bigint, Uint8Array][] = [];
  let total = 0;
  const flush = (): Promise<void> =>
    session.append(table, (appender) => {
      for (const [key, bits] of pending.splice(0)) {
        appender.appendBigInt(key);
        // A BIT value starts with the number of its padding bits.
        appender.appendBit(new DuckDBBitValue(Buffer.concat([Buffer.of(0), bits])));
        appender.endRow();
        total++;
      }
    });
  const wanted = loaders.flatMap((load, file) => (load ? [{ load, file: BigInt(file) }] : []));
  const loaded = pMapIterable(wanted, async ({ load, file }) => ({ file, rows: await load() }), {
    concurrency: CONCURRENCY,
  });
  for await (const { file, rows } of loaded) {
    session.throwIfStopped();
    for (const [index, bits] of rows.blocks()) pending.push([file * KEYS_PER_FILE + BigInt(index), bits]);
    if (pending.length >= BLOCKS_PER_APPEND) await flush();
  }
  await flush();
  return total;
}

/** A SELECT of such a table, from rows that each name a member. */
export function masksOf(members: string, fileIndex: string, position: string): string {
  return `SELECT ${blockOf(fileIndex, position)} AS block, ${blockBits(position)} AS bits FROM (${members}) GROUP BY ALL`;
}

/** The aggregate that makes one block's bits, laid out as a RowSet's. */
export function blockBits(position: string): string {
  return `bitstring_agg(${bitOf(position)}, 0, ${BLOCK_ROWS - 1})`;
}

export function maskJoin(table: string, fileIndex: string, position: string): string {
  return `LEFT JOIN ${table} ON ${table}.block = ${blockOf(fileIndex, position)}`;
}

/** Whether the row is in its file's set. */
export function isMasked(table: string, position: string): string {
  return `coalesce(get_bit(${table}.bits, ${bitOf(position)}), 0) = 1`;
}

function blockOf(fileIndex: string, position: string): string {
  return `${fileIndex} * ${KEYS_PER_FILE} + (${position} >> ${BLOCK_SHIFT})`;
}

/** DuckDB numbers the bits of a byte from the highest, and a RowSet from the lowest. */
function bitOf(position: string): string {
  return `CAST(xor(${position} & ${BLOCK_ROWS - 1}, 7) AS INTEGER)`;
}
