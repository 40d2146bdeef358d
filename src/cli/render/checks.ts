import { groupedBy } from "../../core/collections.js";
import { formatNumber, plural } from "../../core/text.js";
import type { CheckResult } from "../../operations/checks/check.js";
import { type Colors, printable } from "../terminal.js";
import { sampleText } from "./sample.js";

/** The worst first. */
const OUTCOMES = ["failed", "warned", "known after apply", "tolerated", "passed"] as const;

export type CheckOutcome = (typeof OUTCOMES)[number];

export function outcomeOf({ passed, severity, failures }: CheckResult): CheckOutcome {
  if (passed === null) return "known after apply";
  if (passed) return failures ? "tolerated" : "passed";
  return severity === "error" ? "failed" : "warned";
}

export function worstFirst(checks: readonly CheckResult[]): CheckResult[] {
  const rank = (check: CheckResult): number => OUTCOMES.indexOf(outcomeOf(check));
  return checks.toSorted((left, right) => rank(left) - rank(right));
}

/** A plan and a report name these, and only count the others. */
export function isNotable(check: CheckResult): boolean {
  return outcomeOf(check) !== "passed";
}

/** "1 failed, 4 passed". */
export function checkTotals(checks: readonly CheckResult[]): string {
  const counted = groupedBy(worstFirst(checks), (check) => (check.passed ? "passed" : outcomeOf(check)));
  return [...counted].map(([outcome, alike]) => `${formatNumber(alike.length)} ${outcome}`).join(", ");
}

/** "Checks: 1 failed, 4 passed." */
export function renderCheckTotals(checks: readonly CheckResult[], colors: Colors): string {
  const paint = checks.some((check) => outcomeOf(check) === "failed") ? colors.red : String;
  return `${colors.bold("Checks:")} ${paint(checkTotals(checks) || "none")}.`;
}

/** A line for each check, with any sample below it. */
export function renderChecks(checks: readonly CheckResult[], colors: Colors): string {
  return worstFirst(checks)
    .flatMap((check) => checkLines(check, colors))
    .join("\n");
}

function checkLines(check: CheckResult, colors: Colors): string[] {
  const failures = plural(check.failures ?? 0, "failure");
  const looks: Record<CheckOutcome, [icon: string, paint: (text: string) => string, result: string]> = {
    failed: ["✗", (text) => colors.bold(colors.red(text)), `FAILED: ${failures}`],
    warned: ["!", colors.yellow, `warning: ${failures}`],
    "known after apply": ["?", colors.dim, "(known after apply)"],
    tolerated: ["✓", colors.green, `${failures}, tolerated`],
    passed: ["✓", colors.green, "passed"],
  };
  const [icon, paint, result] = looks[outcomeOf(check)];
  const title = printable(`${check.table}: check ${check.name}`);
  return [
    `${paint(icon)} ${title}  ${paint(result)}  ${colors.dim(`# ${printable(check.rule)}`)}`,
    ...(check.sample ?? []).map((row) => `    ${printable(sampleText({ after: row }))}`),
  ];
}
