import { totalSize } from "../../core/bytes.js";
import { DeltaformError } from "../../core/errors.js";
import type { CommitInfo } from "../../delta/actions.js";
import { assertWritable } from "../../delta/features.js";
import { readHistory } from "../../delta/history.js";
import { loadSnapshot, type TimeTravel } from "../../delta/snapshot.js";
import type { Snapshot, TableDefinition } from "../../delta/table-state.js";
import type { Store } from "../../storage/store.js";
import { withProvenance } from "../provenance.js";
import { commitWithProgress, type Progress, progressAt } from "./carry-progress.js";
import { assertFilesPresent } from "./files-present.js";
import { replaceDefinition } from "./replace-definition.js";
import { type FileSwap, swapActions, swapFiles } from "./replace-files.js";

export interface CommitOptions {
  /** Further fields for the commit's commitInfo. */
  readonly commitInfo?: CommitInfo;
  readonly signal?: AbortSignal;
}

/** The metrics of a restore, named as in Spark. */
export interface RestoreMetrics {
  readonly tableSizeAfterRestore: number;
  readonly numOfFilesAfterRestore: number;
  readonly numRemovedFiles: number;
  readonly numRestoredFiles: number;
  readonly removedFilesSize: number;
  readonly restoredFilesSize: number;
}

export interface RestoreResult {
  readonly version: number;
  readonly metrics: RestoreMetrics;
}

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

/** Gives a table the rows, definition and job progress of an earlier version, as one new commit. */
export async function restoreTable(
  store: Store,
  location: string,
  to: TimeTravel,
  options: CommitOptions = {},
): Promise<RestoreResult> {
  const prepared = await prepareRestore(store, await loadSnapshot(store, location), to, {
    keepRestores: true,
  });
  return commitRestore(store, prepared, options);
}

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

/** Any commit since `prepared.current` is a conflict. */
export async function commitRestore(
  store: Store,
  prepared: PreparedRestore,
  { commitInfo = {}, signal }: CommitOptions,
): Promise<RestoreResult> {
  const { current, earlier, timestamp, definition, added, removed } = prepared;
  const files = await earlier.files();
  const metrics = {
    tableSizeAfterRestore: totalSize(files),
    numOfFilesAfterRestore: files.length,
    numRemovedFiles: removed.length,
    numRestoredFiles: added.length,
    removedFilesSize: totalSize(removed),
    restoredFilesSize: totalSize(added),
  };
  const parameters =
    timestamp === undefined ? { version: earlier.version } : { timestamp: new Date(timestamp).toISOString() };
  const request = {
    location: current.location,
    snapshot: current,
    definition,
    actions: swapActions(prepared),
    operation: { name: "RESTORE", parameters, metrics },
    commitInfo: withProvenance(commitInfo, { restoredVersion: earlier.version }),
    signal,
  };
  return { version: await commitWithProgress(store, request, prepared.progress), metrics };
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
