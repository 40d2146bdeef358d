import { type ApprovalFlags, carryOut } from "../carry-out.js";
import type { ExitStatus } from "../exit-status.js";
import type { PlanFlags } from "../flags.js";
import { withPlan } from "../planning.js";

export function apply(dir: string, flags: PlanFlags & ApprovalFlags): Promise<ExitStatus> {
  const wording = { command: "Apply", question: "Apply this plan?" };
  return withPlan(dir, flags, true, (prepared, signal) => carryOut(dir, prepared, flags, wording, signal));
}
