import { plural } from "../../../core/text.js";
import { printable } from "../../terminal.js";
import type { DiffGroup, Sign } from "../diff-line.js";
import { clip, fenced, htmlCode } from "./escape.js";
import { leading, omission, type Section, sizeOf } from "./layout.js";

/** One table's diff, folded away under its name. All of it is plain text, but for `caption`. */
export interface Fold {
  readonly name: string;
  /** Our own words, beside the name. Never a user's. */
  readonly caption?: string;
  readonly groups: readonly DiffGroup[];
}

const MAX_LINE_LENGTH = 400;
/** A fold that would be cut shorter than this is not worth opening. */
const MIN_FOLD_BYTES = 600;

/** A `diff` block colours lines that start with "!" as changed, and knows no "~". */
const DIFF_SIGNS: Record<Sign, string> = { "+": "+", "-": "-", "~": "!", " ": " " };

/** Short diffs stay whole, and the long ones share what room is left. */
export function foldsSection(folds: readonly Fold[]): Section {
  return { claim: "detail", render: (room) => fitFolds(folds, room) };
}

function fitFolds(folds: readonly Fold[], room: number): string {
  const drafts = folds.map((fold) => {
    const lines = fold.groups.flatMap(groupLines);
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

function cut(lines: readonly string[], room: number): string[] {
  const note = (count: number): string => `# Left out to fit a comment: ${plural(count, "line")}.`;
  const kept = leading(lines, room - sizeOf(note(lines.length)));
  return [...kept, note(lines.length - kept.length)];
}

function renderFold({ name, caption }: Fold, lines: readonly string[]): string {
  const summary = [htmlCode(name), caption].filter(Boolean).join(" ");
  return `<details><summary>${summary}</summary>\n\n${fenced("diff", lines)}\n\n</details>`;
}

function groupLines({ title, lines }: DiffGroup): string[] {
  const shown = (text: string): string => clip(printable(text), MAX_LINE_LENGTH);
  const labelWidth = lines.reduce((widest, { label }) => Math.max(widest, label.length), 0);
  return [
    ...(title === undefined ? [] : [`@@ ${shown(title)} @@`]),
    ...lines.map(({ sign, label, text, note }) =>
      shown(`${DIFF_SIGNS[sign]} ${label.padEnd(labelWidth)}  ${text}${note ? `  # ${note}` : ""}`),
    ),
  ];
}
