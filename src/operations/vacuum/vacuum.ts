import { totalSize } from "../../core/bytes.js";
import { formatDuration } from "../../core/duration.js";
import { DeltaformError } from "../../core/errors.js";
import type { CommitInfo } from "../../delta/actions.js";
import { commit } from "../../delta/commit/commit.js";
import { ConcurrentModificationError } from "../../delta/commit/conflict-errors.js";
import { deleteExpiredLog } from "../../delta/log-cleanup.js";
import { type TableProperties, tableProperties } from "../../delta/properties.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { FileEntry, Store } from "../../storage/store.js";
import { repairLinks } from "../runs/commit-run.js";
import { markedJobs } from "../runs/marks.js";
import { RunLog } from "../runs/run-log.js";
import { findGarbage, type Garbage, type Holds } from "./garbage.js";

export interface VacuumOptions {
  /** Milliseconds for which removed files are kept; by default the table's `delta.deletedFileRetentionDuration`. */
  readonly retention?: number;
  /** Accepts a `retention` below the table's own. */
  readonly force?: boolean;
  readonly dryRun?: boolean;
  /** Leaves the log and the run records alone. */
  readonly keepLog?: boolean;
  readonly holds?: Holds;
  readonly commitInfo?: CommitInfo;
}

export interface VacuumResult {
  /** What was deleted, or in a dry run would be; undefined when there was nothing. */
  readonly garbage: Garbage | undefined;
  /** The last commit. Only a vacuum that deletes data files makes any. */
  readonly version?: number;
}

/**
 * Deletes for good the files that no retained version needs, and the expired log.
 *
 * @example const { garbage } = await vacuumTable(store, location, { retention: 30 * DAY, dryRun: true })
 */
export async function vacuumTable(
  store: Store,
  location: string,
  options: VacuumOptions = {},
): Promise<VacuumResult> {
  const snapshot = await loadSnapshot(store, location);
  const properties = tableProperties(snapshot.metadata);
  const retention = checkedRetention(properties, options);
  // Asking to keep files for longer would be in vain if the log of their versions went.
  const logRetention = options.keepLog ? undefined : Math.max(properties.logRetention, retention);
  const garbage = await findGarbage(store, snapshot, {
    now: Date.now(),
    retention,
    logRetention,
    holds: options.holds,
  });
  return garbage && !options.dryRun ? deleteGarbage(store, snapshot, garbage, options) : { garbage };
}

function checkedRetention({ deletedFileRetention: own }: TableProperties, options: VacuumOptions): number {
  const { retention = own, force } = options;
  if (!Number.isFinite(retention) || retention < 0) {
    throw new DeltaformError("invalid-retention", `A retention cannot be ${retention}.`, {
      fix: "Give a length of time, from 0 up.",
    });
  }
  if (retention >= own || force) return retention;
  throw new DeltaformError(
    "shortens-retention",
    `The table keeps removed files for ${formatDuration(own)}, and its readers may count on that.`,
    { fix: "Ask for at least that long, shorten delta.deletedFileRetentionDuration, or force the vacuum." },
  );
}

/** Deletes what `findGarbage` found in `snapshot`. A ConcurrentModificationError means that it deleted nothing. */
export async function deleteGarbage(
  store: Store,
  snapshot: Snapshot,
  garbage: Garbage,
  options: Pick<VacuumOptions, "retention" | "force" | "commitInfo">,
): Promise<VacuumResult> {
  const { data, log, runs } = garbage;
  // Data goes first: the log is the only proof that a file in a hidden folder is the table's.
  const version = data.length > 0 ? await deleteData(store, snapshot, data, options) : undefined;
  if (!log) return { garbage, version };

  await linkLastRuns(store, await loadSnapshot(store, snapshot.location, { version: log.oldestVersion }));
  const files = await deleteExpiredLog(store, log);
  const deletedRuns = files.length === log.files.length ? runs : [];
  await store.delete(deletedRuns.map(({ location }) => location));
  return { garbage: { ...garbage, log: { ...log, files }, runs: deletedRuns }, version };
}

/** Deletes the files between a VACUUM START and a VACUUM END commit, as Spark does. */
async function deleteData(
  store: Store,
  snapshot: Snapshot,
  files: readonly FileEntry[],
  { retention, force, commitInfo }: VacuumOptions,
): Promise<number> {
  const { location } = snapshot;
  const parameters = {
    retentionCheckEnabled: String(!force),
    defaultRetentionMillis: String(tableProperties(snapshot.metadata).deletedFileRetention),
    ...(retention !== undefined && { specifiedRetentionMillis: String(retention) }),
  };
  const metrics = {
    numFilesToDelete: files.length,
    sizeOfDataToDelete: totalSize(files),
  };
  // A commit since the files were chosen, such as a restore, might need one of them, so it is a conflict.
  const operation = { name: "VACUUM START", parameters, metrics };
  await commit(store, { location, snapshot, actions: [], operation, commitInfo, rebase: false });

  const locations = files.map((file) => file.location);
  try {
    await store.delete(locations, { emptyFoldersBelow: location });
  } catch (error) {
    await commitEnd(store, location, "FAILED", {}, commitInfo).catch(() => undefined);
    throw error;
  }
  const folders = new Set(locations.map((file) => file.slice(0, file.lastIndexOf("/"))));
  const deleted = { numDeletedFiles: files.length, numVacuumedDirectories: folders.size };
  return commitEnd(store, location, "COMPLETED", deleted, commitInfo);
}

async function commitEnd(
  store: Store,
  location: string,
  status: string,
  metrics: Readonly<Record<string, number>>,
  commitInfo: CommitInfo | undefined,
): Promise<number> {
  const operation = { name: "VACUUM END", parameters: { status }, metrics };
  const snapshot = await loadSnapshot(store, location);
  try {
    return (await commit(store, { location, snapshot, actions: [], operation, commitInfo })).version;
  } catch (error) {
    // To callers a conflict means that nothing was deleted, which is no longer true.
    if (error instanceof ConcurrentModificationError) return snapshot.version;
    throw error;
  }
}

/** A run that was cut off before its link is tied to its record by its commit alone, which is about to go. */
async function linkLastRuns(store: Store, oldest: Snapshot): Promise<void> {
  const runs = new RunLog(store, oldest);
  for (const job of markedJobs(oldest)) {
    await runs.lastRunOrLost(job);
  }
  await repairLinks(store, runs);
}
