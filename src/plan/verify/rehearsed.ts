// Whether a step's rehearsed work is still right, given that its table is at the version that it was rehearsed on.
import { assertNever } from "../../core/errors.js";
import type { Snapshot } from "../../delta/table-state.js";
import { findField } from "../../delta/types.js";
import { COMMIT_TIMESTAMP } from "../../engine/table-columns.js";
import { allInputs } from "../../manifest/job/source.js";
import { leftoverCopies } from "../../operations/clone/clone-location.js";
import { assertFilesPresent } from "../../operations/restore/files-present.js";
import { prepareRestore } from "../../operations/restore/prepare-restore.js";
import { assertFilesUnchanged } from "../../progress/sources/files.js";
import { loadPinned } from "../../progress/sources/table.js";
import type { Store } from "../../storage/store.js";
import { checkFolderIsFree } from "../definition/observe-definition.js";
import type { StepResult } from "../step-result.js";
import type { JobWork, Task } from "../task.js";
import { conversionHolds } from "./tables.js";

/** Where this is false, the step's executor works it out again. It throws what that executor would throw. */
export async function rehearsalHolds(
  store: Store,
  task: Task,
  { step, sourceFiles = [] }: StepResult,
  actual: Snapshot | undefined,
): Promise<boolean> {
  switch (task.kind) {
    case "job":
      await assertFilesUnchanged(store, sourceFiles);
      return !mayReadCommitTimes(task.work, Boolean(step && "quarantined" in step && step.quarantined));
    case "definition":
      return actual !== undefined || !(await checkFolderIsFree(store, task.work.manifest));
    case "clone":
      // A deep clone is rehearsed as a shallow one.
      if (task.work.shallow) await assertStillClonable(store, task.work);
      return task.work.shallow;
    case "convert": {
      const { listParquetFolder } = await import("../../operations/convert/parquet-folder.js");
      return conversionHolds(task.work, await listParquetFolder(store, task.work.manifest.location));
    }
    case "restore": {
      // Another engine's vacuum may have deleted files without making a commit.
      const { action } = task.work.request.job;
      if (actual && action.mode === "restore")
        await prepareRestore(store, actual, action, { keepRestores: true });
      return true;
    }
    case "quarantine":
    case "expire":
    case "optimize":
      return true;
    case "generate":
    case "vacuum":
    case "rollback":
    case "destroy":
    case "register":
    case "unregister":
    case "blocked":
      return false;
    default:
      return assertNever(task);
  }
}

/** A commit gets its time when it is published, so the rehearsal saw other times in the change feed. */
function mayReadCommitTimes({ request: { job }, target, source }: JobWork, hasBadRows: boolean): boolean {
  const { action } = job;
  // A source that the planner observed holds no rehearsed commit.
  if (source || !allInputs(job.source).some((input) => "changes" in input && input.changes)) return false;
  const takesAnyColumn =
    hasBadRows ||
    job.source?.input.kind === "sql" ||
    ("mergeSchema" in action && action.mergeSchema) ||
    ("byPosition" in action && (action.byPosition || action.overwriteSchema));
  const text = JSON.stringify([action, job.source?.where, job.source?.derive]).toLowerCase();
  return Boolean(
    takesAnyColumn || findField(target.schema, COMMIT_TIMESTAMP.name) || text.includes(COMMIT_TIMESTAMP.name),
  );
}

async function assertStillClonable(
  store: Store,
  { manifest, source, pinned }: Task<"clone">["work"],
): Promise<void> {
  await leftoverCopies(store, manifest.location);
  const original = pinned && (await loadPinned(store, source, pinned));
  if (original) await assertFilesPresent(store, original, await original.files());
}
