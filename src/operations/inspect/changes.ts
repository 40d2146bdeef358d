import { DeltaformError } from "../../core/errors.js";
import { listCommits, readCommit, readHistory } from "../../delta/history.js";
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
  // "Up to noon" is a fair question even when the last commit was in the morning.
  const latest = await loadSnapshot(store, location);
  const isPastEnd = (await firstVersionSince(store, latest, timestamp + 1)) > latest.version;
  return isPastEnd ? latest : loadSnapshot(store, location, { timestamp });
}

async function firstVersionSince(store: Store, table: Snapshot, time: number): Promise<number> {
  let first = table.version + 1;
  for await (const { version, timestamp } of readHistory(store, table)) {
    if (timestamp < time) break;
    first = version;
  }
  return first;
}

/** The version that last turned the feed on, or the oldest that the log holds. */
async function startOfFeed(store: Store, table: Snapshot): Promise<number> {
  const logged = new Set((await listCommits(store, table.location)).map((commit) => commit.version));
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
