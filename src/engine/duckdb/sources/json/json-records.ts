// Finds the records in JSON text without parsing them, for the files that DuckDB cannot read as they are,
// and for the line of an error.
import { DeltaformError } from "../../../../core/errors.js";
import { recordTooLong } from "../bytes/text-file.js";
import { MAX_RECORD_BYTES } from "../load.js";

export interface JsonRecord {
  /** Without comments. */
  readonly text: string;
  readonly line: number;
}

// One token: a string, a comment, a code fence, a bracket or comma, or a run of anything else.
const TOKEN =
  /"[^"\\\r\n]*(?:\\.[^"\\\r\n]*)*"|\/\/[^\r\n]*|\/\*[\s\S]*?\*\/|```[^\r\n]*|[{}[\],]|[^"/`{}[\],]+/y;
const LINE_END = /\r\n?|\n/g;

/** The values at the top of the text, or in the arrays at its top. */
export async function* jsonRecords(chunks: AsyncIterable<string>, file: string): AsyncIterable<JsonRecord[]> {
  const scanner = new Scanner(file);
  for await (const chunk of chunks) yield scanner.push(chunk, false);
  yield scanner.push("", true);
}

/** The records of one line, which must not go on in the next. */
export function recordsInLine({ text, line }: JsonRecord, file: string): JsonRecord[] {
  return new Scanner(file).push(text, true).map((record) => ({ ...record, line }));
}

export class MalformedJson extends DeltaformError {
  constructor(
    file: string,
    line: number,
    readonly reason: string,
  ) {
    super("malformed-json", `Line ${line} of ${file} is not valid JSON: ${reason}.`, {
      fix: "Correct the file, or export it again. It must hold objects, in an array or one after another.",
      position: { file, line },
    });
  }
}

class Scanner {
  #rest = "";
  /** An unfinished token is tried again only once its text has doubled, which keeps the work linear. */
  #retryLength = 0;
  #line = 1;
  #arrayLine: number | undefined;
  #depth = 0;
  #record = { text: "", line: 1 };

  constructor(private readonly file: string) {}

  push(chunk: string, isLast: boolean): JsonRecord[] {
    const text = this.#rest + chunk;
    const records: JsonRecord[] = [];
    this.#rest = text;
    if (!isLast && text.length < this.#retryLength) return records;
    let start = 0;
    while (start < text.length) {
      TOKEN.lastIndex = start;
      const token = TOKEN.exec(text)?.[0];
      if (token === undefined || (!isLast && start + token.length === text.length)) break;
      start += token.length;
      if (!/^[/`]/.test(token) && this.#take(token)) records.push(this.#record);
      this.#line += token.match(LINE_END)?.length ?? 0;
    }
    this.#rest = text.slice(start);
    this.#retryLength = Math.min(2 * this.#rest.length, MAX_RECORD_BYTES);
    this.#check(isLast);
    return records;
  }

  /** True when the token ends a record. */
  #take(token: string): boolean {
    if (this.#depth === 0) {
      if (token !== "{") return this.#takeBetweenRecords(token);
      this.#record = { text: "", line: this.#line };
    }
    this.#record.text += token;
    if (token === "{" || token === "[") this.#depth++;
    return (token === "}" || token === "]") && --this.#depth === 0;
  }

  #takeBetweenRecords(token: string): false {
    if (token === "[" && this.#arrayLine === undefined) this.#arrayLine = this.#line;
    else if (token === "]" && this.#arrayLine !== undefined) this.#arrayLine = undefined;
    else if (token !== "," && token.trim() !== "") {
      const line = this.#line + (/^\s*/.exec(token)?.[0].match(LINE_END)?.length ?? 0);
      throw new MalformedJson(
        this.file,
        line,
        `${JSON.stringify(token.trim().slice(0, 40))} stands where an object should`,
      );
    }
    return false;
  }

  #check(isLast: boolean): void {
    if (this.#rest.startsWith('"') && (isLast || /[\r\n]/.test(this.#rest))) {
      throw new MalformedJson(this.file, this.#line, "a string is not closed");
    }
    if (this.#rest.length + this.#record.text.length > MAX_RECORD_BYTES)
      throw recordTooLong(this.file, this.#record.line);
    if (!isLast) return;
    if (this.#rest)
      throw new MalformedJson(this.file, this.#line, `${JSON.stringify(this.#rest[0])} is out of place`);
    if (this.#depth > 0)
      throw new MalformedJson(this.file, this.#record.line, "the object that starts here is not closed");
    if (this.#arrayLine !== undefined) {
      throw new MalformedJson(this.file, this.#arrayLine, "the array that starts here is not closed");
    }
  }
}
