import { groupedBy } from "../../core/collections.js";
import { plural } from "../../core/text.js";
import type { Edit, ManifestDiff } from "../../review/manifest-diff/report.js";
import { type Colors, printable } from "../terminal.js";
import { changeLines, transition } from "./change-lines.js";
import { type DiffLine, line, type Sign } from "./diff-line.js";
import { hazardLines, painter, renderDiffLines } from "./plan.js";

const SIGNS: Record<Edit["action"], Sign> = { add: "+", change: "~", remove: "-" };

export function renderManifestDiff(diff: ManifestDiff, colors: Colors): string {
  const since = `since ${diff.base.slice(0, 12)}`;
  if (diff.edits.length === 0) return `${colors.green("No changes")} to tables, views or jobs ${since}.`;
  const tables = [...groupedBy(diff.edits, ({ table }) => table)].map(([table, edits]) =>
    [
      colors.bold(printable(table)),
      ...edits.flatMap((edit) => [
        `  ${painter(SIGNS[edit.action], colors)(`${SIGNS[edit.action]} ${colors.bold(printable(editTitle(edit)))}`)}`,
        ...renderDiffLines(editLines(edit), colors),
        ...edit.hazards.flatMap((hazard) => hazardLines(hazard, table, colors)),
      ]),
    ].join("\n"),
  );
  return [
    ...tables,
    `${colors.bold("Diff:")} ${diffOutcome(diff)} ${since}. ${colors.dim(DIFF_CAVEAT)}`,
  ].join("\n\n");
}

export const DIFF_CAVEAT: string = "From the manifests alone: a plan also reads tables and sources.";

export function diffOutcome({ edits }: ManifestDiff): string {
  const counts = [...groupedBy(edits, kindOf)].map(([kind, alike]) => plural(alike.length, kind));
  const last = counts.pop();
  return `${counts.length > 0 ? `${counts.join(", ")} and ` : ""}${last} edited`;
}

export function kindOf({ job, view }: Edit): "table" | "view" | "job" {
  return job === undefined ? (view ? "view" : "table") : "job";
}

function editTitle(edit: Edit): string {
  return [edit.action, kindOf(edit), edit.job].filter(Boolean).join(" ");
}

export function editLines({ changes, settings, notes }: Edit): DiffLine[] {
  return [
    ...changeLines(changes),
    ...settings.flatMap(({ key, from, to }) => transition("key", `${key}: `, from, to)),
    ...notes.map((note) => line(" ", "note", note)),
  ];
}
