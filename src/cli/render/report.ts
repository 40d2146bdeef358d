import { type AppliedStep, type ApplyReport, mayFinishIfRepeated, succeeded } from "../../apply/report.js";
import { formatBytes } from "../../core/bytes.js";
import { plural } from "../../core/text.js";
import type { Step } from "../../plan/plan.js";
import { type Colors, printable } from "../terminal.js";
import { isNotable, renderChecks, renderCheckTotals, withOutcomes } from "./checks.js";
import { rendererOf, stepName } from "./steps.js";
import { describeRows, quarantinedBy, totalsOf } from "./totals.js";

export function stepTitle(step: Step): string {
  return `${step.table}: ${stepName(step)}`;
}

export function renderAppliedStep(step: AppliedStep, colors: Colors): string {
  const title = printable(stepTitle(step));
  switch (step.status) {
    case "applied": {
      const version = step.version === undefined ? "" : `version ${step.version}, `;
      const seconds = ((step.durationMs ?? 0) / 1000).toFixed(1);
      const took = colors.dim(`(${version}${seconds}s${step.engine ? " on Spark" : ""})`);
      return [`${colors.green("✓")} ${title}`, ...effects(step), took].join("  ");
    }
    case "unchanged":
      return `${colors.green("✓")} ${title}  nothing was left to do`;
    case "failed":
      return `${colors.red("✗")} ${title}  ${colors.red("failed")}`;
    case "skipped":
      return colors.dim(`- ${title}  ${step.blocked ? "blocked" : "skipped"}`);
  }
}

function effects(step: AppliedStep): string[] {
  const parts = [
    "rows" in step && step.rows && step.action !== "redefine" && describeRows(step.rows, quarantinedBy(step)),
    step.filesAdded && `wrote ${plural(step.filesAdded, "file")} (${formatBytes(step.bytesWritten ?? 0)})`,
    rendererOf(step).effect?.(step),
  ].filter(Boolean);
  return parts.length > 0 ? [parts.join("; ")] : [];
}

/** `command` is the one that made the report, with a capital. */
export function renderOutcome(report: ApplyReport, colors: Colors, command: string = "Apply"): string {
  const having = (status: AppliedStep["status"]): AppliedStep[] =>
    report.steps.filter((step) => step.status === status);
  const applied = having("applied");
  const counts = (["failed", "skipped"] as const)
    .filter((status) => having(status).length > 0)
    .map((status) => `${having(status).length} ${status}`);
  const steps = [`${plural(applied.length, "step")} applied`, ...counts].join(", ");
  const { counted, rows, quarantined } = totalsOf(applied);
  const files = applied.reduce((sum, step) => sum + (step.filesAdded ?? 0), 0);
  const bytes = applied.reduce((sum, step) => sum + (step.bytesWritten ?? 0), 0);
  const heading = succeeded(report)
    ? colors.green(`${command} complete:`)
    : colors.red(`${command} incomplete:`);
  const summary = [
    `${colors.bold(heading)} ${steps}.`,
    counted > 0 && `Rows: ${describeRows(rows, quarantined)}.`,
    files > 0 && `Wrote ${plural(files, "file")} (${formatBytes(bytes)}).`,
  ];
  const checks = withOutcomes(report.checks, "report");
  return [
    renderChecks(checks.filter(isNotable), colors),
    checks.length > 0 && renderCheckTotals(checks, colors),
    summary.filter(Boolean).join(" "),
    !succeeded(report) && adviceAfterFailure(report, command),
  ]
    .filter(Boolean)
    .join("\n");
}

export function adviceAfterFailure(report: ApplyReport, command: string = "Apply"): string {
  if (report.steps.every(({ status }) => status === "applied" || status === "unchanged"))
    return "Every step was applied, and stays. The problems above still need correcting.";
  const next = mayFinishIfRepeated(report)
    ? `${command} again to do the rest.`
    : "The rest waits until the problems above are corrected.";
  return `What was applied stays. ${next}`;
}
