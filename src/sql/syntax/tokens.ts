import type { ErrorCode } from "../../core/error-codes.js";
import { formatNumber } from "../../core/text.js";
import { errorAt } from "../expression-error.js";
import { MAX_TEXT_LENGTH } from "../limits.js";

export interface Token {
  readonly kind: "word" | "quoted-name" | "string" | "number" | "symbol" | "end";
  /** Names and strings come without their quotes and escapes. */
  readonly value: string;
  readonly offset: number;
}

const BLANK: RegExp = /\s+|--[^\r\n]*/y;
const NUMBER: RegExp = /(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?(?:bd|[lsydf])?(?![\p{L}\w.])/iuy;
const WORD: RegExp = /[\p{L}\w]+/uy;
const SYMBOL: RegExp = /<=>|<>|!=|==|<=|>=|!<|!>|\|\||::|->|<<|[-+*/%()[\],.<>=!~&|^:]/y;
const ESCAPE: RegExp = /\\(?:u([0-9a-fA-F]{4})|U(000[0-9a-fA-F]{5}|0010[0-9a-fA-F]{4})|([01][0-7]{2})|(.))/sy;

const ESCAPED: Readonly<Record<string, string>> = {
  "0": "\0",
  b: "\b",
  n: "\n",
  r: "\r",
  t: "\t",
  Z: "\u001a",
  // These two keep their backslash, for LIKE.
  "%": "\\%",
  _: "\\_",
};

/** Throws an error with `code` for text that cannot be split into tokens. The last token is always an `end`. */
export function tokenize(text: string, code: ErrorCode): Token[] {
  if (text.length > MAX_TEXT_LENGTH) {
    const problem = `The text is longer than ${formatNumber(MAX_TEXT_LENGTH)} characters`;
    throw errorAt({ text, offset: 0 }, "expression-too-large", problem, "Keep long lists in a table.");
  }
  const tokens: Token[] = [];
  let offset = 0;
  while (offset < text.length) {
    const scanned = scan(text, offset);
    if (typeof scanned === "string") throw errorAt({ text, offset }, code, scanned);
    if (scanned.kind) tokens.push({ kind: scanned.kind, value: scanned.value, offset });
    offset = scanned.end;
  }
  tokens.push({ kind: "end", value: "", offset });
  return tokens;
}

/** The words of any Spark SQL text that lie outside its strings, quoted names and comments. */
export function* wordsOf(text: string): Iterable<Token> {
  for (let offset = 0; offset < text.length; ) {
    const scanned = scan(text, offset);
    if (typeof scanned !== "string" && scanned.kind === "word")
      yield { kind: "word", value: scanned.value, offset };
    offset = typeof scanned === "string" ? offset + 1 : scanned.end;
  }
}

/** Blanks and comments have no kind. */
interface Scanned {
  readonly kind?: Token["kind"];
  readonly value: string;
  readonly end: number;
}

const PATTERNS: readonly (readonly [RegExp, Token["kind"] | undefined])[] = [
  [BLANK, undefined],
  [NUMBER, "number"],
  [WORD, "word"],
  [SYMBOL, "symbol"],
];

/** The token at `offset`, or what is wrong there. */
function scan(text: string, offset: number): Scanned | string {
  const first = text.charAt(offset);
  if (text.startsWith("/*", offset)) return scanComment(text, offset);
  if (first === "`") return scanQuoted(text, offset, "quoted-name");
  if (first === "'" || first === '"') return scanQuoted(text, offset, "string");
  if (/^r['"]/i.test(text.slice(offset, offset + 2))) return scanRawString(text, offset + 1);
  for (const [pattern, kind] of PATTERNS) {
    const value = matchAt(pattern, text, offset)?.[0];
    if (value) return { kind, value, end: offset + value.length };
  }
  return `Unexpected character ${JSON.stringify(first)}`;
}

function matchAt(pattern: RegExp, text: string, offset: number): RegExpExecArray | null {
  pattern.lastIndex = offset;
  return pattern.exec(text);
}

function scanComment(text: string, start: number): Scanned | string {
  let depth = 0;
  for (let index = start; index < text.length; index++) {
    const pair = text.slice(index, index + 2);
    if (pair !== "/*" && pair !== "*/") continue;
    depth += pair === "/*" ? 1 : -1;
    index++;
    if (depth === 0) return { value: "", end: index + 1 };
  }
  return "This comment is never closed";
}

function scanRawString(text: string, start: number): Scanned | string {
  const close = text.indexOf(text.charAt(start), start + 1);
  if (close < 0) return "This quote is never closed";
  return { kind: "string", value: text.slice(start + 1, close), end: close + 1 };
}

function scanQuoted(text: string, start: number, kind: "string" | "quoted-name"): Scanned | string {
  const quote = text.charAt(start);
  let value = "";
  for (let index = start + 1; index < text.length; ) {
    const character = text.charAt(index);
    const sequence = kind === "string" && character === "\\" ? matchAt(ESCAPE, text, index) : null;
    if (character === quote && text[index + 1] !== quote) return { kind, value, end: index + 1 };
    value += sequence ? unescaped(sequence) : character;
    index += sequence?.[0].length ?? (character === quote ? 2 : 1);
  }
  return "This quote is never closed";
}

function unescaped([, short, long, octal, plain = ""]: RegExpExecArray): string {
  const hex = short ?? long;
  if (hex) return String.fromCodePoint(Number.parseInt(hex, 16));
  if (octal) return String.fromCodePoint(Number.parseInt(octal, 8));
  return ESCAPED[plain] ?? plain;
}
