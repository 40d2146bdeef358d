// The parts of a comment, each of which can shrink to the room that it is given.
import { plural } from "../../../core/text.js";
import { tableRow } from "./escape.js";

/** GitHub takes 65,536 characters. We count bytes, which are never fewer, and leave room for a CI job's own lines. */
export const MAX_COMMENT_BYTES = 64_000;

/** Enough for a section to say what it leaves out. */
const MIN_SECTION_BYTES = 400;
const GAP = "\n\n";

/** Sections get their room in this order, wherever they stand on the page. */
const CLAIMS = [
  "essential",
  "hazards",
  "checks",
  "errors",
  "edits",
  "summary",
  "warnings",
  "graph",
  "detail",
] as const;

export interface Section {
  readonly claim: (typeof CLAIMS)[number];
  /** At most `room` bytes of Markdown; empty when there is nothing to say. */
  render(room: number): string;
}

export function sizeOf(text: string): number {
  return Buffer.byteLength(text);
}

export type CommentKind = "plan" | "apply" | "diff" | "drift" | "check";

/** The hidden first line, by which a CI job finds the comment that it is to update. */
export function marker(kind: CommentKind): string {
  return `<!-- deltaform:${kind} -->`;
}

export function composeComment(sections: readonly Section[]): string {
  const byClaim = sections.toSorted(
    (left, right) => CLAIMS.indexOf(left.claim) - CLAIMS.indexOf(right.claim),
  );
  const texts = new Map<Section, string>();
  let room = MAX_COMMENT_BYTES - sections.length * (MIN_SECTION_BYTES + GAP.length);
  for (const section of byClaim) {
    room += MIN_SECTION_BYTES;
    const text = section.render(room);
    room -= sizeOf(text);
    texts.set(section, text);
  }
  return sections.flatMap((section) => texts.get(section) || []).join(GAP);
}

/** Short Markdown that is never cut. */
export function fixedSection(markdown: string): Section {
  return { claim: "essential", render: () => markdown };
}

export interface TableColumn {
  readonly title: string;
  readonly alignRight?: boolean;
}

/** Cells are Markdown. `noun` names a row, for the note on those left out. */
export function tableSection(
  columns: readonly TableColumn[],
  rows: readonly (readonly string[])[],
  noun: string,
): Section {
  const heading = [
    tableRow(columns.map(({ title }) => title)),
    tableRow(columns.map(({ alignRight }) => (alignRight ? "--:" : ":--"))),
  ].join("\n");
  return { claim: "summary", render: (room) => fitLines(heading, rows.map(tableRow), noun, room) };
}

/** A heading, as many of the lines as fit, and a note on the rest. */
export function fitLines(heading: string, lines: readonly string[], noun: string, room: number): string {
  if (lines.length === 0) return "";
  const whole = [heading, ...lines].join("\n");
  if (sizeOf(whole) <= room) return whole;
  const kept = leading(lines, room - sizeOf(heading + GAP + omission(lines.length, noun)));
  const note = omission(lines.length - kept.length, noun);
  return kept.length === 0 ? note : [heading, ...kept].join("\n") + GAP + note;
}

/** The first items that fit in `room`, with `gap` bytes after each. */
export function leading(items: readonly string[], room: number, gap: number = 1): readonly string[] {
  let left = room;
  const end = items.findIndex((item) => {
    left -= sizeOf(item) + gap;
    return left < 0;
  });
  return end < 0 ? items : items.slice(0, end);
}

export function omission(count: number, noun: string): string {
  return `_Left out to fit a comment: ${plural(count, noun)}. The text and JSON formats show everything._`;
}
