// How each command's report is printed in each format.

import type { ApplyReport } from "../apply/report.js";
import type { Diagnostic } from "../core/diagnostics.js";
import type { Plan } from "../plan/plan.js";
import type { CheckReport } from "../review/checks/report.js";
import type { DriftReport } from "../review/drift/report.js";
import type { ManifestDiff } from "../review/manifest-diff/report.js";
import { annotate } from "./annotations.js";
import type { ReportFormat } from "./flags.js";
import { printDiagnostics } from "./project.js";
import { renderCheckReport } from "./render/checks.js";
import { renderDrift } from "./render/drift.js";
import { renderJson } from "./render/json.js";
import { renderManifestDiff } from "./render/manifest-diff.js";
import { renderCheckReportMarkdown } from "./render/markdown/check-report.js";
import { renderDriftMarkdown } from "./render/markdown/drift.js";
import { renderManifestDiffMarkdown } from "./render/markdown/manifest-diff.js";
import type { CommentOptions } from "./render/markdown/plan.js";
import { renderPlanMarkdown } from "./render/markdown/plan.js";
import { renderReportMarkdown } from "./render/markdown/report.js";
import { renderPlan } from "./render/plan.js";
import { renderOutcome } from "./render/report.js";
import { print, stdoutColors } from "./terminal.js";

interface Reports {
  readonly plan: Plan;
  readonly apply: ApplyReport;
  readonly drift: DriftReport;
  readonly check: CheckReport;
  readonly diff: ManifestDiff;
}

interface RenderOptions extends CommentOptions {
  /** The command that made an apply's report, with a capital. */
  readonly command?: string;
}

type Renderers<Report> = Record<ReportFormat, (report: Report, options: RenderOptions) => string>;

const RENDERERS: { readonly [Kind in keyof Reports]: Renderers<Reports[Kind]> } = {
  plan: { json: renderJson, text: (plan) => renderPlan(plan, stdoutColors), markdown: renderPlanMarkdown },
  apply: {
    json: renderJson,
    text: (report, { command }) => renderOutcome(report, stdoutColors, command),
    markdown: renderReportMarkdown,
  },
  drift: {
    json: renderJson,
    text: (report) => renderDrift(report, stdoutColors),
    markdown: renderDriftMarkdown,
  },
  check: {
    json: renderJson,
    text: (report) => renderCheckReport(report, stdoutColors),
    markdown: renderCheckReportMarkdown,
  },
  diff: {
    json: renderJson,
    text: (report) => renderManifestDiff(report, stdoutColors),
    markdown: renderManifestDiffMarkdown,
  },
};

export interface PrintOptions extends RenderOptions {
  /** The project's folder. */
  readonly dir: string;
  readonly format: ReportFormat;
  /** The diagnostics that have not been printed yet; all of the report's by default. */
  readonly unseen?: readonly Diagnostic[];
}

/** The report goes to standard output, and its diagnostics to standard error. */
export function printReport<Kind extends keyof Reports>(
  kind: Kind,
  report: Reports[Kind],
  options: PrintOptions,
): void {
  const { dir, format, unseen = report.diagnostics } = options;
  if (format === "json") annotate(dir, unseen);
  else printDiagnostics(dir, unseen);
  print(RENDERERS[kind][format](report, options));
}
