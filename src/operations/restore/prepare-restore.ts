// Works out and checks a restore. It writes nothing.
import { DeltaformError } from "../../core/errors.js";
import { assertWritable } from "../../delta/features.js";
import { readHistory } from "../../delta/history.js";
import { loadSnapshot, type TimeTravel } from "../../delta/snapshot.js";
import type { Snapshot, TableDefinition } from "../../delta/table-state.js";
import type { Store } from "../../storage/store.js";
import { type Progress, progressAt } from "./carry-progress.js";
import { assertFilesPresent } from "./files-present.js";
import { replaceDefinition } from "./replace-definition.js";
import { type FileSwap, swapFiles } from "./replace-files.js";

/** A restore that has been checked, and has written nothing yet. */
export interface PreparedRestore extends FileSwap {
  readonly current: Snapshot;
  readonly earlier: Snapshot;
  /** Set if `earlier` was chosen by a time and not by its version. */
  readonly timestamp?: number;
  readonly definition: TableDefinition;
  readonly progress: Progress;
}

/** A vacuum that has not ended after this long is taken to have died. */
const LONGEST_VACUUM = 3_600_000;

export async function prepareRestore(
  store: Store,
  current: Snapshot,
  to: TimeTravel,
  options: { readonly keepRestores: boolean },
): Promise<PreparedRestore> {
  if (to.version === undefined && to.timestamp === undefined) {
    throw new DeltaformError(
      "invalid-time-travel",
      "A restore needs a version or a timestamp to go back to.",
    );
  }
  assertWritable(current);
  const earlier = await loadSnapshot(store, current.location, {
    version: to.version,
    timestamp: to.timestamp,
  });
  const definition = replaceDefinition(current, earlier);
  assertWritable(definition);
  const swap = await swapFiles(current, await earlier.files());
  if (swap.added.length > 0) await assertNoVacuumRuns(store, current, earlier.version);
  await assertFilesPresent(store, earlier, await earlier.files());
  const progress = await progressAt(store, earlier, current, options);
  return { ...swap, current, earlier, timestamp: to.timestamp, definition, progress };
}

/** A vacuum chooses its files before it starts, so it would go on to delete those that a restore brings back. */
async function assertNoVacuumRuns(store: Store, current: Snapshot, since: number): Promise<void> {
  for await (const { version, timestamp, commitInfo } of readHistory(store, current, {
    fromVersion: since,
  })) {
    if (commitInfo.operation === "VACUUM END" || timestamp < Date.now() - LONGEST_VACUUM) return;
    if (commitInfo.operation !== "VACUUM START") continue;
    throw new DeltaformError(
      "vacuum-running",
      `A vacuum of ${current.location} started at version ${version} and has not ended. It may delete the files that a restore needs.`,
      { fix: "Wait for it. If it was cut short, finish it, or try again an hour after it started." },
    );
  }
}
