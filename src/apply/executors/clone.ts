import { findSnapshot, loadSnapshot } from "../../delta/snapshot.js";
import { cloneTable } from "../../operations/clone/clone-table.js";
import { cloneStep } from "../../plan/origin/plan-clone.js";
import type { StepResult } from "../../plan/step-result.js";
import type { Task } from "../../plan/task.js";
import { assertSameTable } from "../../plan/verify/tables.js";
import type { Execution } from "../execution.js";
import { NOTHING_TO_DO } from "../execution.js";

export async function executeClone(
  { work }: Task<"clone">,
  { store, commitInfo, rehearsal }: Execution,
): Promise<StepResult> {
  const { manifest, source, identity, pinned } = work;
  // A rehearsal reads the rows where they are, and never copies a table.
  const shallow = work.shallow || rehearsal !== undefined;
  if (await findSnapshot(store, manifest.location)) return NOTHING_TO_DO;
  if (pinned)
    assertSameTable(
      `The clone's source ${source.location}`,
      pinned.id,
      await findSnapshot(store, source.location),
    );
  const options = { version: pinned?.version ?? source.version, shallow, identity, commitInfo };
  const { version, sourceVersion, metrics } = await cloneTable(
    store,
    source.location,
    manifest.location,
    options,
  );
  const clone = await loadSnapshot(store, manifest.location, { version });
  return {
    step: cloneStep(work, clone, sourceVersion, await clone.files()),
    version,
    written: { filesAdded: metrics.numCopiedFiles, filesRemoved: 0, bytesWritten: metrics.copiedFilesSize },
  };
}
