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
  const shown = lines.map((one) =>
    one === GAP ? line(" ", "", "…") : line(one[0] as Sign, "", one.slice(1).replaceAll("\t", "    ")),
  );
  for (const { index, 0: signs } of shown
    .map(({ sign }) => sign)
    .join("")
    .matchAll(/-+\+*/g)) {
    const count = signs.lastIndexOf("-") + 1;
    if (signs.length !== 2 * count) continue;
    for (let at = index; at < index + count; at++) {
      const [removed, added] = aroundEdit(shown[at]?.text ?? "", shown[at + count]?.text ?? "");
      shown[at] = line("-", "", removed);
      shown[at + count] = line("+", "", added);
    }
  }
  return shown;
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
