// Splits CSV text in JavaScript: to find a file's layout, to tidy one that DuckDB cannot read as it is,
// and to find the line of an error. Clean files go straight to DuckDB.
import { DeltaformError } from "../../../../core/errors.js";
import { recordTooLong } from "../bytes/text-file.js";
import { MAX_RECORD_BYTES } from "../load.js";

export interface Dialect {
  readonly delimiter: string;
  /** Empty when nothing is quoted. */
  readonly quote: string;
  readonly escape: string;
  readonly comment: string;
  /** Spaces around the delimiter are layout, not content. */
  readonly padded: boolean;
}

export interface CsvRecord {
  readonly line: number;
  /** Null where a field is empty and has no quotes. */
  readonly fields: readonly (string | null)[];
  /** For each field, whether it has quotes. It may be empty if none has. */
  readonly quoted: readonly boolean[];
  /** Where each field starts, counted from the start of the record. */
  readonly starts: readonly number[];
  readonly text: string;
  /** A line with text after a closing quote, which has no certain fields. */
  readonly hasStrayQuote?: true;
}

const LINE_END = /\r\n?|\n/g;

export function isBlank({ fields }: CsvRecord): boolean {
  return fields.every((field) => field === null || /^[ \t]*$/.test(field));
}

export function withoutSpaces(text: string): string {
  return text.replace(/^ +|(?<! ) +$/g, "");
}

/** A value is compared with these without the spaces around it. */
export function nullWordsOf(nullValues: readonly string[] = []): string[] {
  return nullValues.map(withoutSpaces).filter(Boolean);
}

export function malformedCsv(file: string, line: number, problem: string, fix: string): DeltaformError {
  return new DeltaformError("malformed-csv", `Line ${line} of ${file} ${problem}.`, {
    fix,
    position: { file, line },
  });
}

function escapeRegExp(text: string): string {
  return text.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&");
}

export class CsvSplitter {
  #rest = "";
  /** An unfinished record is split again only once its text has doubled, which keeps the work linear. */
  #retryLength = 0;
  #line = 1;
  readonly #fieldEnd: RegExp;
  readonly #plainEnd: RegExp;

  /**
   * The first `skipLines` lines are passed over, whatever quotes they hold. With `keepsStrayQuotes`, text after a
   * closing quote is an error only if it leaves the end of the record in doubt.
   */
  constructor(
    private readonly dialect: Dialect,
    private readonly file: string,
    private readonly skipLines: number,
    private readonly keepsStrayQuotes: boolean = false,
  ) {
    this.#fieldEnd = new RegExp(`${escapeRegExp(dialect.delimiter)}|\r\n?|\n|$`, "g");
    this.#plainEnd = new RegExp(`${escapeRegExp(dialect.quote || "\n")}|[\r\n]`, "g");
  }

