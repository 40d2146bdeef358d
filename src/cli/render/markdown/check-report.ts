import { type CheckReport, isIncomplete } from "../../../review/checks/report.js";
import { checkTotals, withOutcomes } from "../checks.js";
import { CHECK_ICONS, checkFindings } from "./checks.js";
import { diagnosticsSection, placedIn } from "./diagnostics.js";
import { composeComment, fixedSection, marker } from "./layout.js";
import { type CommentOptions, subjectOf } from "./plan.js";

export function renderCheckReportMarkdown(
  report: CheckReport,
  { project, showsValues }: CommentOptions,
): string {
  const checks = withOutcomes(report.checks, "report");
  const { sections, others: diagnostics } = checkFindings(
    checks,
    placedIn(project?.folder, report.diagnostics),
    true,
  );
  const icon = CHECK_ICONS[isIncomplete(report) ? "could not run" : (checks[0]?.outcome ?? "not run")];
  const outcome = checkTotals(checks) || "no checks were run";
  return composeComment([
    fixedSection(`${marker("check")}\n### ${icon} ${subjectOf("check", project)}: ${outcome}`),
    ...sections,
    diagnosticsSection("error", diagnostics, showsValues),
    diagnosticsSection("warning", diagnostics, showsValues),
  ]);
}
