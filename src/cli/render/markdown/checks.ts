import { formatNumber } from "../../../core/text.js";
import { printable } from "../../terminal.js";
import { type CheckOutcome, checkTotals, isNotable, type ShownCheck } from "../checks.js";
import { sampleText } from "../sample.js";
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

const COLUMNS: readonly TableColumn[] = [
  ...["Result", "Check", "Table", "Rule"].map((title) => ({ title })),
  { title: "Failures", alignRight: true },
];

const MAX_SAMPLE_LENGTH = 400;

/** The totals, and then only the checks that did not simply pass. */
export function checksSections(checks: readonly ShownCheck[]): Section[] {
  const [worst] = checks;
  if (!worst) return [];
  const totals = `${CHECK_ICONS[worst.outcome]} Checks: ${checkTotals(checks)}`;
  return [
    fixedSection(worst.passed === false ? `#### ${totals}` : `${totals}.`),
    ...checkList(checks.filter(isNotable)),
  ];
}

/** A table of the checks, and any samples. */
export function checkList(checks: readonly ShownCheck[]): Section[] {
  const samples = checks.flatMap(sampleBlock);
  return [
    { ...tableSection(COLUMNS, checks.map(cells), "check"), claim: "checks" },
    { claim: "detail", render: (room) => fitLines("Failing rows:", samples, "sample", room) },
  ];
}

function cells(check: ShownCheck): string[] {
  const { outcome } = check;
  const stressed = (text: string): string => (outcome === "failed" ? `**${text}**` : text);
  return [
    `${CHECK_ICONS[outcome]} ${stressed(outcome)}`,
    ...[check.name, check.table, check.rule].map((text) => code(text)),
    stressed(check.failures === null ? "?" : formatNumber(check.failures)),
  ];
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
