import type { ErrorCode } from "../../core/error-codes.js";
import type { DeltaformError } from "../../core/errors.js";
import { errorAt } from "../expression-error.js";
import { MAX_NESTING } from "../limits.js";
import { type Token, tokenize } from "./tokens.js";

/** Reads tokens from left to right. Keywords are given in lower case, and match in any case. */
export class Cursor {
  readonly #tokens: readonly Token[];
  #index = 0;
  #depth = 0;

  constructor(
    readonly text: string,
    private readonly errorCode: ErrorCode,
  ) {
    this.#tokens = tokenize(text, errorCode);
  }

  peek(ahead: number = 0): Token {
    return this.#tokens[this.#index + ahead] ?? { kind: "end", value: "", offset: this.text.length };
  }

  next(): Token {
    const token = this.peek();
    this.#index++;
    return token;
  }

  /** The keyword or symbol that is `ahead` tokens away; "" for any other token. */
  keyword(ahead: number = 0): string {
    const { kind, value } = this.peek(ahead);
    return kind === "word" || kind === "symbol" ? value.toLowerCase() : "";
  }

  /** Moves past the keywords or symbols if all of them come next. */
  accept(...keywords: readonly string[]): boolean {
    const found = keywords.every((keyword, ahead) => this.keyword(ahead) === keyword);
    if (found) this.#index += keywords.length;
    return found;
  }

  expect(keyword: string): void {
    if (!this.accept(keyword))
      throw this.unexpected(/\w/.test(keyword) ? keyword.toUpperCase() : `"${keyword}"`);
  }

  expectEnd(fix?: string): void {
    if (this.peek().kind !== "end") throw this.fail(`Unexpected ${shown(this.peek())}`, fix);
  }

  name(): string {
    const { kind } = this.peek();
    if (kind !== "word" && kind !== "quoted-name") throw this.unexpected("a name");
    return this.next().value;
  }

  string(): string {
    if (this.peek().kind !== "string") throw this.unexpected("text in quotes");
    return this.next().value;
  }

  /** One or more items with commas between them. */
  list<Item>(item: () => Item): Item[] {
    const items = [item()];
    while (this.accept(",")) items.push(item());
    return items;
  }

  /** Every recursive rule goes through here, which limits the depth so that no text can overflow the stack. */
  nested<Result>(parse: () => Result): Result {
    if (++this.#depth > MAX_NESTING) throw tooDeep(this.text, this.peek().offset);
    const result = parse();
    this.#depth--;
    return result;
  }

  unexpected(wanted: string): DeltaformError {
    const token = this.peek();
    return this.fail(`Expected ${wanted}${token.kind === "end" ? "" : ` but found ${shown(token)}`}`);
  }

  fail(problem: string, fix?: string, offset: number = this.peek().offset): DeltaformError {
    return errorAt({ text: this.text, offset }, this.errorCode, problem, fix);
  }
}

export function tooDeep(text: string, offset: number): DeltaformError {
  const problem = `The text nests more than ${MAX_NESTING} levels deep`;
  return errorAt({ text, offset }, "expression-too-large", problem, "Split it into simpler parts.");
}

function shown(token: Token): string {
  return JSON.stringify(token.value.slice(0, 40));
}
