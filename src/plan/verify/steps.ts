// Whether a step that was worked out again goes beyond the step that someone approved.

import { DeltaformError } from "../../core/errors.js";
import { stableHash } from "../../core/hash.js";
import { formatNumber, plural } from "../../core/text.js";
import type { HazardCode } from "../../manifest/hazard-codes.js";
import { PLAN_AGAIN, stalePlan } from "../../progress/stale-plan.js";
import type { Step } from "../plan.js";
import { jobOf } from "../plan.js";
import type { SavedPlan } from "../saved/format.js";
import { traitsOf } from "../step-traits.js";
import type { Task } from "../task.js";

export interface PlanIds {
  readonly id: string;
  readonly formerId?: string;
}

export function isExpected({ id, formerId }: PlanIds, expected: string | undefined): boolean {
  return expected === undefined || expected === id || expected === formerId;
}

export function assertExpected(ids: PlanIds, expected: string | undefined): void {
  if (!isExpected(ids, expected)) throw stalePlan(`The plan is now ${ids.id}, and no longer ${expected}.`);
}

/** Executors call this before they commit. Without a `planned` step, there is nothing to hold `actual` to. */
export function assertWithinPlan(planned: Step | undefined, actual: Step): void {
  const departure = planned && findDeparture(planned, actual);
  if (departure) throw departure;
}

export function findReviewed(reviewed: readonly Step[] | undefined, step: Step): Step | undefined {
  // A job's step is the same one whether it runs or only redefines.
  const kindOf = (one: Step): string =>
    isDefinition(one) || "job" in one ? traitsOf(one).category : one.action;
  return reviewed?.find(
    (one) => one.table === step.table && kindOf(one) === kindOf(step) && jobOf(one) === jobOf(step),
  );
}

/** For a saved plan that was planned again from its pins. Once it `hasBegun`, a table may need fewer changes. */
export function findSavedDeparture(
  saved: SavedPlan,
  task: Task,
  hasBegun: boolean,
): DeltaformError | undefined {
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
  const changesOf = (one: Step): string => stableHash("changes" in one ? one.changes : []);
  const hasOtherChanges = isDefinition(step) && !hasBegun && changesOf(step) !== changesOf(reviewed);
  return (
    findDeparture(reviewed, step) ??
    (hasOtherChanges
      ? stalePlan(`Table ${step.table} now needs other changes than the plan showed.`)
      : undefined)
  );
}

export function firstStepHash({ kind, idInputs }: Task): string | undefined {
  return kind === "convert" || kind === "restore" ? stableHash(idInputs) : undefined;
}

function findDeparture(planned: Step, actual: Step): DeltaformError | undefined {
  return isDefinition(actual) ? newHazard(planned, actual) : excessDeletion(planned, actual);
}

/** Whoever approved the plan saw its hazards and no others, even those that a manifest allows. */
function newHazard(planned: Step, actual: Step): DeltaformError | undefined {
  const dropsOf = (step: Step): string[] =>
    (("changes" in step && step.changes) || []).flatMap((change) =>
      change.kind === "dropColumn" ? change.column : [],
    );
  // That hazard comes from someone else's append, and is approved or not as in any plan.
  const shown = new Set<HazardCode>(["unsafe-co-writer", ...planned.hazards.map(({ code }) => code)]);
  const shownDrops = new Set(dropsOf(planned));
  if (dropsOf(actual).some((column) => !shownDrops.has(column))) shown.delete("drops-column");
  const hazard = actual.hazards.find(({ code, allowed }) => !allowed || !shown.has(code));
  return (
    hazard &&
    stalePlan(
      `Table ${actual.table} changed after the plan was made, and its step now has the hazard ${hazard.code}: ${hazard.message}`,
    )
  );
}

function excessDeletion(planned: Step, actual: Step): DeltaformError | undefined {
  const [then, now] = [planned, actual].map((step) => ("rows" in step ? step.rows?.deleted : undefined));
  if (now === undefined || then === undefined || now <= then) return undefined;
  const subject = "job" in actual ? `Job "${actual.job}"` : "Row retention";
  return new DeltaformError(
    "deletes-more",
    `${subject} would now delete ${plural(now, "row")} of ${actual.table}, more than the ${formatNumber(then)} that the reviewed plan showed.`,
    { fix: PLAN_AGAIN },
  );
}

function isDefinition(step: Step): boolean {
  return traitsOf(step).category === "definition";
}
