// Spark's regular expressions are Java's, and DuckDB's are RE2's. This rewrites the part that can be made
// to mean the same, and refuses the rest.

export interface Regex {
  readonly re2: string;
  readonly groups: number;
  readonly matchesEmpty: boolean;
  /** Java's `$` also matches before a final line break. If set, `re2` is right only for text without one. */
  readonly assumesNoFinalBreak: boolean;
}

export const LINE_BREAKS: string = String.raw`\n\r\x{85}\x{2028}\x{2029}`;

/** RE2's limit on a count, and on the product of counts within counts. */
const MAX_REPEATS: number = 1000;
const MAX_GROUP_NESTING: number = 100;

const CLASSES: ReadonlyMap<string, string> = new Map([
  ["d", "digit"],
  ["w", "word"],
  ["s", "space"],
  ...[
    "Alpha",
    "Alnum",
    "Digit",
    "XDigit",
    "Punct",
    "Space",
    "Blank",
    "Cntrl",
    "Graph",
    "Print",
    "ASCII",
    "Lower",
    "Upper",
  ].map((name) => [name, name.toLowerCase()] as const),
]);
const CATEGORY: RegExp = /^(?:L[lmotu]?|M[cen]?|N[dlo]?|P[cdefios]?|S[ckmo]?|Z[lps]?|C[cf])$/;
const CONTROLS: Readonly<Record<string, number>> = { t: 9, n: 10, f: 12, r: 13, a: 7, e: 27 };

/** One character by its code point, or a set of them as RE2 writes it inside brackets. */
type Member = number | string;

interface Piece {
  readonly re2: string;
  readonly matchesEmpty: boolean;
  readonly repeats: number;
}

/** @param onlyTests Whether only the existence of a match matters, not its extent. */
export function translateRegex(pattern: string, onlyTests: boolean, refuse: (what: string) => Error): Regex {
  return new Translator(pattern, onlyTests, refuse).translate();
}

class Translator {
  #offset = 0;
  #groups = 0;
  #assumesNoFinalBreak = false;
  #flags = "";

  constructor(
    private readonly pattern: string,
    private readonly onlyTests: boolean,
    private readonly refuse: (what: string) => Error,
  ) {}

