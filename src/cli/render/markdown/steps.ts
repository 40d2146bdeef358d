// The sections that a plan and the report of its apply share.

import { groupedBy } from "../../../core/collections.js";
import { formatNumber } from "../../../core/text.js";
import type { Step } from "../../../plan/plan.js";
import type { DiffGroup } from "../diff-line.js";
import { line } from "../diff-line.js";
import { reasonOf, rendererOf, stepName } from "../steps.js";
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
  const size = rendererOf(step).size?.(step);
  const what = [
    step.action,
    "job" in step && code(step.job),
    size && `(${size})`,
    step.blocked && "⛔ **blocked**",
  ];
  return [code(step.table), what.filter(Boolean).join(" "), ...(showsRows ? rowCells(step) : ["", "", ""])];
}

function rowCells(step: Step): string[] {
  if (!("rows" in step)) return ["", "", ""];
  if (!step.rows) return ["?", "?", "?"];
  const { inserted, updated, deleted } = step.rows;
  return [formatNumber(inserted), formatNumber(updated), deleted > 0 ? `**${formatNumber(deleted)}**` : "0"];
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
      groups: own.map(groupOf),
    }),
  );
  return foldsSection(folds);
}

function groupOf(step: Step): DiffGroup {
  const { phrase, sentences } = reasonOf(step);
  const { lines, commentLines = lines } = rendererOf(step);
  return {
    title: phrase ? `${stepName(step)} (${phrase})` : stepName(step),
    lines: [...sentences.map((sentence) => line(" ", "why", sentence)), ...commentLines(step)],
  };
}
