// What the commands that only look at a project share: plan, drift and diff.
import type { Diagnostic } from "../core/diagnostics.js";
import { annotate } from "./annotations.js";
import type { ReportFormat } from "./flags.js";
import { printDiagnostics } from "./project.js";
import { renderJson } from "./render/json.js";
import { print } from "./terminal.js";

export function printReport(
  dir: string,
  format: ReportFormat,
  report: { readonly diagnostics: readonly Diagnostic[] },
  renderers: Record<"text" | "markdown", () => string>,
): void {
  if (format === "json") annotate(dir, report.diagnostics);
  else printDiagnostics(dir, report.diagnostics);
  print(format === "json" ? renderJson(report) : renderers[format]());
}
