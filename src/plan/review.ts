// What holds an apply to a plan that someone reviewed earlier, by its id or as a saved file.
import { DeltaformError } from "../core/errors.js";
import { formatNumber, plural } from "../core/text.js";
import type { JobManifest, Project } from "../manifest/model.js";
import { PLAN_AGAIN, stalePlan } from "../progress/stale-plan.js";
import type { Store } from "../storage/store.js";
import type { SourcePin } from "./jobs/pinned-source.js";
import type { ObservedTable } from "./observe-table.js";
import type { Plan, Step } from "./plan.js";

/** What is left to do of a saved plan. The planner works out these steps again, and no others. */
export interface Remainder {
  /** As they were reviewed. */
  readonly steps: readonly Step[];
  /** Compares the tables with their pins, and refuses a plan that is stale. */
  observe(store: Store, project: Project, tables: readonly ObservedTable[]): Promise<void>;
  /** The version of its source that a clone was reviewed with. */
  cloneVersion(table: string): number | undefined;
  hasTable(name: string): boolean;
  /** False for a job that is no part of the plan, or has run. */
  hasJob(name: string): boolean;
  job(job: JobManifest, isChanging: (table: string) => boolean): RemainingJob | undefined;
  upkeep(table: string): RemainingMaintenance;
}

export interface RemainingJob {
  readonly source?: SourcePin;
  /** Some of its batches are committed. */
  readonly hasBegun: boolean;
}

export interface RemainingMaintenance {
  readonly steps: readonly Step[];
  /** The commits that the plan made on the table before it was cut off. */
  readonly ownVersions: readonly number[];
}

export function assertExpected({ id }: Pick<Plan, "id">, expected: string | undefined): void {
  if (expected !== undefined && id !== expected)
    throw stalePlan(`The plan is now ${id}, and no longer ${expected}.`);
}

export function jobOf(step: Step): string | undefined {
  return "job" in step ? step.job : undefined;
}

/** A table has one step for its definition, whichever of its three actions that takes. */
export function isDefinition(step: Step): boolean {
  return ["create", "alter", "rewrite"].includes(step.action);
}

export function findReviewed(reviewed: readonly Step[], step: Step): Step | undefined {
  const kindOf = (one: Step): string => (isDefinition(one) ? "definition" : one.action);
  return reviewed.find(
    (one) => one.table === step.table && kindOf(one) === kindOf(step) && jobOf(one) === jobOf(step),
  );
}

/** The refusal of a counted step that deletes more rows than its review showed. */
export function excessDeletion(
  reviewed: readonly Step[] | undefined,
  step: Step,
): DeltaformError | undefined {
  const deletedBy = (one: Step | undefined): number | undefined =>
    one && "rows" in one ? one.rows?.deleted : undefined;
  const [now, then] = [deletedBy(step), deletedBy(reviewed && findReviewed(reviewed, step))];
  if (now === undefined || then === undefined || now <= then) return undefined;
  const subject = "job" in step ? `Job "${step.job}"` : "Row retention";
  return new DeltaformError(
    "deletes-more",
    `${subject} would now delete ${plural(now, "row")} of ${step.table}, more than the ${formatNumber(then)} that the reviewed plan showed.`,
    { fix: PLAN_AGAIN },
  );
}
