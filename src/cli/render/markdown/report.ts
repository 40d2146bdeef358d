import { type AppliedStep, type ApplyReport, succeeded } from "../../../apply/report.js";
import { plural } from "../../../core/text.js";
import { withOutcomes } from "../checks.js";
import { adviceAfterFailure } from "../report.js";
import { describeRows, totalsOf } from "../totals.js";
import { checkFindings } from "./checks.js";
import { diagnosticsSection, placedIn } from "./diagnostics.js";
import { code } from "./escape.js";
import { composeComment, fixedSection, marker, tableSection } from "./layout.js";
import { type CommentOptions, subjectOf } from "./plan.js";
import {
  byTable,
  STEP_COLUMNS,
  stepCells,
  stepDiffsSection,
  stepEditsSection,
  stepHazardsSection,
} from "./steps.js";

/** What an apply did, as a comment. */
export function renderReportMarkdown(
  report: ApplyReport,
  { project, showsValues }: CommentOptions = {},
): string {
  const { id, applyId, steps } = report;
  const { sections: checks, others: diagnostics } = checkFindings(
    withOutcomes(report.checks, "report"),
    placedIn(project?.folder, report.diagnostics),
  );
  const applied = steps.filter(({ status }) => status === "applied");
  const isComplete = succeeded(report);
  const { counted, rows, quarantined } = totalsOf(applied);
  const outcome = isComplete
    ? `${plural(applied.length, "step")} applied`
    : `incomplete, ${applied.length} of ${plural(steps.length, "step")} applied`;
  const summary = [
    counted > 0 && `Rows: ${describeRows(rows, quarantined)}.`,
    !isComplete && applied.length > 0 && adviceAfterFailure(report),
  ];
  const cells = [...byTable(steps).values()]
    .flat()
    .map((step) => [...stepCells(step, step.status === "applied"), resultOf(step)]);
  return composeComment([
    fixedSection(`${marker("apply")}\n<!-- deltaform:id ${id} -->`),
    fixedSection(`### ${isComplete ? "✅" : "❌"} ${subjectOf("apply", project)}: ${outcome}`),
    stepHazardsSection(steps),
    ...checks,
    diagnosticsSection("error", diagnostics, showsValues),
    fixedSection(summary.filter(Boolean).join(" ")),
    tableSection([...STEP_COLUMNS, { title: "Result" }], cells, "step"),
    diagnosticsSection("warning", diagnostics, showsValues),
    stepEditsSection(applied),
    stepDiffsSection(applied),
    fixedSection(`<sub>Plan ${code(id)}, apply ${code(applyId)}</sub>`),
  ]);
}

function resultOf({ status, version }: AppliedStep): string {
  switch (status) {
    case "applied":
      return version === undefined ? "✅ applied" : `✅ version ${version}`;
    case "unchanged":
      return "✅ nothing was left to do";
    case "failed":
      return "❌ **failed**";
    case "skipped":
      return "skipped";
  }
}
