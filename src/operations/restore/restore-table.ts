import { totalSize } from "../../core/bytes.js";
import type { CommitInfo } from "../../delta/actions.js";
import { loadSnapshot, type TimeTravel } from "../../delta/snapshot.js";
import type { Store } from "../../storage/store.js";
import { withProvenance } from "../provenance.js";
import { commitWithProgress } from "./commit-progress.js";
import type { PreparedRestore } from "./prepare-restore.js";
import { prepareRestore } from "./prepare-restore.js";
import { swapActions } from "./replace-files.js";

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
