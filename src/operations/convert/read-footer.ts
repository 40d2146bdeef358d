import {
  type FileMetaData,
  type ParquetParsers,
  parquetMetadata,
  parquetSchema,
  type SchemaTree,
} from "hyparquet";
import { DeltaformError, messageOf } from "../../core/errors.js";
import type { FileEntry, Store } from "../../storage/store.js";

export interface Footer {
  readonly metadata: FileMetaData;
  readonly root: SchemaTree;
}

/** One request of this size brings the footer of most files. */
const TAIL_BYTES = 64 * 1024;
const TRAILER_BYTES = 8;
const MAX_FOOTER_BYTES = 256 * 1024 ** 2;

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Bounds come exact: days, microseconds, and no text that was cut inside a character. */
const EXACT_BOUNDS: Partial<ParquetParsers> = {
  dateFromDays: (days) => days,
  timestampFromMilliseconds: (millis) => millis * 1000n,
  timestampFromMicroseconds: (micros) => micros,
  stringFromBytes: (bytes) => {
    try {
      return utf8.decode(bytes);
    } catch {
      return undefined;
    }
  },
};

/** `path` is for messages. */
export async function readFooter(store: Store, { location, size }: FileEntry, path: string): Promise<Footer> {
  const refuse = (problem: string): never => {
    throw new DeltaformError("not-parquet", `${path} ${problem}.`, {
      fix: "Move it out of the folder: every file there that is not hidden becomes part of the table.",
    });
  };
  const readTail = (length: number): Promise<Uint8Array> =>
    store.read(location, { start: Math.max(0, size - length), end: size });
  if (size <= TRAILER_BYTES) refuse("is too short to be a Parquet file");
  let tail = await readTail(TAIL_BYTES);
  const trailer = Buffer.from(tail.subarray(-TRAILER_BYTES));
  if (trailer.toString("latin1", 4) !== "PAR1") refuse("is not a Parquet file, or is cut short or encrypted");
  const length = trailer.readUInt32LE() + TRAILER_BYTES;
  if (length > Math.min(size, MAX_FOOTER_BYTES)) refuse("has a footer of an impossible length");
  if (length > tail.length) tail = await readTail(length);
  try {
    const metadata = parquetMetadata(tail, { parsers: EXACT_BOUNDS, geoparquet: false });
    const rows = metadata.row_groups.reduce((sum, group) => sum + group.num_rows, 0n);
    if (rows !== metadata.num_rows) throw new Error("its row counts disagree");
    return { metadata, root: parquetSchema(metadata) };
  } catch (error) {
    return refuse(`has a damaged footer: ${messageOf(error)}`);
  }
}
