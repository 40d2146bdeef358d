// Creates, alters or rewrites a table, as it is by the time that the step runs.

import { throwFirstError } from "../../core/errors.js";
import { findSnapshot } from "../../delta/snapshot.js";
import { definitionStep } from "../../plan/definition/definition-step.js";
import type { Comparison } from "../../plan/definition/observe-definition.js";
import { compare } from "../../plan/definition/observe-definition.js";
import type { StepResult } from "../../plan/step-result.js";
import type { Task } from "../../plan/task.js";
import { assertWithinPlan } from "../../plan/verify/steps.js";
import { assertSameTable, comparisonHolds } from "../../plan/verify/tables.js";
import type { Store } from "../../storage/store.js";
import { alterTable, createTable } from "../definition/commit-definition.js";
import type { Execution } from "../execution.js";
import { NOTHING_TO_DO } from "../execution.js";

type DefinitionWork = Task<"definition">["work"];

export async function executeDefinition(task: Task<"definition">, execution: Execution): Promise<StepResult> {
  const { store, commitInfo, isRetry } = execution;
  const { work } = task;
  const planned = isRetry ? undefined : work.validation;
  try {
    const comparison = await compareAgain(store, work);
    const { snapshot, diff } = comparison;
    throwFirstError(diff.diagnostics);
    if (diff.changes.length === 0) return NOTHING_TO_DO;
    const step = definitionStep(work.approvals, work.manifest, comparison, false);
    if (!execution.rehearsal) assertWithinPlan(task.step, step);
    if (!snapshot)
      return { step, version: await createTable(store, work.manifest, diff.after, { commitInfo }) };
    // What the plan found out from the rows holds only for the very version that it read.
    const validation = comparison === work.comparison ? planned : undefined;
    return { step, ...(await alterTable(execution, work.manifest, { ...comparison, snapshot }, validation)) };
  } finally {
    await planned?.rewrite?.close();
  }
}

/** The planned diff while it holds, since later steps were prepared for its table id and physical names. */
async function compareAgain(
  store: Store,
  { manifest, options, comparison }: DefinitionWork,
): Promise<Comparison> {
  const snapshot = await findSnapshot(store, manifest.location);
  if (comparison.snapshot)
    assertSameTable(`Table ${manifest.name}`, comparison.snapshot.metadata.id, snapshot);
  if (!(await comparisonHolds(comparison, snapshot))) return compare(manifest, snapshot, options);
  if (snapshot?.version === comparison.snapshot?.version) return comparison;
  return { snapshot, diff: comparison.diff, files: comparison.files && (await snapshot?.files()) };
}
