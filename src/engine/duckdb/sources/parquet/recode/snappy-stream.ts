// Snappy's raw format as a stream. Libraries decode it only all at once, and a page of long values can hold gigabytes.
import type { Bytes } from "../../bytes/codecs.js";

/** Compressors work on blocks of this size, so no copy reaches further back. */
const WINDOW_BYTES = 2 ** 16;
const OUTPUT_BYTES = 2 ** 20;
const LONGEST_COPY = 64;
const LITERAL = 0;
/** A literal's length from this one on says how many bytes hold the true length. */
const FIRST_LONG_LITERAL = 60;
/** The bytes after a copy's tag, by its kind. */
const OFFSET_BYTES: readonly number[] = [0, 1, 2, 4];

/** Each chunk holds only until the next is asked for. The caller checks the length, which shows input that is cut short. */
export async function* unsnappy(input: Bytes): Bytes {
  const output = Buffer.alloc(WINDOW_BYTES + OUTPUT_BYTES + LONGEST_COPY);
  let [start, end] = [0, 0];
  let rest: Buffer = Buffer.alloc(0);
  let isInPreamble = true;
  let literalLeft = 0;
  for await (const chunk of input) {
    const bytes = Buffer.concat([rest, chunk]);
    let at = 0;
    while (at < bytes.length) {
      if (end >= WINDOW_BYTES + OUTPUT_BYTES) {
        yield output.subarray(start, end);
        output.copyWithin(0, end - WINDOW_BYTES, end);
        start = end = WINDOW_BYTES;
      }
      if (literalLeft > 0) {
        const copied = bytes.copy(output, end, at, Math.min(bytes.length, at + literalLeft));
        at += copied;
        end += copied;
        literalLeft -= copied;
        continue;
      }
      const tag = bytes[at] as number;
      if (isInPreamble) {
        isInPreamble = tag >= 0x80;
        at++;
        continue;
      }
      const kind = tag & 3;
      const size = tag >> 2;
      const extra =
        kind === LITERAL ? Math.max(0, size - FIRST_LONG_LITERAL + 1) : (OFFSET_BYTES[kind] as number);
      if (at + extra >= bytes.length) break;
      const operand = extra === 0 ? size : bytes.readUIntLE(at + 1, extra);
      at += 1 + extra;
      if (kind === LITERAL) {
        literalLeft = operand + 1;
        continue;
      }
      const offset = kind === 1 ? ((tag >> 5) << 8) | operand : operand;
      if (offset === 0 || offset > end) throw new Error("A Snappy copy reaches too far back.");
      const last = end + (kind === 1 ? (size & 7) + 4 : size + 1);
      // Byte by byte, because a copy may repeat what it has just written.
      for (; end < last; end++) output[end] = output[end - offset] as number;
    }
    rest = bytes.subarray(at);
  }
  yield output.subarray(start, end);
}
