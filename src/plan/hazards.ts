import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError, throwFirstError } from "../core/errors.js";
import type { ApprovableHazardCode, HazardCode } from "../manifest/hazard-codes.js";
import { EXPLICIT_HAZARDS } from "../manifest/hazard-codes.js";

export interface Hazard {
  readonly code: HazardCode;
  readonly message: string;
  readonly allowed: boolean;
}

/** `--allow code[:table]`. */
export interface Approval {
  readonly code: ApprovableHazardCode;
  readonly table?: string;
}

/** Makes a hazard of one manifest, allowed or not by that manifest's `allow` and the command line. */
export type RaiseHazard = (code: HazardCode, message: string) => Hazard;

export function hazardRaiser(
  table: string,
  allow: readonly string[],
  approvals: readonly Approval[],
): RaiseHazard {
  const approved = new Set<string>([
    ...EXPLICIT_HAZARDS,
    ...allow,
    ...approvals
      .filter((approval) => (approval.table ?? table).toLowerCase() === table.toLowerCase())
      .map((approval) => approval.code),
  ]);
  return (code, message) => ({ code, message, allowed: approved.has(code) });
}

/** How to let a blocking hazard of `table` through. */
export function approvalAdvice(code: HazardCode, table: string): string {
  const flag = `--allow ${code}:${table}`;
  return code === "empties-table"
    ? `If this is meant, pass ${flag}.`
    : `If this is meant, add \`allow: [${code}]\` to the manifest, or pass ${flag}.`;
}

/** Fails a step that was worked out during apply, if it would have blocked the plan. */
export function refuseBlocked(
  step: { readonly table: string; readonly hazards: readonly Hazard[] },
  diagnostics: readonly Diagnostic[],
): void {
  throwFirstError(diagnostics);
  const hazard = step.hazards.find(({ allowed }) => !allowed);
  if (hazard)
    throw new DeltaformError(hazard.code, hazard.message, { fix: approvalAdvice(hazard.code, step.table) });
}