  translate(): Regex {
    this.#flags = this.take(/\(\?([is]+)\)/y)?.[1] ?? "";
    const { re2, matchesEmpty } = this.alternatives(0);
    if (this.#offset < this.pattern.length) throw this.refuse("an unmatched )");
    return { re2, matchesEmpty, groups: this.#groups, assumesNoFinalBreak: this.#assumesNoFinalBreak };
  }

  private take(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.#offset;
    const match = token.exec(this.pattern);
    if (match) this.#offset = token.lastIndex;
    return match;
  }

  private alternatives(depth: number): Piece {
    if (depth > MAX_GROUP_NESTING) throw this.refuse("groups nested so deeply");
    const choices: Piece[][] = [];
    do {
      const pieces: Piece[] = [];
      while (!this.take(/(?=[|)]|$)/y)) pieces.push(this.repeated(this.atom(depth)));
      choices.push(pieces);
    } while (this.take(/\|/y));
    return {
      re2: choices.map((pieces) => pieces.map(({ re2 }) => re2).join("")).join("|"),
      matchesEmpty: choices.some((pieces) => pieces.every(({ matchesEmpty }) => matchesEmpty)),
      repeats: Math.max(1, ...choices.flat().map(({ repeats }) => repeats)),
    };
  }

  private repeated(atom: Piece): Piece {
    const [text, sign, least = "0", most] =
      this.take(/(?:([*+?])|\{(0|[1-9]\d*)(?:,([1-9]\d*|0)?)?\})\??/y) ?? [];
    if (text === undefined) return atom;
    const repeats = atom.repeats * Math.max(1, Number(most ?? least));
    if (repeats > MAX_REPEATS || Number(most ?? least) < Number(least))
      throw this.refuse(`the count ${text}`);
    if (atom.matchesEmpty && sign !== "?" && !this.onlyTests)
      throw this.refuse("a repeated group that can be empty");
    return {
      re2: atom.re2 + text,
      matchesEmpty: atom.matchesEmpty || (sign !== "+" && least === "0"),
      repeats,
    };
  }

  private atom(depth: number): Piece {
    const anchor = (re2: string): Piece => ({ re2, matchesEmpty: true, repeats: 1 });
    const single = (re2: string): Piece => ({ re2, matchesEmpty: false, repeats: 1 });
    if (this.take(/\^|\\A/y)) return anchor("^");
    if (this.take(/\\z/y)) return anchor("$");
    if (this.onlyTests && depth === 0 && this.take(/\$(?=\||$)/y))
      return anchor(String.raw`(?:\r\n|[${LINE_BREAKS}])?$`);
    if (this.take(/\$/y)) {
      this.#assumesNoFinalBreak = true;
      return anchor("$");
    }
    if (this.take(/\./y)) return single(this.#flags.includes("s") ? "(?s:.)" : `[^${LINE_BREAKS}]`);
    if (this.take(/\[/y)) return single(this.characterClass());
    if (this.take(/\(/y)) return this.group(depth);
    const misplaced = this.take(/[*+?{]/y);
    if (misplaced) throw this.refuse(`a possessive or misplaced ${misplaced[0]}`);
    return single(`[${this.range(this.member())}]`);
  }

  private group(depth: number): Piece {
    const captures = !this.take(/\?:/y);
    if (captures) this.#groups++;
    if (captures && !this.take(/\?<[A-Za-z][A-Za-z0-9]*>|(?!\?)/y)) {
      throw this.refuse("look-around, atomic groups, or flags other than a leading (?i) or (?s)");
    }
    const inner = this.alternatives(depth + 1);
    if (!this.take(/\)/y)) throw this.refuse("an unclosed (");
    return { ...inner, re2: `(${captures ? "" : "?:"}${inner.re2})` };
  }

  private characterClass(): string {
    let re2 = this.take(/\^/y) ? "[^" : "[";
    do {
      if (this.take(/\[|&&/y)) throw this.refuse("a class within a class");
      const low = this.member();
      re2 +=
        typeof low === "number" && this.take(/-(?![[\]])/y)
          ? this.range(low, this.member())
          : this.range(low);
    } while (!this.take(/\]/y));
    return `${re2}]`;
  }

  /** Java's (?i) folds ASCII letters only, and RE2's folds more, so the other case is written out. */
  private range(low: Member, high: Member = low): string {
    if (typeof low === "string") return low;
    if (typeof high === "string" || high < low) throw this.refuse("a range that is out of order");
    const span = (from: number, to: number): string =>
      from > to
        ? ""
        : [...new Set([from, to])]
            .map((code) =>
              /\w/.test(String.fromCodePoint(code))
                ? String.fromCodePoint(code)
                : `\\x{${code.toString(16)}}`,
            )
            .join("-");
    if (!this.#flags.includes("i")) return span(low, high);
    return (
      span(low, high) +
      span(Math.max(low, 65) + 32, Math.min(high, 90) + 32) +
      span(Math.max(low, 97) - 32, Math.min(high, 122) - 32)
    );
  }

  private member(): Member {
    const hex = this.take(/\\x([0-9a-fA-F]{2})|\\u(?![dD][89a-fA-F])([0-9a-fA-F]{4})/y);
    if (hex) return Number.parseInt(hex[1] ?? hex[2] ?? "", 16);
    const [, letter, name] = this.take(/\\([dwsDWS]|[pP](?=\{))(?:(?<=[pP])\{(\w+)\})?/y) ?? [];
    if (letter) return this.namedSet(name ?? letter.toLowerCase(), letter === letter.toUpperCase());
    const control = CONTROLS[this.take(/\\([tnfrae])/y)?.[1] ?? ""];
    if (control) return control;
    const plain = this.take(/\\([^A-Za-z0-9])|([^\\])/uy);
    const code = (plain?.[1] ?? plain?.[2])?.codePointAt(0);
    if (code !== undefined) return code;
    const rest = this.pattern.slice(this.#offset, this.#offset + 2);
    throw this.refuse(rest.length < 2 ? "an unfinished class or escape" : `the escape ${rest}`);
  }

  private namedSet(name: string, negated: boolean): string {
    const posix = CLASSES.get(name);
    const dependsOnCase = this.#flags.includes("i") && /^(?:L[ltu]|Lower|Upper)$/.test(name);
    if (dependsOnCase || (!posix && !CATEGORY.test(name))) throw this.refuse(`the class \\p{${name}}`);
    return posix ? `[:${negated ? "^" : ""}${posix}:]` : `\\${negated ? "P" : "p"}{${name}}`;
  }
}
