// A table cannot be deleted atomically, and a log that has lost its end reads as a shorter table. So one last
// commit first locks the table, by requiring a feature that no engine supports. From then on every engine refuses
// the table. That commit also lists the files, for a second attempt, and is deleted last.
import { randomUUID } from "node:crypto";
import { DeltaformError } from "../../core/errors.js";
import { VERSION } from "../../core/version.js";
import type { CommitInfo } from "../../delta/actions.js";
import { putCommit } from "../../delta/commit/put-commit.js";
import { assertWritable, isFeatureEnabled } from "../../delta/features.js";
import { listCommits, readCommit } from "../../delta/history.js";
import { encodeJsonActions } from "../../delta/log/json-actions.js";
import { logFileLocation } from "../../delta/log/log-files.js";
import { findSnapshot } from "../../delta/snapshot.js";
import { joinLocation } from "../../storage/location.js";
import type { Store } from "../../storage/store.js";
import { type FolderContents, type FolderEntry, loggedPaths, sortFolder } from "./own-files.js";

export interface Destruction extends FolderContents {
  readonly location: string;
  readonly tableId: string;
  /** The version of the commit that locks the table. */
  readonly version: number;
  /** An earlier attempt has made that commit already. */
  readonly isFenced: boolean;
}

interface LockCommit {
  readonly tableId: string;
  readonly version: number;
  readonly files: readonly string[];
}

const FEATURE = "beingDestroyed";

/** Undefined when there is no table. It writes nothing. */
export async function prepareDestruction(store: Store, location: string): Promise<Destruction | undefined> {
  const lock = await findLockCommit(store, location);
  if (lock) {
    const { tableId, version, files } = lock;
    return {
      location,
      tableId,
      version,
      isFenced: true,
      ...(await sortFolder(store, location, new Set(files))),
    };
  }
  const table = await findSnapshot(store, location);
  if (!table) return undefined;
  assertWritable(table);
  if (isFeatureEnabled(table, "appendOnly")) {
    throw new DeltaformError(
      "append-only",
      `${location} is append-only, which also protects it from destruction.`,
      {
        fix: "Set the property delta.appendOnly to false first, if that is intended.",
      },
    );
  }
  const contents = await sortFolder(store, location, await loggedPaths(store, table));
  return { location, tableId: table.metadata.id, version: table.version + 1, isFenced: false, ...contents };
}

/** Deletes the table, unless it has changed since `planned`. */
export async function destroyTable(
  store: Store,
  planned: Destruction,
  commitInfo: CommitInfo,
): Promise<void> {
  const { location } = planned;
  await lockTable(store, planned, commitInfo);
  const remove = (files: readonly string[]): Promise<void> =>
    store.delete(files, { emptyFoldersBelow: location });
  const located = (entries: readonly FolderEntry[]): string[] =>
    entries.map(({ path }) => joinLocation(location, path));
  // Listed again, for the checkpoint or pin that the last writer added after its commit.
  const { data, bookkeeping, log } = await sortFolder(
    store,
    location,
    new Set(planned.data.map(({ path }) => path)),
  );
  const lock = logFileLocation(location, planned.version, "json");
  await remove(located(data));
  await remove(located(bookkeeping));
  await remove(located(log).filter((file) => file !== lock));
  await remove([lock]);
}

async function lockTable(store: Store, planned: Destruction, extra: CommitInfo): Promise<void> {
  const { location, tableId, version } = planned;
  const stale = new DeltaformError(
    "stale-plan",
    `${location} has changed since its files were listed. Nothing was deleted.`,
    {
      fix: "Stop its other writers, and run destroy again.",
    },
  );
  const lock = await findLockCommit(store, location);
  if (lock?.tableId === tableId && lock.version === version) return;
  const table = lock ? undefined : await findSnapshot(store, location);
  if (table?.metadata.id !== tableId || table.version !== version - 1) throw stale;

  const commitInfo = {
    ...extra,
    timestamp: Date.now(),
    operation: "DROP TABLE",
    engineInfo: `deltaform/${VERSION}`,
    txnId: randomUUID(),
    [FEATURE]: { tableId, files: planned.data.map(({ path }) => path) },
  };
  const protocol = {
    minReaderVersion: 3,
    minWriterVersion: 7,
    readerFeatures: [FEATURE],
    writerFeatures: [FEATURE],
  };
  const outcome = await putCommit(
    store,
    location,
    version,
    encodeJsonActions([{ commitInfo }, { protocol }]),
  );
  if (outcome === "lostRace") throw stale;
}

/** Whether a destroy of the table has begun and not ended. */
export async function isBeingDestroyed(store: Store, location: string): Promise<boolean> {
  return (await findLockCommit(store, location)) !== undefined;
}

async function findLockCommit(store: Store, location: string): Promise<LockCommit | undefined> {
  const version = (await listCommits(store, location)).at(-1)?.version;
  if (version === undefined) return undefined;
  const actions = await readCommit(store, location, version);
  const listed = actions?.find((action) => "commitInfo" in action)?.commitInfo[FEATURE];
  const { tableId, files } = (listed ?? {}) as Partial<LockCommit>;
  return typeof tableId === "string" && Array.isArray(files) ? { tableId, version, files } : undefined;
}
