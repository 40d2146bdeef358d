import { didYouMean } from "../core/suggest.js";
import { listSome } from "../core/text.js";
import type { Value } from "./yaml/value.js";

/** The code for a reference to something that is not declared. */
const UNKNOWN_CODES = {
  table: "unknown-table",
  view: "unknown-table",
  job: "unknown-job",
  template: "unknown-template",
} as const;

type DeclarationKind = keyof typeof UNKNOWN_CODES;

/** The declarations of one kind, looked up by name without regard to case. */
export class Registry<T> {
  private readonly noun: DeclarationKind;
  private readonly unreadableWords: ReadonlySet<string>;
  private readonly entries = new Map<string, { name: string; declaration: Value; item: T }>();

  /**
   * `unreadableText` is the text of the broken documents. A name found in it may be declared there, so it is not
   * reported as unknown.
   */
  constructor(noun: DeclarationKind, unreadableText: string) {
    this.noun = noun;
    this.unreadableWords = new Set(unreadableText.toLowerCase().match(/[\p{L}\p{M}\p{N}_.-]+/gu));
  }

  add(declaration: Value, item: T): void {
    const name = declaration.text();
    if (name === undefined) return;
    const first = this.entries.get(name.toLowerCase());
    if (!first) {
      this.entries.set(name.toLowerCase(), { name, declaration, item });
      return;
    }
    const { file, line } = first.declaration.at();
    const message = `The ${this.noun} ${first.name} is already declared at ${file}:${line}.`;
    declaration.error(
      "duplicate-name",
      message,
      "Rename or remove one of the two. Case makes no difference.",
    );
  }

  items(): T[] {
    return [...this.entries.values()].map(({ item }) => item);
  }

  declaredNames(): string[] {
    return [...this.entries.values()].map(({ name }) => name);
  }

  /** Whether a document that is too broken to read could be what declares this name. */
  mayBeDeclared(name: string): boolean {
    return this.unreadableWords.has(name.toLowerCase());
  }

  find(name: string): T | undefined {
    return this.entries.get(name.toLowerCase())?.item;
  }

  /** The declaration that `reference` names. Reports an error if there is none. */
  resolve(reference: Value, otherwise: string = ""): T | undefined {
    const name = reference.text();
    if (name === undefined) return undefined;
    const item = this.find(name);
    if (item !== undefined || this.mayBeDeclared(name)) return item;
    const names = this.declaredNames();
    const qualified = names.filter((other) => other.toLowerCase().endsWith(`.${name.toLowerCase()}`));
    const declare = `Declare it${names.length > 0 ? `, or use one of ${listSome(names)}` : ""}.${otherwise}`;
    const fix =
      qualified.length === 1 ? `Did you mean ${qualified[0]}?` : (didYouMean(name, names) ?? declare);
    return reference.error(UNKNOWN_CODES[this.noun], `No ${this.noun} is named ${name}.`, fix);
  }
}
