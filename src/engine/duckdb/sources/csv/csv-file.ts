// Gets one CSV file ready for DuckDB's strict reader.

import { chunkDecoder } from "../../../../core/encoding.js";
import { nameKey } from "../../../file-names.js";
import {
  readBytes,
  readText,
  recordTooLong,
  type TextFile,
  textFile,
  withCheckedEncoding,
  writeScratch,
} from "../bytes/text-file.js";
import { type Load, MAX_RECORD_BYTES, type Piece } from "../load.js";
import { type Place, placeInFile } from "../values/cells.js";
import { countRows } from "./count-rows.js";
import { type CsvLayout, findLayout } from "./csv-layout.js";
import { type CsvFile, dataRecords, hasWidth, tidyCopy } from "./tidy-copy.js";

const HEAD_BYTES = 64 * 1024;

/** Undefined for a file with nothing in it. */
export async function inspectCsv(load: Load, piece: Piece): Promise<CsvFile | undefined> {
  for (let length = HEAD_BYTES; length <= MAX_RECORD_BYTES; length *= 32) {
    const bytes = await readBytes(piece.localPath, 0, length);
    const isWhole = bytes.length < length;
    let text = await textFile(load, piece, bytes, isWhole ? bytes : undefined);
    const decode = (): string => chunkDecoder(text.encoding)(bytes);
    if (decode().includes("\ufffd")) text = await withCheckedEncoding(load, text);
    const layout = findLayout(load, piece.label, decode(), isWhole);
    if (layout) return prepare(load, text, layout);
    if (isWhole) return undefined;
  }
  throw recordTooLong(piece.label, 1);
}

async function prepare(load: Load, text: TextFile, layout: CsvLayout): Promise<CsvFile> {
  if (!isPlain(load, layout)) return tidyCopy(load, { text, layout });
  const isDirect = text.encoding === "utf-8" && layout.skipLines === 0;
  const file = isDirect ? { text, path: text.piece.localPath } : await fromHeader(load, text, layout);
  const count = await countRows(load, file.path, layout);
  return count ? { ...file, layout, count, isTidyCopy: false } : tidyCopy(load, { ...file, layout });
}

/**
 * Whether DuckDB's reader has the options that this layout needs. Its own comments also cut a row short in the
 * middle, and it takes the kind of line end from the first that it meets, even in quotes.
 */
function isPlain({ options }: Load, { dialect, fenced, startsWrapped }: CsvLayout): boolean {
  const { comment, padded, delimiter, quote, escape: escaper } = dialect;
  const needsQuoting = options.quotedNulls === false && options.nullValues?.some(Boolean);
  if (fenced || startsWrapped || comment || padded || options.skipFooter || needsQuoting) return false;
  return escaper === quote && /^[\t!-~]$/.test(delimiter) && /^[!-~]?$/.test(quote);
}

/** A copy in UTF-8, without the lines above the header. */
async function fromHeader(
  load: Load,
  assumed: TextFile,
  { skipLines }: CsvLayout,
): Promise<Pick<CsvFile, "text" | "path">> {
  const text = await withCheckedEncoding(load, assumed);
  return { text, path: await writeScratch(load, afterLines(readText(load, text), skipLines)) };
}

async function* afterLines(chunks: AsyncIterable<string>, count: number): AsyncIterable<string> {
  let left = count;
  let text = "";
  for await (const chunk of chunks) {
    text += chunk;
    for (; left > 0; left--) {
      // A CR at the very end may be half of a CRLF.
      const end = /\r?\n|\r(?=[^\n])/.exec(text);
      if (!end) break;
      text = text.slice(end.index + end[0].length);
    }
    if (left > 0) continue;
    yield text;
    text = "";
  }
}

/** The place of a column's value in the row that has `index` rows above it. */
export async function placeOfRow(load: Load, file: CsvFile, index: number, column: string): Promise<Place> {
  const { label } = file.text.piece;
  let seen = 0;
  for await (const all of dataRecords(load, file)) {
    const records = all.filter((record) => hasWidth(record, file.layout.names.length));
    const record = records[index - seen];
    seen += records.length;
    if (!record) continue;
    const field = file.layout.names.findIndex((name) => nameKey(name) === nameKey(column));
    const lines = record.text.slice(0, record.starts[field] ?? 0).split(/\r\n?|\n/);
    return placeInFile(label, record.line + lines.length - 1, (lines.at(-1)?.length ?? 0) + 1);
  }
  return placeInFile(label, undefined);
}
