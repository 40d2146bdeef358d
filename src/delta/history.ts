// Reads individual commits, and the table's history.
import { pMapIterable } from "p-map";
import { readIfPresent, type Store } from "../storage/store.js";
import type { Action, CommitInfo } from "./actions.js";
import {
  commitsInOrder,
  firstInCommitVersion,
  inCommitTimestampOf,
  readCommitInfo,
} from "./log/commit-times.js";
import type { JsonLogFile } from "./log/json-actions.js";
import { visitJsonActions } from "./log/json-actions.js";
import { type LogFile, listLog, logFileLocation } from "./log/log-files.js";
import type { Snapshot } from "./table-state.js";

const READ_AHEAD = 4;

export interface HistoryEntry {
  readonly version: number;
  /** Epoch milliseconds. Time travel uses this time. */
  readonly timestamp: number;
  /** Empty when the writer left none. */
  readonly commitInfo: CommitInfo;
}

/** The actions of one commit; undefined when the log does not hold it. */
export async function readCommit(
  store: Store,
  location: string,
  version: number,
): Promise<Action[] | undefined> {
  const file = logFileLocation(location, version, "json");
  const bytes = await readIfPresent(store, file);
  return bytes && parseCommit({ location: file, bytes });
}

export function parseCommit(file: JsonLogFile): Action[] {
  const actions: Action[] = [];
  visitJsonActions(file, undefined, (action) => {
    if (!("sidecar" in action)) actions.push(action);
  });
  return actions;
}

/** The commit files still in the log, oldest first. Their times are adjusted to rise strictly. */
export async function listCommits(
  store: Store,
  location: string,
): Promise<{ version: number; modifiedAt: number }[]> {
  return commitsInOrder(await listLog(store, location)).map(({ version, modifiedAt }) => ({
    version,
    modifiedAt,
  }));
}

/** The commits up to the snapshot's, newest first, back to `fromVersion` inclusive. It reads only a few ahead of its caller. */
export async function* readHistory(
  store: Store,
  snapshot: Snapshot,
  options: { readonly limit?: number; readonly fromVersion?: number } = {},
): AsyncIterable<HistoryEntry> {
  const { limit = Infinity, fromVersion = 0 } = options;
  const commits = commitsInOrder(await listLog(store, snapshot.location))
    .filter(({ version }) => version >= fromVersion && version <= snapshot.version)
    .reverse()
    .slice(0, limit);
  const boundary = firstInCommitVersion(snapshot);
  const read = async (commit: LogFile): Promise<HistoryEntry> => {
    const commitInfo = await readCommitInfo(store, commit);
    const timestamp =
      commit.version >= boundary ? inCommitTimestampOf(commitInfo, commit) : commit.modifiedAt;
    return { version: commit.version, timestamp, commitInfo };
  };
  yield* pMapIterable(commits, read, { concurrency: READ_AHEAD });
}
