// A writer may store a CRC-32 in the header of each page. DuckDB ignores it, and would load a flipped bit as a value.
import { crc32 } from "node:zlib";
import { deserializeTCompactProtocol, readVarInt } from "hyparquet/src/thrift.js";
import type { OpenFile } from "../../../../storage/local-reads.js";
import { type ColumnChunk, columnChunks, type Footer } from "../../read/scan/parquet-footer.js";

const MAGIC_BYTES = 4;
/** Thrift's compact encoding of "the next field, an i32". The type, two sizes and the checksum are such fields. */
const NEXT_INTEGER = 0x15;
const BLOCK_BYTES = 2 ** 20;

/** Writers give a checksum to all pages or to none, so the first page speaks for the file. */
export async function hasPageChecksums(file: OpenFile): Promise<boolean> {
  const head = await file.read({ start: MAGIC_BYTES, end: MAGIC_BYTES + 32 });
  const reader = { view: new DataView(head.buffer, head.byteOffset, head.length), offset: 0 };
  try {
    for (let field = 1; field <= 3; field++) {
      if (head[reader.offset++] !== NEXT_INTEGER) return false;
      readVarInt(reader);
    }
    return head[reader.offset] === NEXT_INTEGER;
  } catch {
    return false;
  }
}

/** The first chunk of these leaves with a page that does not match its checksum. */
export async function findDamagedChunk(
  file: OpenFile,
  footer: Footer,
  leaves: ReadonlySet<number>,
  throwIfStopped: () => void,
): Promise<ColumnChunk | undefined> {
  let block: { start: number; bytes: Buffer } = { start: 0, bytes: Buffer.alloc(0) };
  /** The file's bytes from `start`: at least `length` of them, unless it ends sooner. */
  async function bytesAt(start: number, length: number): Promise<Buffer> {
    if (start < block.start || start + length > block.start + block.bytes.length) {
      throwIfStopped();
      block = { start, bytes: await file.read({ start, end: start + Math.max(length, BLOCK_BYTES) }) };
    }
    return block.bytes.subarray(start - block.start);
  }

  async function isIntact({ start, end }: ColumnChunk): Promise<boolean> {
    for (let position = start; position < end; ) {
      let header: PageHeader | undefined;
      // A header holds statistics, which can be as long as two values.
      for (let guess = 64; !header; guess *= 16) {
        header = pageHeader(await bytesAt(position, Math.min(guess, end - position)));
        if (!header && guess >= end - position) return false;
      }
      position += header.length;
      const pageEnd = position + header.pageBytes;
      if (header.pageBytes < 0 || pageEnd > file.size) return false;
      let sum = 0;
      while (header.crc !== undefined && position < pageEnd) {
        const bytes = (await bytesAt(position, 1)).subarray(0, pageEnd - position);
        if (bytes.length === 0) return false;
        sum = crc32(bytes, sum);
        position += bytes.length;
      }
      if (header.crc !== undefined && sum !== header.crc >>> 0) return false;
      position = pageEnd;
    }
    return true;
  }

  for (const chunk of columnChunks(footer)) {
    if (leaves.has(chunk.leaf) && !chunk.isEncrypted && !(await isIntact(chunk))) return chunk;
  }
  return undefined;
}

interface PageHeader {
  readonly length: number;
  readonly pageBytes: number;
  readonly crc: number | undefined;
}

/** Undefined if the bytes do not start with a whole header. */
function pageHeader(bytes: Buffer): PageHeader | undefined {
  const reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
  try {
    const { field_3: pageBytes, field_4: crc } = deserializeTCompactProtocol(reader);
    return typeof pageBytes === "number" ? { length: reader.offset, pageBytes, crc } : undefined;
  } catch {
    return undefined;
  }
}
