import { plural } from "../../../core/text.js";
import { printable } from "../../terminal.js";
import type { DiffGroup, DiffLine, Sign } from "../diff-line.js";
import { clip, fenced, htmlCode } from "./escape.js";
import { leading, omission, type Section, sizeOf } from "./layout.js";

/** A diff, folded away under the name of its table or job. All of it is plain text, but for `lead` and `caption`. */
export interface Fold {
  readonly name: string;
  /** Our own words, before and after the name. Never a user's. */
  readonly lead?: string;
  readonly caption?: string;
  readonly groups: readonly DiffGroup[];
  readonly isOpen?: boolean;
}

const MAX_LINE_LENGTH = 400;
/** A fold that would be cut shorter than this is not worth opening. */
const MIN_FOLD_BYTES = 600;
/** More lines than this would push the rest of the comment off the screen. */
const MAX_OPEN_LINES = 40;
/** What even the longest edits leave of a comment, for its table of steps. */
const BYTES_AFTER_EDITS = 6000;

/** A `diff` block colours lines that start with "!" as changed, and knows no "~". */
const DIFF_SIGNS: Record<Sign, string> = { "+": "+", "-": "-", "~": "!", " ": " " };

export function foldsSection(folds: readonly Fold[]): Section {
  return { claim: "detail", render: (room) => fitFolds(folds, room) };
}

/** Edits of jobs are what a reviewer came to read. So the first few are open, and they are cut late. */
export function editsSection(folds: readonly Fold[]): Section {
  let lines = 0;
  const shown = folds.map((fold) => {
    const length = fold.groups.reduce((sum, group) => sum + 1 + group.lines.length, 0);
    const isOpen = lines + length <= MAX_OPEN_LINES;
    if (isOpen) lines += length;
    return { ...fold, isOpen };
  });
  return { claim: "edits", render: (room) => fitFolds(shown, Math.max(room - BYTES_AFTER_EDITS, room / 2)) };
}

/** The unchanged lines of text diffs go first. Then short diffs stay whole, and the long ones share what room is left. */
function fitFolds(folds: readonly Fold[], room: number): string {
  const whole = folds.map((fold) => renderFold(fold, fold.groups.flatMap(groupLines))).join("\n\n");
  if (sizeOf(whole) <= room) return whole;
  const drafts = folds.map((fold) => {
    const lines = withoutContext(fold.groups);
    const size = sizeOf(renderFold(fold, lines)) + 2;
    const frame = size - sizeOf(lines.join("\n"));
    return { fold, lines, size, frame, least: Math.min(size, frame + MIN_FOLD_BYTES), text: "" };
  });
  let spare = room - sizeOf(omission(folds.length, "diff"));
  const shown: typeof drafts = [];
  for (const draft of drafts) {
    if (draft.least > spare) break;
    spare -= draft.least;
    shown.push(draft);
  }
  const byNeed = shown.toSorted((left, right) => left.size - left.least - (right.size - right.least));
  for (const [index, draft] of byNeed.entries()) {
    const { fold, lines, size, frame, least } = draft;
    const share = least + Math.floor(spare / (byNeed.length - index));
    draft.text = renderFold(fold, size <= share ? lines : cut(lines, share - frame));
    spare -= sizeOf(draft.text) + 2 - least;
  }
  const note = shown.length < folds.length ? [omission(folds.length - shown.length, "diff")] : [];
  return [...shown.map(({ text }) => text), ...note].join("\n\n");
}

function withoutContext(groups: readonly DiffGroup[]): string[] {
  const changed = groups.map((group) => ({
    ...group,
    lines: group.lines.filter((line) => !line.inText || line.sign !== " "),
  }));
  const hasContext = groups.some(({ lines }) => lines.some((line) => line.inText && line.sign === " "));
  return [
    ...(hasContext ? ["# Unchanged lines are left out to fit a comment."] : []),
    ...changed.flatMap(groupLines),
  ];
}

function cut(lines: readonly string[], room: number): string[] {
  const note = (count: number): string => `# Left out to fit a comment: ${plural(count, "line")}.`;
  const kept = leading(lines, room - sizeOf(note(lines.length)));
  return [...kept, note(lines.length - kept.length)];
}

function renderFold({ name, lead, caption, isOpen }: Fold, lines: readonly string[]): string {
  const summary = [lead, htmlCode(name), caption].filter(Boolean).join(" ");
  return `<details${isOpen ? " open" : ""}><summary>${summary}</summary>\n\n${fenced("diff", lines)}\n\n</details>`;
}

function groupLines({ title, lines }: DiffGroup): string[] {
  const labelWidth = lines.reduce((widest, { label }) => Math.max(widest, label.length), 0);
  return [
    ...(title === undefined ? [] : [`@@ ${clip(printable(title), MAX_LINE_LENGTH)} @@`]),
    ...lines.flatMap((line) => linesOf(line, labelWidth)),
  ];
}

/** A long line is clipped, unless it is a changed line of a text diff: the change may be anywhere in that. */
function linesOf({ sign, label, text, note, inText }: DiffLine, labelWidth: number): string[] {
  const start = labelWidth > 0 ? `${DIFF_SIGNS[sign]} ${label.padEnd(labelWidth)}  ` : `${DIFF_SIGNS[sign]} `;
  const rest = printable(note ? `${text}  # ${note}` : text);
  if (!inText || sign === " ") return [clip(start + rest, MAX_LINE_LENGTH)];
  return (rest.match(new RegExp(`.{1,${MAX_LINE_LENGTH}}`, "gu")) ?? [""]).map((part) => start + part);
}
