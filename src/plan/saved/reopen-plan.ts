// A saved plan is applied by planning it again from its pins, and checking the result against what was reviewed.
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { stableHash } from "../../core/hash.js";
import type { Project } from "../../manifest/model.js";
import { stalePlan } from "../../progress/stale-plan.js";
import { createPlan, type PlanOptions, type ProjectPlan } from "../create-plan.js";
import type { Approval } from "../hazards.js";
import { isBlocked, type Step } from "../plan.js";
import { excessDeletion, findReviewed, isDefinition } from "../review.js";
import type { Task } from "../task.js";
import { loadCheckout, manifestWarnings, unsafeVacuum } from "./checkout.js";
import type { SavedPlan } from "./format.js";
import { RemainingWork } from "./remaining-work.js";
import { firstStepHash } from "./save-plan.js";

export type ReopenOptions = Pick<
  PlanOptions,
  "store" | "engine" | "memoryLimit" | "signal" | "onProgress" | "onWork"
>;

/** What is left of the plan, ready to apply or blocked. `project` is loaded from the plan's own manifests. */
export async function reopenPlan(
  saved: SavedPlan,
  project: Project,
  options: ReopenOptions,
): Promise<ProjectPlan> {
  const { store, memoryLimit, signal, onProgress, onWork } = options;
  const checkout = await loadCheckout(saved.project, project);
  const remainder = new RemainingWork(saved);
  const prepared = await createPlan(project, {
    ...saved.options,
    ...{ store, memoryLimit, signal, onProgress, onWork },
    engine: options.engine ?? saved.options.engine,
    approvals: [...(saved.options.approvals ?? []), ...upgradesOfNewTables(saved)],
    asOf: Date.parse(saved.time),
    willApply: true,
    remainder,
  });
  const findings = prepared.tasks.map(
    ({ task }) =>
      departure(saved, task, remainder.hasBegun) ??
      (task.step.action === "vacuum" ? unsafeVacuum(task.step.table, project, checkout) : undefined),
  );
  const steps = prepared.plan.steps.map(
    (step, index): Step => (findings[index] ? { ...step, blocked: true } : step),
  );
  const diagnostics = [
    ...manifestWarnings(saved.project, project.folder, checkout),
    ...prepared.plan.diagnostics,
    ...prepared.tasks.flatMap(
      ({ task }, index): Diagnostic[] | Diagnostic => findings[index]?.toDiagnostic(task.position) ?? [],
    ),
  ];
  const plan = { ...prepared.plan, id: saved.id, steps, diagnostics };
  if (steps.length > 0 || saved.steps.length === 0 || isBlocked(plan)) return { ...prepared, plan };
  await prepared.close();
  throw new DeltaformError(
    "already-applied",
    remainder.hasBegun
      ? `Plan ${saved.id} has already been applied.`
      : `Nothing is left to do of plan ${saved.id}: its changes have already been applied.`,
    { fix: "Plan again to see whether there is new work." },
  );
}

/** A clone or conversion needs no approval to upgrade. Cut off between its two steps, it would look like an old table. */
function upgradesOfNewTables({ steps }: SavedPlan): Approval[] {
  return steps.flatMap(({ action, table }) =>
    action === "clone" || action === "convert" ? { code: "upgrades-protocol", table } : [],
  );
}

/** How a step that was planned again goes beyond the one that was reviewed. */
function departure(saved: SavedPlan, task: Task, hasBegun: boolean): DeltaformError | undefined {
  const { step } = task;
  // It has an error of its own.
  if (step.blocked) return undefined;
  const reviewed = findReviewed(saved.steps, step);
  if (!reviewed)
    return stalePlan(`Table ${step.table} now needs a step that the plan did not show: ${step.action}.`);
  const start = firstStepHash(task);
  if (start && start !== (saved.tables.find(({ name }) => name === step.table)?.firstStep ?? start))
    return stalePlan(
      `The ${step.action} step of ${step.table} would no longer start from what was reviewed.`,
    );
  if (!isDefinition(step)) return excessDeletion(saved.steps, step);

  // That hazard comes of someone else's append, and is approved or not as in any plan.
  const shown = new Set<string>(["unsafe-co-writer", ...reviewed.hazards.map(({ code }) => code)]);
  const surprise = step.hazards.find(({ code }) => !shown.has(code));
  if (surprise)
    return stalePlan(`The step for ${step.table} now has the hazard ${surprise.code}: ${surprise.message}`);
  const changesOf = (one: Step): string => stableHash("changes" in one ? one.changes : []);
  return hasBegun || changesOf(step) === changesOf(reviewed)
    ? undefined
    : stalePlan(`Table ${step.table} now needs other changes than the plan showed.`);
}
