// The sections that a plan and the report of its apply share.

import { formatBytes } from "../../../core/bytes.js";
import { groupedBy } from "../../../core/collections.js";
import { formatNumber, plural } from "../../../core/text.js";
import type { Step } from "../../../plan/plan.js";
import { diffLines } from "../diff.js";
import { type DiffLine, line } from "../diff-line.js";
import { code } from "./escape.js";
import { type Fold, foldsSection } from "./folds.js";
import { hazardsSection } from "./hazards.js";
import type { Section, TableColumn } from "./layout.js";

export const STEP_COLUMNS: readonly TableColumn[] = [
  { title: "Table" },
  { title: "Step" },
  ...["Insert", "Update", "Delete"].map((title) => ({ title, alignRight: true })),
];

/** The cells under `STEP_COLUMNS`. */
export function stepCells(step: Step, showsRows: boolean = true): string[] {
  const what = [step.action, "job" in step ? code(step.job) : extent(step), step.blocked && "⛔ **blocked**"];
  return [code(step.table), what.filter(Boolean).join(" "), ...(showsRows ? rowCells(step) : ["", "", ""])];
}

function rowCells(step: Step): string[] {
  if (!("rows" in step)) return ["", "", ""];
  if (!step.rows) return ["?", "?", "?"];
  const { inserted, updated, deleted } = step.rows;
  return [formatNumber(inserted), formatNumber(updated), deleted > 0 ? `**${formatNumber(deleted)}**` : "0"];
}

/** The size of a step that changes no row. */
function extent(step: Step): string | undefined {
  if ("rewrites" in step && step.rewrites) return `(${sized(step.rewrites.files, step.rewrites.bytes)})`;
  if (step.action === "vacuum") return `(${sized(step.files.length, step.bytes)})`;
  if (step.action === "alter") return `(${plural(step.changes.length, "change")})`;
  if (step.action !== "create") return undefined;
  return `(${plural(step.changes.filter(({ kind }) => kind === "addColumn").length, "column")})`;
}

function sized(files: number, bytes: number): string {
  return `${plural(files, "file")}, ${formatBytes(bytes)}`;
}

/** Each table's steps together, the tables in the order of their first steps. */
export function byTable<S extends Step>(steps: readonly S[]): Map<string, S[]> {
  return groupedBy(steps, ({ table }) => table);
}

export function stepHazardsSection(steps: readonly Step[]): Section {
  return hazardsSection(
    steps.flatMap(({ table, hazards }) => hazards.map((hazard) => ({ ...hazard, table }))),
  );
}

export function stepDiffsSection(steps: readonly Step[]): Section {
  const folds = [...byTable(steps)].map(
    ([name, own]): Fold => ({
      name,
      caption: [...new Set(own.map(({ action }) => action))].join(", "),
      groups: own.map((step) => ({ title: titleOf(step), lines: linesOf(step) })),
    }),
  );
  return foldsSection(folds);
}

function titleOf(step: Step): string {
  const title = "job" in step ? `${step.action} ${step.job}` : step.action;
  return step.reason && !step.reason.endsWith(".") ? `${title} (${step.reason})` : title;
}

function linesOf(step: Step): DiffLine[] {
  const why = step.reason?.endsWith(".") ? step.reason.split(/(?<=\.) (?=[A-Z])/) : [];
  // The paths of a partitioned table's files hold values of its rows.
  const lines =
    step.action === "vacuum" ? [line("-", "delete", sized(step.files.length, step.bytes))] : diffLines(step);
  return [...why.map((sentence) => line(" ", "why", sentence)), ...lines];
}
