import type { Diagnostic, SourcePosition } from "../../core/diagnostics.js";
import type { ErrorCode } from "../../core/error-codes.js";
import { DeltaformError } from "../../core/errors.js";

/** The file that a value was written in. */
export interface Origin {
  /** Where the file's relative paths start. */
  readonly folder: string;
  /** Collects the errors and warnings of the whole project. */
  readonly diagnostics: Diagnostic[];
  position(offset: number): SourcePosition;
}

export interface Scalar {
  readonly kind: "scalar";
  readonly parsed: string | number | boolean | null;
  /** As typed, so that `1.10` and `007` survive. */
  readonly text: string;
  readonly usesVariable?: boolean;
  /** The text before its variables were replaced. */
  readonly unresolved?: string;
  /** Set where the text's lines are those of its file, as in a `|` block: the line on which it starts. */
  readonly firstLine?: number;
}

export type Content =
  | Scalar
  | { readonly kind: "list"; readonly items: readonly Value[] }
  | { readonly kind: "map"; readonly entries: Map<string, Value> }
  | { readonly kind: "absent" }
  /** Present, but invalid and already reported. It reads as undefined, so that one mistake gives one message. */
  | { readonly kind: "rejected" };

interface Place {
  readonly origin: Origin;
  /** The key that holds the value, or that holds its list. */
  readonly key: string;
  readonly keyOffset: number;
  readonly offset: number;
}

/** A YAML value with its position, at which it can report errors. Reading a key that is not there gives an absent value. */
export class Value {
  content: Content;
  readonly place: Place;

  constructor(content: Content, place: Place) {
    this.content = content;
    this.place = place;
  }

  get key(): string {
    return this.place.key;
  }

  get isWritten(): boolean {
    return this.content.kind !== "absent";
  }

  get isRejected(): boolean {
    return this.content.kind === "rejected";
  }

  get isUsable(): boolean {
    return this.isWritten && !this.isRejected;
  }

  get scalar(): Scalar | undefined {
    return this.content.kind === "scalar" ? this.content : undefined;
  }

  get(...keys: readonly string[]): Value {
    return keys.reduce<Value>((parent, key) => parent.child(key), this);
  }

  items(): readonly Value[] {
    return this.content.kind === "list" ? this.content.items : [];
  }

  /** The values of a map, each with its `key`. */
  entries(): readonly Value[] {
    return this.content.kind === "map" ? [...this.content.entries.values()] : [];
  }

  /** The key of this entry as a value, so that errors about it point at the key. */
  asKey(holder: string = this.key): Value {
    const place = { ...this.place, key: holder, offset: this.place.keyOffset };
    return new Value({ kind: "scalar", parsed: this.key, text: this.key }, place);
  }

  textOrNull(): string | null | undefined {
    return this.scalar?.parsed === null ? null : this.scalar?.text;
  }

  text(): string | undefined {
    return this.textOrNull() ?? undefined;
  }

  /** For keys that the schema limits to the choices `T`. */
  choice<T extends string>(): T | undefined {
    return this.text() as T | undefined;
  }

  flag(): boolean | undefined {
    return typeof this.scalar?.parsed === "boolean" ? this.scalar.parsed : undefined;
  }

  number(): number | undefined {
    return typeof this.scalar?.parsed === "number" ? this.scalar.parsed : undefined;
  }

  /** Undefined unless this is a usable list. Items that read as undefined are left out. */
  list<T>(read: (item: Value) => T | undefined): T[] | undefined {
    if (this.content.kind !== "list") return undefined;
    return this.content.items.map((item) => read(item)).filter((item) => item !== undefined);
  }

  /** Undefined unless this is a usable map. Entries that read as undefined are left out. */
  record<T>(read: (entry: Value) => T | undefined): Record<string, T> | undefined {
    if (this.content.kind !== "map") return undefined;
    return Object.fromEntries(
      this.entries().flatMap((entry) => {
        const result = read(entry);
        return result === undefined ? [] : [[entry.key, result]];
      }),
    );
  }

  /** One line of a text, counted from 1, so that errors point at it. The whole value, if its file shows no such line. */
  line(number: number): Value {
    const firstLine = this.scalar?.firstLine;
    if (firstLine === undefined) return this;
    const position = { file: this.at().file, line: firstLine + number - 1, column: 1 };
    return new Value(this.content, {
      ...this.place,
      origin: { ...this.place.origin, position: () => position },
    });
  }

  readonly at = (...path: readonly (string | number)[]): SourcePosition => {
    const { origin, keyOffset } = path.reduce<Value>((parent, step) => parent.child(step), this).place;
    return origin.position(keyOffset);
  };

  /** Reports a mistake in the value. Returns undefined, for a reader to return in turn. */
  error(code: ErrorCode, message: string, fix: string): undefined {
    return this.report(this.scalar ? this.place.offset : this.place.keyOffset, code, message, fix);
  }

  keyError(code: ErrorCode, message: string, fix: string): undefined {
    return this.report(this.place.keyOffset, code, message, fix);
  }

  keyWarning(code: ErrorCode, message: string, fix: string): void {
    const { origin, keyOffset } = this.place;
    origin.diagnostics.push({ severity: "warning", code, message, fix, ...origin.position(keyOffset) });
  }

  /** Reports a mistake that makes the value useless to later checks. */
  reject(code: ErrorCode, message: string, fix: string): undefined {
    this.error(code, message, fix);
    this.content = { kind: "rejected" };
    return undefined;
  }

  /** Runs a parser from a lower layer, and reports its error at this value. */
  attempt<T>(parse: () => T, fallbackFix: string): T | undefined {
    try {
      return parse();
    } catch (error) {
      if (!(error instanceof DeltaformError)) throw error;
      return this.error(error.code, error.message, error.fix ?? fallbackFix);
    }
  }

  private report(offset: number, code: ErrorCode, message: string, fix: string): undefined {
    const { origin } = this.place;
    origin.diagnostics.push({ severity: "error", code, message, fix, ...origin.position(offset) });
    return undefined;
  }

  private child(step: string | number): Value {
    const { content } = this;
    if (content.kind === "scalar" && typeof step === "number") return this.line(step);
    const found = content.kind === "map" ? content.entries.get(String(step)) : this.items()[Number(step)];
    const kind = this.isRejected ? "rejected" : "absent";
    return found ?? new Value({ kind }, { ...this.place, key: String(step) });
  }
}

/** A number or boolean where that loses nothing of what was typed, and otherwise the text. */
export function exactValue({ parsed, text }: Scalar): string | number | bigint | boolean | null {
  if (parsed === null || typeof parsed === "string") return parsed;
  if (/^-?[1-9]\d*$/.test(text) && !Number.isSafeInteger(parsed)) return BigInt(text);
  return String(parsed) === text ? parsed : text;
}

/** Gives text from outside YAML, such as a `--var`, the type that it would have if it were written unquoted in YAML. */
export function inferScalar(text: string): Scalar {
  if (/^(true|false)$/i.test(text)) return { kind: "scalar", parsed: text.toLowerCase() === "true", text };
  return { kind: "scalar", parsed: /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : text, text };
}
