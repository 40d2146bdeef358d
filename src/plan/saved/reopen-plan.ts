// A saved plan is applied by planning it again from its pins, and checking the result against what was reviewed.
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import type { Project } from "../../manifest/model.js";
import type { CreatePlan, PlanOptions, ProjectPlan } from "../create-plan.js";
import type { Approval } from "../hazards.js";
import { isBlocked, type Step } from "../plan.js";
import { traitsOf } from "../step-traits.js";
import { findSavedDeparture } from "../verify/steps.js";
import { loadCheckout, manifestWarnings, unsafeVacuum } from "./checkout.js";
import type { SavedPlan } from "./format.js";
import { RemainingWork } from "./remaining-work.js";

export type ReopenOptions = Pick<
  PlanOptions,
  "store" | "engine" | "memoryLimit" | "signal" | "onProgress" | "onWork"
>;

/** What is left of the plan, ready to apply or blocked. `project` is loaded from the plan's own manifests. */
export async function reopenPlan(
  createPlan: CreatePlan,
  saved: SavedPlan,
  project: Project,
  options: ReopenOptions,
): Promise<ProjectPlan> {
  const { store, memoryLimit, signal, onProgress, onWork } = options;
  const checkout = await loadCheckout(saved.project, project);
  const remaining = new RemainingWork(saved);
  const prepared = await createPlan(project, {
    ...saved.options,
    ...{ store, memoryLimit, signal, onProgress, onWork },
    engine: options.engine ?? saved.options.engine,
    approvals: [...(saved.options.approvals ?? []), ...upgradesOfNewTables(saved)],
    asOf: Date.parse(saved.time),
    willApply: true,
    remaining,
  });
  const findings = prepared.tasks.map(
    (task) =>
      findSavedDeparture(saved, task, remaining.hasBegun) ??
      (task.step.action === "vacuum" ? unsafeVacuum(task.step.table, project, checkout) : undefined),
  );
  const steps = prepared.plan.steps.map(
    (step, index): Step => (findings[index] ? { ...step, blocked: true } : step),
  );
  const diagnostics = [
    ...manifestWarnings(saved.project, project.folder, checkout),
    ...prepared.plan.diagnostics,
    ...prepared.tasks.flatMap(
      (task, index): Diagnostic[] | Diagnostic => findings[index]?.toDiagnostic(task.position) ?? [],
    ),
  ];
  const plan = { ...prepared.plan, id: saved.id, steps, diagnostics };
  if (steps.length > 0 || saved.steps.length === 0 || isBlocked(plan)) return { ...prepared, plan };
  await prepared.close();
  throw new DeltaformError(
    "already-applied",
    remaining.hasBegun
      ? `Plan ${saved.id} has already been applied.`
      : `Nothing is left to do of plan ${saved.id}: its changes have already been applied.`,
    { fix: "Plan again to see whether there is new work." },
  );
}

/** A table that the plan clones or converts needs no approval to upgrade, even when an interrupted apply resumes. */
function upgradesOfNewTables({ steps }: SavedPlan): Approval[] {
  return steps.flatMap((step) =>
    traitsOf(step).category === "origin" ? { code: "upgrades-protocol", table: step.table } : [],
  );
}
