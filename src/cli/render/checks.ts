import { groupedBy } from "../../core/collections.js";
import { formatNumber, plural } from "../../core/text.js";
import type { CheckResult } from "../../operations/checks/check.js";
import type { CheckReport } from "../../review/checks/report.js";
import { type Colors, printable } from "../terminal.js";
import { sampleText } from "./sample.js";

/** The worst first. */
const OUTCOMES = [
  "failed",
  "could not run",
  "warned",
  "known after apply",
  "not run",
  "tolerated",
  "passed",
] as const;

export type CheckOutcome = (typeof OUTCOMES)[number];

export interface ShownCheck extends CheckResult {
  readonly outcome: CheckOutcome;
}

/** The worst first. A check that has no result in a plan will have one later. */
export function withOutcomes(checks: readonly CheckResult[] = [], shownIn: "plan" | "report"): ShownCheck[] {
  const outcomeOf = ({ passed, severity, failures }: CheckResult): CheckOutcome => {
    if (passed === null) return shownIn === "plan" ? "known after apply" : "not run";
    if (passed) return failures ? "tolerated" : "passed";
    if (failures === null) return "could not run";
    return severity === "error" ? "failed" : "warned";
  };
  return checks
    .map((check) => ({ ...check, outcome: outcomeOf(check) }))
    .sort((left, right) => OUTCOMES.indexOf(left.outcome) - OUTCOMES.indexOf(right.outcome));
}

/** A plan and an apply name these, and only count the others. */
export function isNotable({ outcome }: ShownCheck): boolean {
  return outcome !== "passed";
}

/** "1 failed, 4 passed". */
export function checkTotals(checks: readonly ShownCheck[]): string {
  const counted = groupedBy(checks, ({ passed, outcome }) => (passed ? "passed" : outcome));
  return [...counted].map(([outcome, alike]) => `${formatNumber(alike.length)} ${outcome}`).join(", ");
}

/** "Checks: 1 failed, 4 passed." */
export function renderCheckTotals(checks: readonly ShownCheck[], colors: Colors): string {
  const paint = checks.some(({ outcome }) => outcome === "failed") ? colors.red : String;
  return `${colors.bold("Checks:")} ${paint(checkTotals(checks))}.`;
}

/** A line for each check, with any sample below it. */
export function renderChecks(checks: readonly ShownCheck[], colors: Colors): string {
  return checks.flatMap((check) => checkLines(check, colors)).join("\n");
}

export function renderCheckReport(report: CheckReport, colors: Colors): string {
  const checks = withOutcomes(report.checks, "report");
  if (checks.length === 0) return "No checks were run.";
  return `${renderChecks(checks, colors)}\n\n${renderCheckTotals(checks, colors)}`;
}

function checkLines(check: ShownCheck, colors: Colors): string[] {
  const failures = plural(check.failures ?? 0, "failure");
  const looks: Record<CheckOutcome, [icon: string, paint: (text: string) => string, result: string]> = {
    failed: ["✗", (text) => colors.bold(colors.red(text)), `FAILED: ${failures}`],
    "could not run": ["✗", colors.red, "could not run"],
    warned: ["!", colors.yellow, `warning: ${failures}`],
    "known after apply": ["?", colors.dim, "(known after apply)"],
    "not run": ["-", colors.dim, "not run"],
    tolerated: ["✓", colors.green, `${failures}, tolerated`],
    passed: ["✓", colors.green, "passed"],
  };
  const [icon, paint, result] = looks[check.outcome];
  const title = printable(`${check.table}: check ${check.name}`);
  return [
    `${paint(icon)} ${title}  ${paint(result)}  ${colors.dim(`# ${printable(check.rule)}`)}`,
    ...(check.sample ?? []).map((row) => `    ${printable(sampleText({ after: row }))}`),
  ];
}
