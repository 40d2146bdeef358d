// Counts a CSV file's rows without DuckDB, whose reader can drop rows and raise no error. What it reads is
// compared with this count. The count looks only for line ends and quotes, so it costs little.
import { open } from "node:fs/promises";
import { type Load, MAX_RECORD_BYTES } from "../load.js";
import { BYTE_ORDER_MARK, type CsvLayout, repeatsHeader } from "./csv-layout.js";
import { type CsvRecord, CsvSplitter, escapeRegExp, isBlank } from "./csv-records.js";

const CHUNK_BYTES = 512 * 1024;
const [LF, CR, SPACE] = [10, 13, 32];

/** What lies below a file's header. */
export class RowCount {
  rows: number = 0;
  /** Empty lines, empty rows and repeated headers. */
  skipped: number = 0;
  /** Those of the skipped records that have a value for each column, and so could be rows of nulls. */
  emptyRows: number = 0;
  longestBytes: number = 0;
  /** One of `nullValues` that the file has in quotes. */
  quotedNull: string | undefined;

  constructor(
    private readonly load: Load,
    private readonly layout: CsvLayout,
  ) {}

  /** False for a record that is no row, which this counts as skipped. */
  isRow(record: CsvRecord): boolean {
    const holdsText = this.load.options.quotedNulls === false && record.quoted.includes(true);
    const isEmpty = isBlank(record) && !holdsText;
    if (isEmpty) this.skipEmpty(record.fields.length);
    else if (repeatsHeader(record, this.layout)) this.skipped++;
    else return true;
    return false;
  }

  skipEmpty(width: number): void {
    this.skipped++;
    if (width >= this.layout.names.length) this.emptyRows++;
  }
}

/**
 * `path` is in UTF-8, starts at its header, and has a delimiter and a quote of one byte. The result is undefined
 * for a file that DuckDB may misread, such as one with text after a closing quote.
 */
export async function countRows(load: Load, path: string, layout: CsvLayout): Promise<RowCount | undefined> {
  const scanner = new Scanner(load, layout);
  const file = await open(path);
  try {
    let buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let position = 0; ; ) {
      load.session.throwIfStopped();
      const { bytesRead } = await file.read(buffer, 0, buffer.length, position);
      const isLast = bytesRead < buffer.length;
      // One character to a byte, since strings are quicker to search than buffers.
      const text = buffer.toString("latin1", 0, bytesRead);
      const start = position === 0 && text.startsWith(asBytes(BYTE_ORDER_MARK)) ? 3 : 0;
      const end = scanner.scan(text, start, isLast);
      if (end === undefined) return undefined;
      if (isLast) return scanner.count;
      position += end;
      if (end > start) continue;
      if (buffer.length >= MAX_RECORD_BYTES) return undefined;
      buffer = Buffer.allocUnsafe(buffer.length * 2);
    }
  } finally {
    await file.close();
  }
}

class Scanner {
  readonly count: RowCount;
  #awaitsHeader: boolean;
  readonly #delimiter: number;
  /** Matches at the start of every empty row and repeated header, and of few other records. */
  readonly #mayBeSkipped: RegExp;
  /** For each byte, whether such a record can start with it. */
  readonly #startsSkipped = new Uint8Array(256);
  readonly #nullWords: ReadonlyMap<string, string>;

