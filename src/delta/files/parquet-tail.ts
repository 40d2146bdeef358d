// A Parquet file ends with its footer, the footer's length and a magic number. Every reader of footers fetches them here.
import type { ByteRange } from "../../storage/store.js";

/** The footer's length and the magic number. */
export const TRAILER_BYTES: number = 8;
const MAX_FOOTER_BYTES = 256 * 1024 ** 2;

export interface ParquetTail {
  /** All that was fetched. It reaches the end of the file, and may start before the footer. */
  readonly bytes: Buffer;
  /** The footer with its trailer. */
  readonly footer: Buffer;
}

/** Why a file has no footer, in words that can follow its name. */
export type TailProblem =
  | "is too short to be a Parquet file"
  | "is cut short or is not Parquet"
  | "is encrypted"
  | "has a footer of an impossible length";

/** Takes one read if the footer lies within the last `guessedBytes`, and otherwise two. */
export async function fetchParquetTail(
  size: number,
  read: (range: ByteRange) => Promise<Uint8Array>,
  guessedBytes: number,
): Promise<ParquetTail | TailProblem> {
  const last = async (length: number): Promise<Buffer | undefined> => {
    const start = Math.max(0, size - length);
    const bytes = await read({ start, end: size });
    return bytes.length === size - start
      ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
      : undefined;
  };
  if (size <= TRAILER_BYTES) return "is too short to be a Parquet file";
  const guess = await last(guessedBytes);
  const magic = guess?.toString("latin1", guess.length - 4);
  if (magic === "PARE") return "is encrypted";
  if (!guess || magic !== "PAR1") return "is cut short or is not Parquet";
  const length = footerLength(guess);
  if (length > Math.min(size, MAX_FOOTER_BYTES)) return "has a footer of an impossible length";
  const bytes = length <= guess.length ? guess : await last(length);
  return bytes ? { bytes, footer: bytes.subarray(-length) } : "is cut short or is not Parquet";
}

/** The length of the footer with its trailer, from the last bytes of a Parquet file. */
export function footerLength(tail: Buffer): number {
  return tail.readUInt32LE(tail.length - TRAILER_BYTES) + TRAILER_BYTES;
}
