import { DeltaformError } from "../core/errors.js";

export const PLAN_AGAIN: string = "Plan again, and review the new plan.";

/** The refusal of work that would no longer be what its plan showed. */
export function stalePlan(message: string, fix: string = PLAN_AGAIN): DeltaformError {
  return new DeltaformError("stale-plan", message, { fix });
}
