import type { Diagnostic } from "../../core/diagnostics.js";
import type { CheckResult } from "../../operations/checks/check.js";

/** What `check --format json` prints. */
export interface CheckReport {
  readonly formatVersion: 1;
  readonly checks: readonly CheckResult[];
  /** Each failing check has one with the code `check-failed`. Any other error kept a check from running. */
  readonly diagnostics: readonly Diagnostic[];
}

export function isIncomplete({ diagnostics }: CheckReport): boolean {
  return diagnostics.some(({ severity, code }) => severity === "error" && code !== "check-failed");
}
