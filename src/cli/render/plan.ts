import { formatNumber, plural } from "../../core/text.js";
import { approvalAdvice, type Hazard } from "../../plan/hazards.js";
import { isBlocked, type Plan, type Step } from "../../plan/plan.js";
import { type Colors, printable } from "../terminal.js";
import { isNotable, renderChecks, renderCheckTotals, withOutcomes } from "./checks.js";
import type { DiffLine, Sign } from "./diff-line.js";
import { editOf, isIdle, reasonOf, rendererOf, stepName } from "./steps.js";
import { namedTextDiff } from "./text-diff.js";
import { totalsOf } from "./totals.js";

/** A diff for each table, the checks that need a look, then the summary. */
export function renderPlan(plan: Plan, colors: Colors): string {
  const checks = withOutcomes(plan.checks, "plan");
  const byTable = new Map<string, string[]>();
  for (const step of plan.steps) {
    const lines = byTable.get(step.table) ?? [colors.bold(printable(step.table))];
    byTable.set(step.table, lines.concat(stepLines(step, colors)));
  }
  const diffs = [...byTable.values()].map((lines) => lines.join("\n"));
  const closing = [
    ...summary(plan, colors),
    ...(checks.length > 0 ? [renderCheckTotals(checks, colors)] : []),
    ...(isBlocked(plan) ? [blockedLine(plan, colors)] : []),
  ];
  return [...diffs, renderChecks(checks.filter(isNotable), colors), closing.join("\n")]
    .filter(Boolean)
    .join("\n\n");
}

function stepLines(step: Step, colors: Colors): string[] {
  if (isIdle(step) && !step.blocked) return [colors.dim(`    ${printable(stepName(step))} (nothing to do)`)];
  const { sign, lines } = rendererOf(step);
  const paint = painter(sign, colors);
  const { phrase, sentences } = reasonOf(step);
  const edit = editOf(step).flatMap(({ key, lines }) => namedTextDiff("edit", key, lines));
  const heading = [
    `  ${paint(sign)} ${paint(colors.bold(printable(stepName(step))))}`,
    step.engine && colors.dim("on Spark"),
    phrase && colors.dim(`(${printable(phrase)})`),
    step.blocked && colors.red(colors.bold("BLOCKED")),
  ];
  return [
    heading.filter(Boolean).join(" "),
    ...sentences.map((sentence) => `      ${colors.dim(`# ${printable(sentence)}`)}`),
    ...renderDiffLines([...edit, ...lines(step)], colors),
    ...step.hazards.flatMap((hazard) => hazardLines(hazard, step.table, colors)),
  ];
}

export function renderDiffLines(lines: readonly DiffLine[], colors: Colors): string[] {
  const labelWidth = lines.reduce((widest, { label }) => Math.max(widest, label.length), 0);
  return lines.map((line) => diffLine(line, labelWidth, colors));
}

function diffLine({ sign, label, text, note }: DiffLine, labelWidth: number, colors: Colors): string {
  const aside = note ? colors.dim(`  # ${printable(note)}`) : "";
  return `      ${painter(sign, colors)(`${sign} ${label.padEnd(labelWidth)}`)}  ${printable(text)}${aside}`;
}

export function hazardLines({ code, message, allowed }: Hazard, table: string, colors: Colors): string[] {
  const paint = allowed ? colors.magenta : colors.red;
  const line = `      ${paint(colors.bold(`! ${code}:`))} ${printable(message)}`;
  return allowed ? [line] : [line, `        ${colors.cyan(printable(approvalAdvice(code, table)))}`];
}

export function painter(sign: Sign, colors: Colors): (text: string) => string {
  return { "+": colors.green, "~": colors.yellow, "-": colors.red, " ": colors.dim }[sign];
}

function summary(plan: Plan, colors: Colors): string[] {
  const { id, steps } = plan;
  if (steps.length === 0)
    return isBlocked(plan) ? [] : [`${colors.green("No changes.")} The tables match the manifests.`];
  const { tables, jobs, redefined, counted, uncounted, rows, quarantined } = totalsOf(steps);
  const parts = [
    ...[...tables].map(
      ([action, count]) => `${plural(count, "table")} to ${rendererOf({ action }).verb ?? action}`,
    ),
    jobs > 0 && `${plural(jobs, "job")} to run`,
    redefined > 0 && `${plural(redefined, "job")} to redefine`,
  ];
  const lines = [`${colors.bold("Plan:")} ${parts.filter(Boolean).join(", ")}. ${colors.dim(`(id ${id})`)}`];
  if (counted === 0) return lines;
  const counts = [
    colors.green(`${formatNumber(rows.inserted)} to insert`),
    colors.yellow(`${formatNumber(rows.updated)} to update`),
    colors.red(`${formatNumber(rows.deleted)} to delete`),
    ...(quarantined > 0 ? [colors.yellow(`${formatNumber(quarantined)} to quarantine`)] : []),
  ];
  const rest = uncounted > 0 ? `, and those of ${plural(uncounted, "step")} not yet counted` : "";
  return [...lines, `${colors.bold("Rows:")} ${counts.join(", ")}${rest}.`];
}

function blockedLine({ steps, diagnostics }: Plan, colors: Colors): string {
  const errors = diagnostics.filter(({ severity }) => severity === "error").length;
  const hazards = steps.flatMap((step) => step.hazards).filter(({ allowed }) => !allowed).length;
  const causes = [
    errors > 0 && plural(errors, "error"),
    hazards > 0 && `${plural(hazards, "hazard")} not allowed`,
  ];
  return colors.red(colors.bold(`The plan is blocked: ${causes.filter(Boolean).join(", ")}.`));
}