  /** The records that this chunk completes. */
  *push(chunk: string, isLast: boolean): Iterable<CsvRecord> {
    const text = this.#rest + chunk;
    this.#rest = text;
    if (!isLast && text.length < this.#retryLength) return;
    let start = 0;
    while (start < text.length) {
      const { comment } = this.dialect;
      const isSkipped = this.#line <= this.skipLines || (comment !== "" && text.startsWith(comment, start));
      const record = isSkipped
        ? this.#restOfLine(text, start)
        : (this.#plainLine(text, start) ?? this.#record(text, start, isLast));
      // The next chunk may go on with the last field, or with the second half of a line end.
      if (!record || (!isLast && start + record.text.length === text.length)) break;
      start += record.text.length;
      this.#line += record.quoted.length > 0 ? (record.text.match(LINE_END)?.length ?? 0) : 1;
      if (!isSkipped) yield record;
    }
    this.#rest = text.slice(start);
    this.#retryLength = Math.min(2 * this.#rest.length, MAX_RECORD_BYTES);
    if (this.#rest.length > MAX_RECORD_BYTES) throw recordTooLong(this.file, this.#line);
  }

  #restOfLine(text: string, start: number): CsvRecord {
    const line = /[^\r\n]*(\r\n?|\n)?/y;
    line.lastIndex = start;
    return { line: this.#line, fields: [], quoted: [], starts: [], text: line.exec(text)?.[0] ?? "" };
  }

  /** Most records are one line without quotes, which is many times quicker to split. */
  #plainLine(text: string, start: number): CsvRecord | undefined {
    const { delimiter, padded } = this.dialect;
    this.#plainEnd.lastIndex = start;
    if (padded || !this.#plainEnd.test(text)) return undefined;
    const end = this.#plainEnd.lastIndex - 1;
    if (text[end] !== "\n" && text[end] !== "\r") return undefined;
    const fields: (string | null)[] = [];
    const starts: number[] = [];
    let at = 0;
    for (const field of text.slice(start, end).split(delimiter)) {
      fields.push(field || null);
      starts.push(at);
      at += field.length + delimiter.length;
    }
    const next = text.startsWith("\r\n", end) ? end + 2 : end + 1;
    return { line: this.#line, fields, quoted: [], starts, text: text.slice(start, next) };
  }

  #record(text: string, start: number, isLast: boolean): CsvRecord | undefined {
    const { delimiter, quote, padded } = this.dialect;
    const fields: (string | null)[] = [];
    const starts: number[] = [];
    const hasQuotes: boolean[] = [];
    for (let at = start; ; ) {
      starts.push(at - start);
      let opening = at;
      // DuckDB allows one space before a quote, and both must split a file alike.
      while (text[opening] === " " && delimiter !== " " && (padded || opening === at)) opening++;
      const quoted = quote !== "" && text[opening] === quote ? this.#quoted(text, opening + 1) : null;
      if (quoted === undefined) {
        if (isLast) throw this.#badQuote("opens a quote that is never closed");
        return undefined;
      }
      at = quoted?.end ?? at;
      this.#fieldEnd.lastIndex = at;
      const { 0: ending, index } = this.#fieldEnd.exec(text) as RegExpExecArray;
      if (ending === "" && !isLast) return undefined;
      const bare = text.slice(at, index);
      if (quoted && bare.trim() !== "") return this.#withStrayQuote(text, start, at, isLast);
      fields.push(quoted ? quoted.value : (padded ? bare.trim() : bare) || null);
      hasQuotes.push(quoted !== null);
      at = index + ending.length;
      if (ending !== delimiter)
        return { line: this.#line, fields, quoted: hasQuotes, starts, text: text.slice(start, at) };
    }
  }

  /** The record is its first line if the quote closed there, and no other quote on that line is left open. */
  #withStrayQuote(text: string, start: number, closedAt: number, isLast: boolean): CsvRecord | undefined {
    const { quote, escape: escaper } = this.dialect;
    const line = this.#restOfLine(text, start);
    const end = start + line.text.length;
    if (this.keepsStrayQuotes && !isLast && end === text.length) return undefined;
    const unescaped = escaper === quote ? line.text : line.text.replaceAll(escaper + quote, "");
    const isWhole = closedAt <= end && unescaped.split(quote).length % 2 === 1;
    if (this.keepsStrayQuotes && isWhole) return { ...line, fields: [line.text], hasStrayQuote: true };
    throw this.#badQuote("has text after a closing quote");
  }

  /** Undefined when the text ends before the quote is closed. */
  #quoted(text: string, start: number): { value: string; end: number } | undefined {
    const { quote, escape: escaper } = this.dialect;
    let value = "";
    let from = start;
    for (let at = start; at < text.length; at++) {
      const character = text[at];
      if (character === escaper && (text[at + 1] === quote || text[at + 1] === escaper)) {
        value += text.slice(from, at);
        from = ++at;
      } else if (character === quote) return { value: value + text.slice(from, at), end: at + 1 };
    }
    return undefined;
  }

  #badQuote(problem: string): DeltaformError {
    const fix = `Close the quote, and double any quote inside it. If the file writes \\", set source.options.escape to '\\'; if it quotes nothing, set source.options.quote to "".`;
    return malformedCsv(this.file, this.#line, problem, fix);
  }
}
