import type { ApprovableHazardCode, HazardCode } from "../manifest/hazard-codes.js";
import { SPELLED_OUT_HAZARDS } from "../manifest/hazard-codes.js";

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
    ...SPELLED_OUT_HAZARDS,
    ...allow,
    ...approvals
      .filter((approval) => (approval.table ?? table).toLowerCase() === table.toLowerCase())
      .map((approval) => approval.code),
  ]);
  return (code, message) => ({ code, message, allowed: approved.has(code) });
}
