// The executors that take things back: a job that restores, a rollback, and a destroy.

import { loadSnapshot } from "../../delta/snapshot.js";
import { destroyTable } from "../../operations/destroy/destroy-table.js";
import { withProvenance } from "../../operations/provenance.js";
import { commitRestore } from "../../operations/restore/restore-table.js";
import { RunLog } from "../../operations/runs/run-log.js";
import { refuseBlocked } from "../../plan/hazards.js";
import type { StepResult } from "../../plan/step-result.js";
import type { Task } from "../../plan/task.js";
import { findDependentClones } from "../../plan/undo/plan-destroy.js";
import { findDueRestore, prepareRestoreJob, previewRestore } from "../../plan/undo/plan-restore.js";
import { prepareRollback } from "../../plan/undo/plan-rollback.js";
import { assertUnchangedForRestore, commitsToUndo } from "../../plan/verify/tables.js";
import type { Execution } from "../execution.js";
import { NOTHING_TO_DO, refuseIfBlocked } from "../execution.js";

export async function executeRestore(
  { step: shown, work }: Task<"restore">,
  execution: Execution,
): Promise<StepResult> {
  const { store, commitInfo } = execution;
  const { request, planned } = work;
  const current = await loadSnapshot(store, planned.location);
  const due = await findDueRestore(store, request, new RunLog(store, current));
  if (!due) return NOTHING_TO_DO;
  await assertUnchangedForRestore(request.job, planned, current);
  const restore = await prepareRestoreJob(store, due, current);
  // Under --no-preview the rows are counted, and the guards checked, only now.
  const { step, diagnostics } = execution.preview
    ? { step: shown, diagnostics: [] }
    : await previewRestore({ ...execution, preview: true }, due, restore);
  refuseIfBlocked(execution, step, diagnostics);
  const marked = withProvenance(commitInfo, { job: request.job.name });
  return { step, version: (await commitRestore(store, restore, { commitInfo: marked })).version };
}

export async function executeRollback(
  { step, work }: Task<"rollback">,
  { store, commitInfo }: Execution,
): Promise<StepResult> {
  const snapshot = await loadSnapshot(store, work.manifest.location);
  if ((await commitsToUndo(store, work, snapshot)).isRolledBack) return NOTHING_TO_DO;
  const restore = await prepareRollback(store, work, snapshot, step.toVersion);
  const marked = withProvenance(commitInfo, { rollbackOf: work.apply.id });
  return { step, version: (await commitRestore(store, restore, { commitInfo: marked })).version };
}

export async function executeDestroy(
  { step, work }: Task<"destroy">,
  { store, commitInfo }: Execution,
): Promise<StepResult> {
  // Cloning leaves no trace in the source, and may have happened while we waited for an answer.
  refuseBlocked(step, await findDependentClones(store, step.table, work.destruction, work.others));
  await destroyTable(store, work.destruction, commitInfo);
  return { step };
}
