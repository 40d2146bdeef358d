import { DeltaformError } from "../../core/errors.js";
import { type HistoryEntry, readCommit, readHistory } from "../../delta/history.js";
import { listLog } from "../../delta/log/log-files.js";
import { oldestReadableVersion } from "../../delta/log/segment.js";
import { tableProperties } from "../../delta/properties.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { ChangesInput } from "../../engine/source.js";
import type { Store } from "../../storage/store.js";

/** Both ends are included. Times are epoch milliseconds. */
export interface ChangeRange {
  readonly fromVersion?: number;
  readonly fromTimestamp?: number;
  readonly toVersion?: number;
  readonly toTimestamp?: number;
}

/** A stretch of a table's change data feed; by default, all that the log still holds of it. */
export async function changesInput(
  store: Store,
  location: string,
  range: ChangeRange,
): Promise<ChangesInput> {
  for (const end of ["from", "to"] as const) {
    if (range[`${end}Version`] === undefined || range[`${end}Timestamp`] === undefined) continue;
    throw new DeltaformError("bad-range", `The changes cannot run ${end} both a version and a timestamp.`, {
      fix: "Give only one of them.",
    });
  }
  const table = await lastVersion(store, location, range);
  const fromVersion =
    range.fromVersion ??
    (range.fromTimestamp === undefined
      ? await startOfFeed(store, table)
      : await firstVersionSince(store, table, range.fromTimestamp));
  if (fromVersion > table.version) {
    throw new DeltaformError(
      "bad-range",
      `The changes would start after they end, at version ${table.version}.`,
      {
        fix: "Give an earlier start. `deltaform history` lists the versions and their times.",
      },
    );
  }
  return { kind: "changes", table, fromVersion };
}

async function lastVersion(store: Store, location: string, range: ChangeRange): Promise<Snapshot> {
  const { toVersion: version, toTimestamp: timestamp } = range;
  if (timestamp === undefined) return loadSnapshot(store, location, { version });
  // An end time after the last commit is valid, and means the latest version.
  const latest = await loadSnapshot(store, location);
  for await (const last of readHistory(store, latest, { limit: 1 })) {
    if (last.timestamp <= timestamp) return latest;
  }
  return loadSnapshot(store, location, { timestamp });
}

async function firstVersionSince(store: Store, table: Snapshot, time: number): Promise<number> {
  let oldest: HistoryEntry | undefined;
  for await (const commit of readHistory(store, table)) {
    if (commit.timestamp <= time) return commit.version + (commit.timestamp < time ? 1 : 0);
    oldest = commit;
  }
  if (oldest?.version === 0) return 0;
  // Commits that have left the log may have come after that time.
  const start = oldest
    ? `starts at ${new Date(oldest.timestamp).toISOString()} (version ${oldest.version})`
    : "holds no commits";
  throw new DeltaformError(
    "history-expired",
    `The changes of ${table.location} since ${new Date(time).toISOString()} cannot all be read: its log ${start}.`,
    { fix: "Start at a time or version that the table's history still lists." },
  );
}

/** The version that last turned the feed on, or the oldest that can still be read. */
async function startOfFeed(store: Store, table: Snapshot): Promise<number> {
  const files = await listLog(store, table.location);
  const floor = oldestReadableVersion(files) ?? 0;
  const logged = new Set(
    files.filter(({ kind, version }) => kind === "commit" && version >= floor).map(({ version }) => version),
  );
  let start = table.version;
  let oldest = table.version;
  for (let version = table.version; logged.has(version); version--) {
    const actions = (await readCommit(store, table.location, version)) ?? [];
    const metadata = actions.find((action) => "metaData" in action)?.metaData;
    if (metadata && !tableProperties(metadata).changeDataFeed) return start;
    if (metadata) start = version;
    oldest = version;
  }
  if (oldest === start) return start;
  // The commit that set the oldest versions' properties has left the log; a checkpoint has them.
  const first = await loadSnapshot(store, table.location, { version: oldest });
  return tableProperties(first.metadata).changeDataFeed ? oldest : start;
}
