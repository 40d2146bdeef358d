import type { CommitInfo } from "../../delta/actions.js";
import { commit } from "../../delta/commit/commit.js";
import { assertWritable } from "../../delta/features.js";
import { tableProperties } from "../../delta/properties.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { FileEntry, Store } from "../../storage/store.js";

/** Deletes files that are dead as of `snapshot`, between the two commits that Spark makes. Returns the version. */
export async function deleteDeadFiles(
  store: Store,
  snapshot: Snapshot,
  files: readonly FileEntry[],
  commitInfo: CommitInfo,
): Promise<number> {
  assertWritable(snapshot);
  const { location } = snapshot;
  const retention = tableProperties(snapshot.metadata).deletedFileRetention;
  const bytes = files.reduce((sum, file) => sum + file.size, 0);
  // Any commit since the files were judged, a restore above all, might need one of them.
  await commit(store, {
    location,
    snapshot,
    actions: [],
    operation: {
      name: "VACUUM START",
      parameters: { retentionCheckEnabled: "true", defaultRetentionMillis: String(retention) },
      metrics: { numFilesToDelete: files.length, sizeOfDataToDelete: bytes },
    },
    commitInfo,
    rebase: false,
  });
  await store.delete(
    files.map((file) => file.location),
    { emptyFoldersBelow: location },
  );
  const { version } = await commit(store, {
    location,
    snapshot: await loadSnapshot(store, location),
    actions: [],
    operation: {
      name: "VACUUM END",
      parameters: { status: "COMPLETED" },
      metrics: { numDeletedFiles: files.length },
    },
    commitInfo,
  });
  return version;
}
