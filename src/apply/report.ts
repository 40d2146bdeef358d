import type { Diagnostic } from "../core/diagnostics.js";
import type { ErrorCode } from "../core/error-codes.js";
import type { CheckResult } from "../operations/checks/check.js";
import type { Step } from "../plan/plan.js";

/** The plan with actual figures: `apply --format json` prints it as it is. */
export interface ApplyReport {
  readonly formatVersion: 1;
  /** The plan's id. */
  readonly id: string;
  /** Recorded, with the plan's id, in every commit of this apply. */
  readonly applyId: string;
  readonly steps: readonly AppliedStep[];
  readonly checks?: readonly CheckResult[];
  readonly diagnostics: readonly Diagnostic[];
}

export type AppliedStep = Step & StepOutcome;

export interface StepOutcome {
  /** `unchanged`: nothing was left to do. `skipped`: blocked, interrupted, or after a step that failed. */
  readonly status: "applied" | "unchanged" | "failed" | "skipped";
  readonly version?: number;
  readonly filesAdded?: number;
  readonly filesRemoved?: number;
  readonly bytesWritten?: number;
  readonly durationMs?: number;
  readonly error?: Diagnostic;
  readonly warning?: Diagnostic;
}

export type ApplyEvent =
  | { readonly kind: "stepStarted"; readonly step: Step }
  | { readonly kind: "stepRetried"; readonly step: Step; readonly reason: string }
  | { readonly kind: "stepFinished"; readonly step: AppliedStep };

export function succeeded(report: ApplyReport): boolean {
  return (
    report.steps.every((step) => step.status === "applied" || step.status === "unchanged") &&
    report.diagnostics.every((diagnostic) => diagnostic.severity !== "error")
  );
}

/** Failures that can pass by themselves: an outage, a lost race, or input that changed while the apply ran. */
const PASSING_FAILURES: ReadonlySet<ErrorCode> = new Set([
  ...(["catalog-unavailable", "spark-session-lost", "spark-unreachable", "storage-unavailable"] as const),
  ...(["commit-outcome-unknown", "file-not-found", "interrupted", "source-changed"] as const),
  ...(["concurrent-append", "concurrent-delete-delete", "concurrent-delete-read"] as const),
  ...(["concurrent-transaction", "concurrent-write", "metadata-changed", "protocol-changed"] as const),
]);

/** Whether the same command, with nothing corrected, could finish what this one left undone. */
export function mayFinishIfRepeated({ steps, diagnostics }: ApplyReport): boolean {
  return (
    !steps.some((step) => step.blocked) &&
    diagnostics.every(({ severity, code }) => severity !== "error" || PASSING_FAILURES.has(code))
  );
}
