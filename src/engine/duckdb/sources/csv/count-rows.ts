// Counts a CSV file's rows without DuckDB, whose reader can drop rows and raise no error. What it reads is
// compared with this count. The count looks only for line ends and quotes, so it costs little.
import { open } from "node:fs/promises";
import { type Load, MAX_RECORD_BYTES } from "../load.js";
import { BYTE_ORDER_MARK, type CsvLayout, repeatsHeader } from "./csv-layout.js";
import { type CsvRecord, CsvSplitter, isBlank } from "./csv-records.js";

const CHUNK_BYTES = 512 * 1024;
/** Room after a chunk for a line end, which stops every search, and for reading a whole word there. */
const SPARE_BYTES = 8;
const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const MARK = Buffer.from(BYTE_ORDER_MARK);

/** What lies below a file's header. */
export class RowCount {
  rows: number = 0;
  /** Empty lines, empty rows and repeated headers. */
  skipped: number = 0;
  /** Those of the skipped records that have a value for each column, and so could be rows of nulls. */
  emptyRows: number = 0;
  /** Records that screening has left out, because they cannot be split into the file's columns. */
  malformed: number = 0;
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
    let buffer = Buffer.allocUnsafe(CHUNK_BYTES + SPARE_BYTES);
    for (let position = 0; ; ) {
      load.session.throwIfStopped();
      const room = buffer.length - SPARE_BYTES;
      const { bytesRead } = await file.read(buffer, 0, room, position);
      buffer.fill(LF, bytesRead, bytesRead + SPARE_BYTES);
      const isLast = bytesRead < room;
      const start = position === 0 && MARK.equals(buffer.subarray(0, MARK.length)) ? MARK.length : 0;
      const end = scanner.scan(buffer, start, bytesRead, isLast);
      if (end === undefined) return undefined;
      if (isLast) return scanner.count;
      position += end;
      if (end > start) continue;
      if (room >= MAX_RECORD_BYTES) return undefined;
      buffer = Buffer.allocUnsafe(room * 2 + SPARE_BYTES);
    }
  } finally {
    await file.close();
  }
}

class Scanner {
  readonly count: RowCount;
  #awaitsHeader: boolean;
  readonly #delimiter: number;
  /** A line end stands in where nothing is quoted, since that is looked for anyway. */
  readonly #quote: number;
  /** For each byte, whether an empty row can hold it. */
  readonly #isFiller = new Uint8Array(256);
  /** A repeated header starts with this, after any quote and byte-order mark. */
  readonly #firstName: Buffer;
  readonly #nullWords: readonly Buffer[];

