import { formatNumber } from "../../../core/text.js";
import type { CheckResult } from "../../../operations/checks/check.js";
import { printable } from "../../terminal.js";
import { type CheckOutcome, checkTotals, isNotable, outcomeOf, worstFirst } from "../checks.js";
import { sampleText } from "../sample.js";
import { clip, code, fenced } from "./escape.js";
import { fitLines, fixedSection, type Section, type TableColumn, tableSection } from "./layout.js";

const ICONS: Record<CheckOutcome, string> = {
  failed: "❌",
  warned: "⚠️",
  "known after apply": "⏳",
  tolerated: "✅",
  passed: "✅",
};

const COLUMNS: readonly TableColumn[] = [
  ...["Result", "Check", "Table", "Rule"].map((title) => ({ title })),
  { title: "Failures", alignRight: true },
];

const MAX_SAMPLE_LENGTH = 400;

/** The totals, a table and any samples. Checks without a failure are only counted, unless `listsAll`. */
export function checksSections(checks: readonly CheckResult[] = [], listsAll: boolean = false): Section[] {
  const ordered = worstFirst(checks);
  const [worst] = ordered;
  if (!worst) return [];
  const listed = ordered.filter((check) => listsAll || isNotable(check));
  const totals = `${ICONS[outcomeOf(worst)]} Checks: ${checkTotals(checks)}`;
  const samples = listed.flatMap(sampleBlock);
  return [
    fixedSection(worst.passed === false ? `#### ${totals}` : `${totals}.`),
    { ...tableSection(COLUMNS, listed.map(cells), "check"), claim: "checks" },
    { claim: "detail", render: (room) => fitLines("Failing rows:", samples, "sample", room) },
  ];
}

function cells(check: CheckResult): string[] {
  const outcome = outcomeOf(check);
  const stressed = (text: string): string => (outcome === "failed" ? `**${text}**` : text);
  return [
    `${ICONS[outcome]} ${stressed(outcome)}`,
    ...[check.name, check.table, check.rule].map((text) => code(text)),
    stressed(check.failures === null ? "?" : formatNumber(check.failures)),
  ];
}

function sampleBlock({ table, name, sample = [] }: CheckResult): string[] {
  if (sample.length === 0) return [];
  const lines = [`@@ ${table}: ${name} @@`, ...sample.map((row) => `  ${sampleText({ after: row })}`)];
  return [
    fenced(
      "diff",
      lines.map((line) => clip(printable(line), MAX_SAMPLE_LENGTH)),
    ),
  ];
}
