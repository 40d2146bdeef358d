import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import { annotate } from "./annotations.js";
import { EXIT, type ExitStatus } from "./exit-status.js";
import { printDiagnostics } from "./project.js";
import { renderJson } from "./render/json.js";
import { renderFailureMarkdown } from "./render/markdown/diagnostics.js";
import type { CommentKind } from "./render/markdown/layout.js";
import { print } from "./terminal.js";

export interface FailureFlags {
  readonly format: string;
  readonly sample?: number;
  /** "plan" by default. */
  readonly command?: CommentKind;
}

const EMPTY_REPORTS: Record<CommentKind, object> = {
  plan: { id: null, steps: [] },
  apply: { id: null, steps: [] },
  drift: { drift: [] },
  check: { checks: [] },
  diff: { base: null, edits: [] },
};

/** Whatever goes wrong, `--format json` or `markdown` still prints one document, so that scripts need only one way to read it. */
export function printFailure(
  dir: string,
  { format, sample, command = "plan" }: FailureFlags,
  diagnostics: readonly Diagnostic[],
): ExitStatus {
  if (format === "json") {
    annotate(dir, diagnostics);
    print(renderJson({ formatVersion: 1, ...EMPTY_REPORTS[command], diagnostics }));
  } else printDiagnostics(dir, diagnostics);
  if (format === "markdown") print(renderFailureMarkdown(command, diagnostics, Boolean(sample)));
  return EXIT.failed;
}

export async function printingFailure(
  dir: string,
  flags: FailureFlags,
  work: () => Promise<ExitStatus>,
): Promise<ExitStatus> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
    return printFailure(dir, flags, [error.toDiagnostic()]);
  }
}
