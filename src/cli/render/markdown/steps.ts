// The sections that a plan and the report of its apply share.

import { groupedBy } from "../../../core/collections.js";
import { formatNumber, listSome } from "../../../core/text.js";
import type { JobStep, Step } from "../../../plan/plan.js";
import type { DiffGroup } from "../diff-line.js";
import { line } from "../diff-line.js";
import { changedColumns, editOf, isIdle, reasonOf, rendererOf, stepName } from "../steps.js";
import { textDiffLines } from "../text-diff.js";
import { code, prose } from "./escape.js";
import { editsSection, type Fold, foldsSection } from "./folds.js";
import { hazardsSection } from "./hazards.js";
import type { Section, TableColumn } from "./layout.js";

export const STEP_COLUMNS: readonly TableColumn[] = [
  { title: "Table" },
  { title: "Step" },
  ...["Insert", "Update", "Delete"].map((title) => ({ title, alignRight: true })),
];

const COLUMNS_IN_CELL = 3;

/** The cells under `STEP_COLUMNS`. */
export function stepCells(step: Step, showsRows: boolean = true): string[] {
  const aside = asideOf(step);
  const what = [
    step.action,
    "job" in step && code(step.job),
    "fromJob" in step && `from ${code(step.fromJob)}`,
    showsRows && aside && `(${aside})`,
    step.blocked && "⛔ **blocked**",
  ];
  return [code(step.table), what.filter(Boolean).join(" "), ...(showsRows ? rowCells(step) : ["", "", ""])];
}

/** What a step's counts do not say. */
function asideOf(step: Step): string | undefined {
  if (isIdle(step)) return "nothing to do";
  if (step.action === "redefine") return "moves no rows";
  if (step.notRehearsed) return `known after apply: ${prose(step.notRehearsed)}`;
  if (!("job" in step)) return rendererOf(step).size?.(step);
  const columns = changedColumns(step.columnsChanged ?? {}).map(([name]) => code(name));
  return [
    columns.length > 0 && `changes ${listSome(columns, COLUMNS_IN_CELL)}`,
    step.quarantined && `**${formatNumber(step.quarantined)} quarantined**`,
  ]
    .filter(Boolean)
    .join("; ");
}

function rowCells(step: Step): string[] {
  if (!("rows" in step) || step.action === "redefine") return ["", "", ""];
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

export function stepEditsSection(steps: readonly Step[]): Section {
  const foldOf = (step: JobStep): Fold => ({
    name: step.job,
    lead: "✏️ <b>Edited job</b>",
    caption:
      step.action === "redefine" ? "has nothing to run. Rows loaded earlier stay as they are." : undefined,
    groups: editOf(step).map(({ key, lines }) => ({ title: key, lines: textDiffLines(lines) })),
  });
  return editsSection(steps.flatMap((step) => ("edit" in step && step.edit ? foldOf(step) : [])));
}

export function stepDiffsSection(steps: readonly Step[]): Section {
  const folds = [...byTable(steps.filter((step) => !isIdle(step)))].map(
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
