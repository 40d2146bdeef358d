// Text in whatever encoding it was saved.
import { isUtf8 } from "node:buffer";
import { createReadStream, createWriteStream } from "node:fs";
import { open } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { formatBytes } from "../../../../core/bytes.js";
import { chunkDecoder, detectEncoding } from "../../../../core/encoding.js";
import { DeltaformError, messageOf, systemCodeOf } from "../../../../core/errors.js";
import { formatNumber, plural } from "../../../../core/text.js";
import { scratchWriteError } from "../../duckdb-errors.js";
import { type Load, MAX_RECORD_BYTES, type Piece } from "../load.js";

const CHUNK_BYTES = 1024 * 1024;
const SET_ENCODING = "Save it as UTF-8, or set source.options.encoding (such as windows-1251 or shift_jis).";

export interface TextFile {
  readonly piece: Piece;
  readonly encoding: string;
  /** UTF-8 is assumed until a byte says otherwise. */
  readonly assumed: boolean;
}

/** `head` and `tail` are the file's first and last bytes, if they are at hand. */
export async function textFile(load: Load, piece: Piece, head: Buffer, tail?: Buffer): Promise<TextFile> {
  const file = withEncoding(load, piece, head);
  const end = (tail ?? (await readBytes(piece.localPath, -2, 2))).subarray(-2).toString("hex");
  if (!end.endsWith(file.encoding.startsWith("utf-16") ? "0000" : "00")) return file;
  // A download or a crash leaves zeros in the space that was set aside for the rest.
  throw new DeltaformError(
    "corrupt-file",
    `${piece.label} ends in NUL bytes, so it was not written to its end.`,
    {
      fix: "Copy or export it again. If it is whole, check source.format, and the encoding and compression in source.options.",
      position: { file: piece.label },
    },
  );
}

function withEncoding(load: Load, piece: Piece, head: Buffer): TextFile {
  if (/^(fffe0000|0000feff)/.test(head.toString("hex", 0, 4)))
    throw badEncoding(piece, "is in UTF-32, which is not supported", "Save it as UTF-8.");
  const { encoding, basis } = detectEncoding(head, true, load.options.encoding);
  return {
    piece,
    encoding: basis === "stated" ? canonicalEncoding(encoding) : encoding,
    assumed: basis === "content",
  };
}

function canonicalEncoding(label: string): string {
  try {
    return new TextDecoder(
      label.replace(/^latin-/i, "latin").replace(/^utf-?(8|16[lb]e|16)(-sig)?$/i, "utf-$1"),
    ).encoding;
  } catch {
    throw new DeltaformError("unknown-encoding", `There is no encoding named ${JSON.stringify(label)}.`, {
      fix: "Set source.options.encoding to a name such as utf-8, utf-16le, windows-1252 or shift_jis.",
    });
  }
}

/** Reads the whole file to settle an assumed encoding: what is not UTF-8 may be Windows-1252. */
export async function withCheckedEncoding(load: Load, file: TextFile): Promise<TextFile> {
  if (!file.assumed) return file;
  let isValid = true;
  let isWestern = true;
  for await (const bytes of wholeCharacters(file.piece.localPath)) {
    load.session.throwIfStopped();
    isValid &&= isUtf8(bytes);
    isWestern &&= !NOT_WESTERN.test(bytes.toString("latin1"));
  }
  // Its first bytes are known to say nothing.
  const { encoding } = detectEncoding(new Uint8Array(), isValid);
  if (isValid || isWestern) return { ...file, encoding, assumed: false };
  throw badEncoding(
    file.piece,
    "is in an encoding other than UTF-8, UTF-16 or Windows-1252, or mixes several",
  );
}

/** Signs of another encoding: bytes that Windows-1252 lacks, four accented letters in a row, or a UTF-8 sequence. */
const NOT_WESTERN = /[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]/;

