// Gets one CSV file ready for DuckDB's strict reader.

import { open } from "node:fs/promises";
import { plural } from "../../../../core/text.js";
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
import { type CsvLayout, findLayout, repeatsHeader } from "./csv-layout.js";
import { type CsvRecord, CsvSplitter, escapeRegExp, isBlank, malformedCsv } from "./csv-records.js";

const HEAD_BYTES = 64 * 1024;
const SEARCH_BYTES = 512 * 1024;
const OVERLAP = 1024;

export interface CsvFile {
  readonly text: TextFile;
  readonly layout: CsvLayout;
  /** The file that DuckDB reads. */
  readonly path: string;
  /** Set when `path` is a tidy copy: rows alone, with commas and double quotes. */
  readonly longestRow?: number;
}

/** Undefined for a file with nothing in it. */
export async function inspectCsv(load: Load, piece: Piece): Promise<CsvFile | undefined> {
  for (let length = HEAD_BYTES; length <= MAX_RECORD_BYTES; length *= 32) {
    const bytes = await readBytes(piece.localPath, 0, length);
    let text = await textFile(load, piece, bytes);
    const decode = (): string => new TextDecoder(text.encoding).decode(bytes, { stream: true });
    if (decode().includes("\ufffd")) text = await withCheckedEncoding(load, text);
    const isWhole = bytes.length < length;
    const layout = findLayout(load, piece.label, decode(), isWhole);
    if (layout) return prepare(load, text, layout);
    if (isWhole) return undefined;
  }
  throw recordTooLong(piece.label, 1);
}

async function prepare(load: Load, text: TextFile, layout: CsvLayout): Promise<CsvFile> {
  const { comment, padded, delimiter, quote, escape: escaper } = layout.dialect;
  const file = { text, layout, path: text.piece.localPath };
  // DuckDB would also cut a row short at a comment mark in the middle of it.
  // And it takes the kind of line end from the first it meets, even in quotes: with the wrong one, it finds no rows.
  const isPlain = !layout.fenced && !layout.startsWrapped && !comment && !padded && escaper === quote;
  if (!isPlain || !/^[\t!-~]$/.test(delimiter) || !/^[!-~]?$/.test(quote)) return tidyCsv(load, file);
  const direct = text.encoding === "utf-8" && layout.skipLines === 0 ? file : await fromHeader(load, file);
  return (await mayBeMisread(direct)) ? tidyCsv(load, direct) : direct;
}

/** A copy in UTF-8, without the lines above the header. */
async function fromHeader(load: Load, { text, layout }: CsvFile): Promise<CsvFile> {
  const checked = await withCheckedEncoding(load, text);
  const path = await writeScratch(load, afterLines(readText(load, checked), layout.skipLines));
  return { text: checked, layout, path };
}

/**
 * DuckDB reads the malformed `"u" "v"` as `u v`, and among CRLF lines it drops a space that follows a lone
 * CR. Most files that have such bytes are sound.
 */
async function mayBeMisread({ path, layout: { dialect } }: CsvFile): Promise<boolean> {
  const [quote, delimiter] = [dialect.quote, dialect.delimiter].map(escapeRegExp);
  const reopening = quote ? `|${quote} +${quote}(?!${delimiter}|[\r\n]|$)` : "";
  const suspect = new RegExp(`\r ${reopening}`);
  const starts = ["\r ", ...(quote ? [`${dialect.quote} `] : [])];
  const buffer = Buffer.allocUnsafe(SEARCH_BYTES + OVERLAP);
  const file = await open(path);
  try {
    for (let start = 0; ; start += SEARCH_BYTES) {
      const { bytesRead } = await file.read(buffer, 0, buffer.length, start);
      if (bytesRead === 0) return false;
      const chunk = buffer.subarray(0, bytesRead);
      // Decoding costs more than looking for two bytes.
      if (starts.some((bytes) => chunk.includes(bytes)) && suspect.test(chunk.toString("latin1")))
        return true;
    }
  } finally {
    await file.close();
  }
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

/** Copies the rows in one regular form, or throws at the first that is broken. */
export async function tidyCsv(load: Load, file: CsvFile): Promise<CsvFile> {
  if (file.longestRow !== undefined) return file;
  const checked = { ...file, text: await withCheckedEncoding(load, file.text) };
  const width = file.layout.names.length;
  let longestRow = 0;
  const format = (record: CsvRecord): string => {
    checkWidth(record, checked);
    const fields = record.fields.slice(0, width);
    const row = fields.map((field) => (field === null ? "" : `"${field.replaceAll('"', '""')}"`)).join(",");
    longestRow = Math.max(longestRow, row.length);
    return `${row}\n`;
  };
  async function* rows(): AsyncIterable<string> {
    // Shows DuckDB the kind of line end.
    yield "header\n";
    for await (const records of dataRecords(load, checked)) yield records.map(format).join("");
  }
  const path = await writeScratch(load, rows());
  return { ...checked, path, longestRow };
}

function checkWidth({ fields, line }: CsvRecord, { layout, text }: CsvFile): void {
  const width = layout.names.length;
  if (
    fields.length === width ||
    (fields.length > width && fields.slice(width).every((field) => !field?.trim()))
  )
    return;
  throw malformedCsv(
    text.piece.label,
    line,
    `has ${plural(fields.length, "value")}, but the ${layout.hasHeader ? "header names" : "first row has"} ${plural(width, "column")}`,
    `Correct the row, and quote any value that holds ${JSON.stringify(layout.dialect.delimiter)}. If the layout was misjudged, set source.options.delimiter or skipRows.`,
  );
}

/** The place of a column's value in the row that has `index` rows above it. */
export async function placeOfRow(load: Load, file: CsvFile, index: number, column: string): Promise<Place> {
  const { label } = file.text.piece;
  let seen = 0;
  for await (const records of dataRecords(load, file)) {
    const record = records[index - seen];
    seen += records.length;
    if (!record) continue;
    const field = file.layout.names.findIndex((name) => nameKey(name) === nameKey(column));
    const lines = record.text.slice(0, record.starts[field] ?? 0).split(/\r\n?|\n/);
    return placeInFile(label, record.line + lines.length - 1, (lines.at(-1)?.length ?? 0) + 1);
  }
  return placeInFile(label, undefined);
}

async function* dataRecords(load: Load, { text, layout }: CsvFile): AsyncIterable<CsvRecord[]> {
  const splitter = new CsvSplitter(layout.dialect, text.piece.label, layout.skipLines);
  const isRow = (record: CsvRecord): boolean =>
    !isBlank(record) &&
    !repeatsHeader(record, layout) &&
    !(layout.hasHeader && record.line === layout.skipLines + 1) &&
    !(layout.fenced && record.text.trim() === "```");
  for await (const chunk of readText(load, text)) yield [...splitter.push(chunk, false)].filter(isRow);
  yield [...splitter.push("", true)].filter(isRow);
}
