import { formatNumber, plural } from "../../../core/text.js";
import type { Project } from "../../../manifest/model.js";
import { isBlocked, type Plan, type Step } from "../../../plan/plan.js";
import { withOutcomes } from "../checks.js";
import { totalsOf } from "../totals.js";
import { checkFindings } from "./checks.js";
import { diagnosticsSection, placedIn } from "./diagnostics.js";
import { code } from "./escape.js";
import { graphSection } from "./graph.js";
import { composeComment, fixedSection, marker, tableSection } from "./layout.js";
import {
  byTable,
  STEP_COLUMNS,
  stepCells,
  stepDiffsSection,
  stepEditsSection,
  stepHazardsSection,
} from "./steps.js";

export interface CommentOptions {
  /** Gives the comment its environment and its graph. */
  readonly project?: Project;
  /** `--sample` was given, so errors may quote rows. */
  readonly showsValues?: boolean;
}

/** A plan as a comment on a pull request. */
export function renderPlanMarkdown(plan: Plan, { project, showsValues }: CommentOptions = {}): string {
  const { id, steps } = plan;
  const { sections: checks, others: diagnostics } = checkFindings(
    withOutcomes(plan.checks, "plan"),
    placedIn(project?.folder, plan.diagnostics),
  );
  const rows = [...byTable(steps).values()].flat().map((step) => stepCells(step));
  return composeComment([
    fixedSection(`${marker("plan")}\n<!-- deltaform:id ${id} -->\n${headline(plan, project)}`),
    stepHazardsSection(steps),
    ...checks,
    diagnosticsSection("error", diagnostics, showsValues),
    stepEditsSection(steps),
    fixedSection(rowTotals(steps)),
    tableSection(STEP_COLUMNS, rows, "step"),
    diagnosticsSection("warning", diagnostics, showsValues),
    stepDiffsSection(steps),
    graphSection(steps, project),
    fixedSection(`<sub>Plan ${code(id)}</sub>`),
  ]);
}

/** "deltaform plan for `prod`". */
export function subjectOf(command: string, project: Project | undefined): string {
  return `deltaform ${command}${project?.environment === undefined ? "" : ` for ${code(project.environment)}`}`;
}

function headline(plan: Plan, project: Project | undefined): string {
  const subject = subjectOf("plan", project);
  const failed = withOutcomes(plan.checks, "plan").filter(({ outcome }) => outcome === "failed").length;
  if (isBlocked(plan))
    return `### ⛔ ${subject}: blocked${failed ? ` by ${plural(failed, "failing check")}` : ""}`;
  if (plan.steps.length === 0) return `### ✅ ${subject}: no changes\n\nThe tables match the manifests.`;
  return `### ${subject}: ${plural(plan.steps.length, "step")} on ${plural(byTable(plan.steps).size, "table")}`;
}

function rowTotals(steps: readonly Step[]): string {
  const { counted, uncounted, rows, quarantined } = totalsOf(steps);
  const deleted = `${formatNumber(rows.deleted)} to delete`;
  return [
    counted > 0 &&
      `Rows: ${formatNumber(rows.inserted)} to insert, ${formatNumber(rows.updated)} to update, ${rows.deleted > 0 ? `**${deleted}**` : deleted}.`,
    quarantined > 0 && `**${plural(quarantined, "bad row")} to quarantine.**`,
    uncounted > 0 && `The rows of ${plural(uncounted, "step")}, marked ?, are known after apply.`,
  ]
    .filter(Boolean)
    .join(" ");
}
