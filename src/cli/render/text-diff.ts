// SQL and other long text, as the lines of a diff.
import { GAP } from "../../core/line-diff.js";
import { type DiffLine, line, type Sign } from "./diff-line.js";

/** A value that is longer than this is hard to compare with another on the same line. */
const LONG_TEXT = 60;
/** Of a longer line that was edited, only the part around the edit is shown. */
const LONG_LINE = 120;
const CONTEXT_CHARACTERS = 40;

export function isLongText(from: string | null, to: string | null): boolean {
  const texts = [from, to].filter((text) => text !== null);
  return texts.some((text) => text.includes("\n") || (texts.length === 2 && text.length > LONG_TEXT));
}

/** `lines` are those of `lineDiff`. */
export function textDiffLines(lines: readonly string[]): DiffLine[] {
  const signs = lines.map((one) => (one === GAP ? " " : one[0])).join("");
  const texts = lines.map((one) => (one === GAP ? "…" : one.slice(1).replaceAll("\t", "    ")));
  // Where as many lines come as go, each is taken for an edit of its counterpart.
  for (const { index, 1: removed = "", 2: added = "" } of signs.matchAll(/(-+)(\+*)/g)) {
    const count = removed.length === added.length ? removed.length : 0;
    for (let at = index; at < index + count; at++)
      [texts[at], texts[at + count]] = aroundEdit(texts[at] ?? "", texts[at + count] ?? "");
  }
  return texts.map((text, index) => ({ ...line(signs[index] as Sign, "", text), inText: true }));
}

/** The same under a line that names the text. */
export function namedTextDiff(label: string, name: string, lines: readonly string[]): DiffLine[] {
  const sign = (["+", "-"] as const).find((one) => lines.every((text) => text.startsWith(one))) ?? "~";
  return [line(sign, label, name), ...textDiffLines(lines).map((one) => ({ ...one, text: `  ${one.text}` }))];
}

function aroundEdit(before: string, after: string): [string, string] {
  if (Math.max(before.length, after.length) <= LONG_LINE) return [before, after];
  const [left, right] = [[...before], [...after]];
  const shorter = Math.min(left.length, right.length);
  let start = 0;
  while (start < shorter && left[start] === right[start]) start++;
  let end = 0;
  while (end < shorter - start && left.at(-1 - end) === right.at(-1 - end)) end++;
  const [head, tail] = [Math.max(0, start - CONTEXT_CHARACTERS), Math.max(0, end - CONTEXT_CHARACTERS)];
  const cut = (characters: readonly string[]): string =>
    `${head > 0 ? "…" : ""}${characters.slice(head, characters.length - tail).join("")}${tail > 0 ? "…" : ""}`;
  return [cut(left), cut(right)];
}
