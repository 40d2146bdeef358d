import type { Diagnostic } from "../../../core/diagnostics.js";
import { plural } from "../../../core/text.js";
import { printable } from "../../terminal.js";
import { type CheckOutcome, checkTotals, isNotable, type ShownCheck } from "../checks.js";
import { sampleText } from "../sample.js";
import { foldedDiagnosticsSection } from "./diagnostics.js";
import { clip, code, fenced } from "./escape.js";
import { fitLines, fixedSection, type Section, type TableColumn, tableSection } from "./layout.js";

export const CHECK_ICONS: Record<CheckOutcome, string> = {
  failed: "❌",
  "could not run": "❌",
  warned: "⚠️",
  "known after apply": "⏳",
  "not run": "➖",
  tolerated: "✅",
  passed: "✅",
};

const COLUMNS: readonly TableColumn[] = ["Check", "Table", "Rule", "Result"].map((title) => ({ title }));

const MAX_SAMPLE_LENGTH = 400;

/**
 * A table of the checks that did not simply pass, or of all with `listsAll`. The diagnostics of failing checks
 * mostly repeat it, so they are folded away below, and `others` are the diagnostics still to be shown.
 */
export function checkFindings(
  checks: readonly ShownCheck[],
  diagnostics: readonly Diagnostic[],
  listsAll: boolean = false,
): { sections: Section[]; others: readonly Diagnostic[] } {
  const listed = checks.filter((check) => listsAll || isNotable(check));
  const hasFailures = checks.some(({ passed }) => passed === false);
  const isFolded = ({ code }: Diagnostic): boolean => hasFailures && code === "check-failed";
  const samples = listed.flatMap(sampleBlock);
  const totals = `Checks: ${checkTotals(checks)}`;
  const sections: Section[] = [
    { ...tableSection(COLUMNS, listed.map(cells), "check"), claim: "checks" },
    { claim: "detail", render: (room) => fitLines("Failing rows:", samples, "sample", room) },
    foldedDiagnosticsSection(`${totals}. Details and advice`, diagnostics.filter(isFolded)),
  ];
  const needsNoTotals = listsAll || checks.length === 0 || diagnostics.some(isFolded);
  const icon = CHECK_ICONS[checks[0]?.outcome ?? "passed"];
  return {
    sections: needsNoTotals ? sections : [fixedSection(`${icon} ${totals}.`), ...sections],
    others: diagnostics.filter((diagnostic) => !isFolded(diagnostic)),
  };
}

function cells({ name, table, rule, outcome, failures }: ShownCheck): string[] {
  const count = plural(failures ?? 0, "failure");
  const results: Partial<Record<CheckOutcome, string>> = {
    failed: `**${count}**`,
    warned: `${count}, warning only`,
    tolerated: `${count}, tolerated`,
  };
  return [`${CHECK_ICONS[outcome]} ${code(name)}`, code(table), code(rule), results[outcome] ?? outcome];
}

function sampleBlock({ table, name, sample = [] }: ShownCheck): string[] {
  if (sample.length === 0) return [];
  const lines = [`@@ ${table}: ${name} @@`, ...sample.map((row) => `  ${sampleText({ after: row })}`)];
  return [
    fenced(
      "diff",
      lines.map((line) => clip(printable(line), MAX_SAMPLE_LENGTH)),
    ),
  ];
}
