// Puts what the rehearsal found into the plan's steps.
import type { Diagnostic } from "../../core/diagnostics.js";
import { unsaid } from "../../core/diagnostics.js";
import { withPlannedExtras } from "../finish-tasks.js";
import { isCounted, type Step } from "../plan.js";
import { idleStep } from "../step-result.js";
import type { ScheduledTask } from "../task.js";
import type { Outcome, Rehearsal } from "./rehearsal.js";

/** `diagnostics` are the planner's. The rehearsal repeats some of them, and only its new ones are returned. */
export function withRehearsal(
  planned: readonly ScheduledTask[],
  rehearsal: Rehearsal,
  diagnostics: readonly Diagnostic[],
): { tasks: ScheduledTask[]; diagnostics: Diagnostic[] } {
  const found: Diagnostic[] = [];
  const tasks = planned.map((task, index) => {
    const outcome = rehearsal.outcomes.get(index) ?? {};
    const { result, changes, error } = outcome;
    found.push(...(result?.warnings ?? []), ...(error ? [{ ...task.position, ...error }] : []));
    const shown = shownStep(task.step, outcome);
    const notRehearsed = isCounted(shown) || result ? undefined : rehearsal.reasonAgainst(index);
    const step = { ...shown, ...(notRehearsed && { notRehearsed }) };
    return { ...task, step, ...(result && changes && { rehearsed: { result, changes } }) } as ScheduledTask;
  });
  return { tasks, diagnostics: unsaid(found, diagnostics) };
}

function shownStep(planned: Step, { result, error }: Outcome): Step {
  if (error) {
    const hazards = planned.hazards.filter(({ code }) => code !== "deletes-rows" || isCounted(planned));
    return { ...planned, hazards, blocked: true };
  }
  if (!result) return planned;
  const step = result.step ? withPlannedExtras(result.step, planned) : idleStep(planned);
  return planned.blocked ? { ...step, blocked: true } : step;
}
