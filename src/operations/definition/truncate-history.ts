import { parseDuration } from "../../core/duration.js";
import { writeCheckpoint } from "../../delta/checkpoint.js";
import { listLog } from "../../delta/log/log-files.js";
import { tableProperties } from "../../delta/properties.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { Store } from "../../storage/store.js";

const GRACE_PROPERTY = "delta.dropFeatureTruncateHistory.retentionDuration";

/**
 * Makes every version before the snapshot's unreadable, by removing all that a replay could start from.
 *
 * Recent commit files stay, though nothing can be rebuilt from them. A slow writer finds out that it lost
 * a race only from the file that holds its version: were that gone, it would commit into the gap, and its
 * rows would vanish without an error. Spark waits a day for the same reason.
 */
export async function truncateHistory(store: Store, snapshot: Snapshot): Promise<void> {
  await writeCheckpoint(store, snapshot, { classic: true });
  const grace = parseDuration(tableProperties(snapshot.metadata).get(GRACE_PROPERTY) ?? "") ?? Infinity;
  const cutoff = Date.now() - grace;
  const earlier = (await listLog(store, snapshot.location)).filter((file) => file.version < snapshot.version);
  const commits = earlier.filter((file) => file.kind === "commit");
  const firstKept = commits.find((file) => file.version > 0 && file.modifiedAt > cutoff)?.version ?? Infinity;
  // Commits go first: a table under checkpointProtection must never have them without their checkpoints.
  await store.delete(commits.filter((file) => file.version < firstKept).map((file) => file.location));
  await store.delete(earlier.filter((file) => file.kind !== "commit").map((file) => file.location));
}