  constructor(
    load: Load,
    private readonly layout: CsvLayout,
  ) {
    const { delimiter, quote } = layout.dialect;
    const { nullValues = [], quotedNulls } = load.options;
    this.count = new RowCount(load, layout);
    this.#awaitsHeader = layout.hasHeader;
    this.#delimiter = delimiter.charCodeAt(0);
    const quoting = quote ? `(?: ?${escapeRegExp(quote)})?` : "";
    const [name = ""] = layout.names.map((whole) => asBytes(quote ? (whole.split(quote)[0] ?? "") : whole));
    const mark = asBytes(BYTE_ORDER_MARK);
    const filler = ` \t${delimiter}${quote}`;
    const fillerClass = filler.replace(/[^\w\s]/g, "\\$&");
    this.#mayBeSkipped = new RegExp(
      `[${fillerClass}]*(?![^\r\n])|${quoting}(?:${mark})?${escapeRegExp(name)}`,
      "y",
    );
    for (const first of `\r\n${filler}${mark[0]}${name[0] ?? ""}`)
      this.#startsSkipped[first.charCodeAt(0)] = 1;
    const words = quotedNulls === undefined ? nullValues.filter(Boolean) : [];
    this.#nullWords = new Map(words.map((word) => [asBytes(word), word]));
  }

  /** Counts the whole records from `start` on, and says where they end. */
  scan(text: string, start: number, isLast: boolean): number | undefined {
    const { quote } = this.layout.dialect;
    const { length } = text;
    const find = (character: string, from: number): number => {
      const index = text.indexOf(character, from);
      return index < 0 ? length : index;
    };
    let [nextLf, nextCr, nextQuote] = [-1, -1, quote ? -1 : length];
    let record = start;
    for (let at = start; record < length; ) {
      if (nextLf < at) nextLf = find("\n", at);
      if (nextCr < at) nextCr = find("\r", at);
      if (nextQuote < at) nextQuote = find(quote, at);
      const end = Math.min(nextLf, nextCr);
      if (nextQuote < end) {
        at = nextQuote + 1;
        if (!this.#opensValue(text, record, nextQuote)) continue;
        let closing = find(quote, at);
        while (text[closing + 1] === quote) closing = find(quote, closing + 2);
        if (closing === length) return isLast ? undefined : record;
        if (this.#nullWords.size > 0) this.count.quotedNull ??= this.#nullWords.get(text.slice(at, closing));
        at = closing + 1;
        const next = text.charCodeAt(at);
        if (at < length && next !== this.#delimiter && next !== LF && next !== CR) return undefined;
        continue;
      }
      // The next chunk may go on with the last value, or with the second half of a line end.
      if (!isLast && end >= length - 1) return record;
      // Among CRLF lines, DuckDB drops a space that follows a lone CR.
      if (end === nextCr && text.charCodeAt(end + 1) === SPACE) return undefined;
      this.#take(text, record, end);
      at = end === nextCr && nextLf === end + 1 ? end + 2 : end + 1;
      record = at;
    }
    return Math.min(record, length);
  }

  /** A quote is plain text unless it starts a value, after one space at most. */
  #opensValue(text: string, record: number, quote: number): boolean {
    const start = quote > record && text.charCodeAt(quote - 1) === SPACE ? quote - 1 : quote;
    return start === record || text.charCodeAt(start - 1) === this.#delimiter;
  }

  #take(text: string, start: number, end: number): void {
    const { count } = this;
    if (end - start > count.longestBytes) count.longestBytes = end - start;
    if (this.#awaitsHeader) this.#awaitsHeader = false;
    else if (!this.#startsSkipped[text.charCodeAt(start)] || this.#isRow(text, start, end)) count.rows++;
  }

  #isRow(text: string, start: number, end: number): boolean {
    this.#mayBeSkipped.lastIndex = start;
    if (!this.#mayBeSkipped.test(text)) return true;
    const { dialect } = this.layout;
    const line = text.slice(start, end);
    // Spreadsheets can end in a million of these.
    if (line === dialect.delimiter.repeat(line.length)) {
      this.count.skipEmpty(line.length + 1);
      return false;
    }
    const [record] = new CsvSplitter(dialect, "", 0).push(Buffer.from(line, "latin1").toString(), true);
    return this.count.isRow(record as CsvRecord);
  }
}

/** The text's UTF-8, one character to a byte. */
function asBytes(text: string): string {
  return Buffer.from(text).toString("latin1");
}