async function* wholeCharacters(path: string): AsyncIterable<Buffer> {
  let rest = Buffer.alloc(0);
  for await (const chunk of createReadStream(path, { highWaterMark: CHUNK_BYTES })) {
    const bytes = Buffer.concat([rest, chunk]);
    let end = bytes.length - 1;
    while (end > 0 && end > bytes.length - 4 && (bytes.readUInt8(end) & 0xc0) === 0x80) end--;
    rest = bytes.subarray(end);
    yield bytes.subarray(0, end);
  }
  yield rest;
}

/** The file's text in chunks, without its byte-order mark. */
export async function* readText(load: Load, file: TextFile): AsyncIterable<string> {
  const decode = chunkDecoder(file.encoding, { fatal: true });
  try {
    for await (const chunk of createReadStream(file.piece.localPath, { highWaterMark: CHUNK_BYTES })) {
      load.session.throwIfStopped();
      yield decode(chunk);
    }
    yield decode();
  } catch (error) {
    if (systemCodeOf(error) !== "ERR_ENCODING_INVALID_ENCODED_DATA") throw error;
    throw badEncoding(file.piece, `has bytes that are not valid in the encoding ${file.encoding}`);
  }
}

export async function writeScratch(load: Load, chunks: AsyncIterable<string | Uint8Array>): Promise<string> {
  const path = load.scratchFile();
  try {
    await pipeline(chunks, createWriteStream(path));
  } catch (cause) {
    throw scratchWriteError(cause);
  }
  return path;
}

/** Up to `length` bytes. A negative `start` counts from the end. */
export async function readBytes(path: string, start: number, length: number): Promise<Buffer> {
  const handle = await open(path).catch((cause: unknown) => {
    const code = systemCodeOf(cause) === "ENOENT" ? "file-not-found" : "storage-failed";
    throw new DeltaformError(code, `Cannot read a source file: ${messageOf(cause)}`, { cause });
  });
  try {
    const position = start < 0 ? Math.max(0, (await handle.stat()).size + start) : start;
    const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(length), 0, length, position);
    return buffer.subarray(0, bytesRead);
  } finally {
    await handle.close();
  }
}

/** Whether DuckDB refused or misread a file's content, rather than running out of memory or being stopped. */
export function isReaderError(error: unknown): boolean {
  if (!(error instanceof DeltaformError)) return false;
  const isRefusal = /^(Invalid Input|Conversion|Not implemented) Error/.test(messageOf(error.cause));
  return isRefusal || error.code === "rows-unaccounted";
}

/** Drops `table` and throws unless it has as many rows of each piece as were counted in the file. */
export async function assertAllRead(
  load: Load,
  table: string,
  counts: readonly { readonly piece: Piece; readonly rows: number }[],
): Promise<void> {
  const found = await load.session.all(`SELECT piece, count(*) AS rows FROM ${table} GROUP BY piece`);
  const read = new Map(found.map(({ piece, rows }) => [Number(piece), Number(rows)]));
  const wrong = counts.find(({ piece, rows }) => rows !== (read.get(piece.index) ?? 0));
  if (!wrong) return;
  await load.dropTable(table);
  const { label, index } = wrong.piece;
  throw new DeltaformError(
    "rows-unaccounted",
    `${label} holds ${plural(wrong.rows, "row")}, but the reader gave ${formatNumber(read.get(index) ?? 0)}.`,
    { fix: "Convert the file to Parquet, and report this as a bug in deltaform.", position: { file: label } },
  );
}

export function recordTooLong(file: string, line: number): DeltaformError {
  return new DeltaformError(
    "record-too-long",
    `The record on line ${line} of ${file} is longer than ${formatBytes(MAX_RECORD_BYTES)}.`,
    { fix: "Check for a quote or bracket that is not closed.", position: { file, line } },
  );
}

function badEncoding({ label }: Piece, problem: string, fix: string = SET_ENCODING): DeltaformError {
  return new DeltaformError("unknown-encoding", `${label} ${problem}.`, {
    fix,
    position: { file: label },
  });
}