  constructor(
    load: Load,
    private readonly layout: CsvLayout,
  ) {
    const { delimiter, quote } = layout.dialect;
    const { nullValues = [], quotedNulls } = load.options;
    this.count = new RowCount(load, layout);
    this.#awaitsHeader = layout.hasHeader;
    this.#delimiter = delimiter.charCodeAt(0);
    this.#quote = quote ? quote.charCodeAt(0) : LF;
    for (const byte of Buffer.from(` \t${delimiter}${quote}`)) this.#isFiller[byte] = 1;
    const name = Buffer.from(layout.names[0] ?? "");
    const inName = name.subarray(this.#skipFiller(name, 0));
    this.#firstName = inName.includes(this.#quote) ? inName.subarray(0, inName.indexOf(this.#quote)) : inName;
    this.#nullWords =
      quotedNulls === undefined ? nullValues.filter(Boolean).map((word) => Buffer.from(word)) : [];
  }

  /** Counts the whole records from `start` on, and says where they end. */
  scan(bytes: Buffer, start: number, length: number, isLast: boolean): number | undefined {
    const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const quote = this.#quote;
    const delimiter = this.#delimiter;
    const hasNullWords = this.#nullWords.length > 0;
    const chunk = bytes.subarray(start, length);
    // The native search is quicker, but looks for one byte only.
    const hasOnlyLf = !chunk.includes(CR) && (quote === LF || !chunk.includes(quote));
    let record = start;
    let at = start;
    while (record < length) {
      const found = hasOnlyLf ? bytes.indexOf(LF, at) : nextLineEndOr(quote, words, at);
      const byte = bytes[found];
      at = found + 1;
      if (byte === LF || byte === CR) {
        // The next chunk may go on with the last value, or with the second half of a line end.
        if (!isLast && at >= length) return record;
        // Among CRLF lines, DuckDB drops a space that follows a lone CR.
        if (byte === CR && bytes[at] === SPACE) return undefined;
        this.#take(bytes, record, found);
        if (byte === CR && bytes[at] === LF) at++;
        record = at;
        continue;
      }
      // A quote is plain text unless it starts a value, after one space at most.
      const value = found > record && bytes[found - 1] === SPACE ? found - 1 : found;
      if (value > record && bytes[value - 1] !== delimiter) continue;
      for (;;) {
        at = nextLineEndOr(quote, words, at) + 1;
        if (at > length) return isLast ? undefined : record;
        if (bytes[at - 1] !== quote) continue;
        if (bytes[at] !== quote) break;
        at++;
      }
      if (hasNullWords) this.#noteNullWord(bytes, found + 1, at - 1);
      const next = bytes[at];
      if (next !== delimiter && next !== LF && next !== CR) return undefined;
    }
    return Math.min(record, length);
  }

  #noteNullWord(bytes: Buffer, start: number, end: number): void {
    for (const word of this.#nullWords) {
      if (word.length === end - start && startsWith(bytes, start, word))
        this.count.quotedNull ??= word.toString();
    }
  }

  #take(bytes: Buffer, start: number, end: number): void {
    const { count } = this;
    if (end - start > count.longestBytes) count.longestBytes = end - start;
    if (this.#awaitsHeader) this.#awaitsHeader = false;
    else if (!this.#mayBeSkipped(bytes, start, end) || this.#isRow(bytes.toString("utf8", start, end)))
      count.rows++;
  }

  /** True of every empty row and repeated header, and of few other records. */
  #mayBeSkipped(bytes: Buffer, start: number, end: number): boolean {
    const first = this.#skipFiller(bytes, start);
    return first >= end || startsWith(bytes, first, this.#firstName) || startsWith(bytes, first, MARK);
  }

  #skipFiller(bytes: Buffer, start: number): number {
    let at = start;
    while (at < bytes.length && this.#isFiller[bytes[at] as number]) at++;
    return at;
  }

  #isRow(line: string): boolean {
    const { dialect } = this.layout;
    // Spreadsheets can end in a million of these.
    if (line === dialect.delimiter.repeat(line.length)) {
      this.count.skipEmpty(line.length + 1);
      return false;
    }
    const [record] = new CsvSplitter(dialect, "", 0).push(line, true);
    return this.count.isRow(record as CsvRecord);
  }
}

/**
 * The position of the next CR, LF or `byte`, found four bytes at a time. XOR turns a wanted byte into zero, and
 * `(x - 0x01010101) & ~x` sets the top bit of the first zero byte of x.
 */
function nextLineEndOr(byte: number, words: DataView, start: number): number {
  const wanted = Math.imul(byte, 0x01010101);
  for (let at = start; ; at += 4) {
    const word = words.getInt32(at, true);
    const lf = word ^ 0x0a0a0a0a;
    const cr = word ^ 0x0d0d0d0d;
    const own = word ^ wanted;
    const zeros =
      (((lf - 0x01010101) & ~lf) | ((cr - 0x01010101) & ~cr) | ((own - 0x01010101) & ~own)) & 0x80808080;
    if (zeros !== 0) return at + ((31 - Math.clz32(zeros & -zeros)) >> 3);
  }
}

function startsWith(bytes: Buffer, start: number, prefix: Buffer): boolean {
  for (let index = 0; index < prefix.length; index++)
    if (bytes[start + index] !== prefix[index]) return false;
  return true;
}
