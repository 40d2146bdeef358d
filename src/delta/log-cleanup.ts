// Log clean-up is a planned step, never a side effect of a commit: first find what has expired, then delete it.
import { DAY } from "../core/duration.js";
import { DeltaformError } from "../core/errors.js";
import { baseName } from "../storage/location.js";
import { type FileEntry, listAll, type Store } from "../storage/store.js";
import { writeCheckpoint } from "./checkpoint.js";
import { assertWritable, supportsFeature } from "./features.js";
import { openCheckpoint } from "./log/checkpoint/read-checkpoint.js";
import { commitsInOrder, newestCommitAt } from "./log/commit-times.js";
import { dropCheckpointHintBefore } from "./log/last-checkpoint.js";
import {
  type Checkpoint,
  completeCheckpoints,
  type LogFile,
  listLog,
  logFileLocation,
  sidecarFolder,
} from "./log/log-files.js";
import { isLogDamage } from "./log/read-log.js";
import { SegmentReader } from "./log/segment-reader.js";
import { tableProperties } from "./properties.js";
import { loadSnapshot } from "./snapshot.js";
import type { Snapshot } from "./table-state.js";

const COMMITS_PER_DELETE = 100;

export interface ExpiredLog {
  readonly location: string;
  readonly tableId: string;
  /** The oldest version that can still be read afterwards. */
  readonly oldestVersion: number;
  /** Never empty. */
  readonly files: readonly FileEntry[];
}

export interface ExpiryOptions {
  /** Epoch milliseconds. */
  readonly now: number;
  /** In milliseconds; by default the table's `delta.logRetentionDuration`. */
  readonly retention?: number;
  /** Truncates history: only this version and later ones need stay, whatever their age and the table's properties. */
  readonly keepFromVersion?: number;
}

/** The log files that no retained version needs; undefined when there are none. It writes nothing. */
export async function findExpiredLog(
  store: Store,
  snapshot: Snapshot,
  options: ExpiryOptions,
): Promise<ExpiredLog | undefined> {
  assertWritable(snapshot);
  const { location } = snapshot;
  const files = await listLog(store, location);
  const needed = Math.min(
    snapshot.version,
    options.keepFromVersion ?? (await oldestNeeded(store, snapshot, files, options)),
  );
  for (const checkpoint of completeCheckpoints(files)) {
    const { version } = checkpoint;
    if (version > needed) continue;
    if (version < protectedBefore(snapshot)) return undefined;
    const expired = await filesBefore(store, location, files, version, options.now);
    if (expired.length === 0) return undefined;
    if (await isSoundCheckpoint(store, snapshot, files, checkpoint)) {
      return { location, tableId: snapshot.metadata.id, oldestVersion: version, files: expired };
    }
  }
  return undefined;
}

/** Deletes those of the listed files that are still expired, and returns them. Stopping it halfway does no harm. */
export async function deleteExpiredLog(store: Store, planned: ExpiredLog): Promise<readonly FileEntry[]> {
  const { location, oldestVersion } = planned;
  const latest = await loadSnapshot(store, location);
  if (latest.metadata.id !== planned.tableId) {
    throw new DeltaformError(
      "table-replaced",
      `${location} is no longer the table whose log was to be cleaned up.`,
      {
        fix: "Plan again.",
      },
    );
  }
  const current = await findExpiredLog(store, latest, { now: Date.now(), keepFromVersion: oldestVersion });
  const stillExpired = new Set(current?.files.map((file) => file.location));
  const files = planned.files.filter((file) => stillExpired.has(file.location));
  if (!current || files.length === 0) return [];

  await ensureClassicCheckpoint(store, latest, current.oldestVersion);
  await dropCheckpointHintBefore(store, location, current.oldestVersion);
  // Commits are deleted first, oldest first. Checkpoint protection requires that order, and a concurrent writer
  // relies on it to detect the clean-up.
  const locations = files.map((file) => file.location).sort();
  const isCommit = (file: string): boolean => /\/\d{20}\.json$/.test(file);
  const commits = locations.filter(isCommit);
  for (let start = 0; start < commits.length; start += COMMITS_PER_DELETE) {
    await store.delete(commits.slice(start, start + COMMITS_PER_DELETE));
  }
  await store.delete(locations.filter((file) => !isCommit(file)));
  return files;
}

