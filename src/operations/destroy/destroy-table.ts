// A table cannot be deleted atomically, and a log that has lost its end reads as a shorter table. So one last
// commit first locks the table, by requiring a feature that no engine supports. From then on every engine refuses
// the table. That commit also lists the files, for a second attempt, and is deleted last.
import { randomUUID } from "node:crypto";
import { DeltaformError } from "../../core/errors.js";
import { VERSION } from "../../core/version.js";
import type { CommitInfo } from "../../delta/actions.js";
import { putCommit } from "../../delta/commit/put-commit.js";
import { encodeJsonActions } from "../../delta/log/json-actions.js";
import { logFileLocation } from "../../delta/log/log-files.js";
import { findSnapshot } from "../../delta/snapshot.js";
import { joinLocation } from "../../storage/location.js";
import type { Store } from "../../storage/store.js";
import { type FolderEntry, sortFolder } from "./own-files.js";
import type { Destruction } from "./prepare-destroy.js";
import { findLockCommit, LOCK_FEATURE } from "./prepare-destroy.js";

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
    [LOCK_FEATURE]: { tableId, files: planned.data.map(({ path }) => path) },
  };
  const protocol = {
    minReaderVersion: 3,
    minWriterVersion: 7,
    readerFeatures: [LOCK_FEATURE],
    writerFeatures: [LOCK_FEATURE],
  };
  const outcome = await putCommit(
    store,
    location,
    version,
    encodeJsonActions([{ commitInfo }, { protocol }]),
  );
  if (outcome === "lostRace") throw stale;
}