/** The version that was current when the retention period began; -1 when every version is needed. */
async function oldestNeeded(
  store: Store,
  snapshot: Snapshot,
  files: readonly LogFile[],
  { now, retention }: ExpiryOptions,
): Promise<number> {
  const properties = tableProperties(snapshot.metadata);
  if (!properties.isOn("delta.enableExpiredLogCleanup")) return -1;
  const cutoff = startOfDay(now - (retention ?? properties.logRetention));
  return (await newestCommitAt(store, snapshot, commitsInOrder(files), cutoff))?.version ?? -1;
}

/** The cut-off moves only once a day, so that the plan after a clean-up is empty. */
function startOfDay(time: number): number {
  return Math.floor(time / DAY) * DAY;
}

/** With checkpoint protection, history below this version must be deleted all at once or not at all. */
function protectedBefore({ protocol, metadata }: Snapshot): number {
  if (!supportsFeature(protocol, "checkpointProtection")) return 0;
  return Number(tableProperties(metadata).get("delta.requireCheckpointProtectionBeforeVersion"));
}

async function filesBefore(
  store: Store,
  location: string,
  files: readonly LogFile[],
  version: number,
  now: number,
): Promise<FileEntry[]> {
  const expired = files.filter(
    (file) => file.version < version || (file.kind === "compaction" && file.version === version),
  );
  const retained = completeCheckpoints(files).filter((checkpoint) => checkpoint.version >= version);
  const sidecars = await unusedSidecars(store, location, retained, now);
  return [...expired, ...sidecars].map(({ location, size, modifiedAt }) => ({ location, size, modifiedAt }));
}

async function unusedSidecars(
  store: Store,
  location: string,
  retained: readonly Checkpoint[],
  now: number,
): Promise<FileEntry[]> {
  // A recent sidecar may belong to a checkpoint that is still being written.
  const old = (await listAll(store, sidecarFolder(location))).filter(
    (file) => file.location.endsWith(".parquet") && file.modifiedAt < startOfDay(now - DAY),
  );
  if (old.length === 0) return [];
  const used = new Set<string>();
  try {
    for (const checkpoint of retained) {
      const reader = await openCheckpoint(store, location, checkpoint);
      await reader.visit("definition", () => undefined);
      for (const sidecar of reader.sidecars) used.add(baseName(sidecar));
    }
  } catch (error) {
    if (isLogDamage(error)) return [];
    throw error;
  }
  return old.filter((file) => !used.has(baseName(file.location)));
}

/** Reads the whole checkpoint to prove it sound, because it is about to become the only record of earlier versions. */
async function isSoundCheckpoint(
  store: Store,
  { location }: Snapshot,
  files: readonly LogFile[],
  checkpoint: Checkpoint,
): Promise<boolean> {
  const { version } = checkpoint;
  const checksum = files.find((file) => file.kind === "checksum" && file.version === version);
  try {
    const reader = await SegmentReader.open(store, { location, version, checkpoint, deltas: [], checksum });
    const definition = await reader.definition();
    await reader.files();
    return definition.protocol !== undefined && definition.metadata !== undefined;
  } catch (error) {
    if (isLogDamage(error)) return false;
    throw error;
  }
}

/**
 * Lets a client that predates v2 checkpoints find the protocol, so that it reports an unsupported feature and not a
 * broken log.
 */
async function ensureClassicCheckpoint(
  store: Store,
  { location, protocol }: Snapshot,
  version: number,
): Promise<void> {
  if (!supportsFeature(protocol, "v2Checkpoint")) return;
  if (await store.stat(logFileLocation(location, version, "checkpoint.parquet"))) return;
  await writeCheckpoint(store, await loadSnapshot(store, location, { version }), { classic: true });
}
