// A commit's time is its in-commit timestamp where the table has them, and otherwise its file's time.
import { DeltaformError } from "../../core/errors.js";
import type { FileEntry, Store } from "../../storage/store.js";
import type { CommitInfo } from "../actions.js";
import { isFeatureEnabled } from "../features.js";
import { tableProperties } from "../properties.js";
import type { Snapshot } from "../table-state.js";
import { visitJsonActions } from "./json-actions.js";
import { CorruptLogFileError } from "./log-errors.js";
import { type LogFile, listLog } from "./log-files.js";
import { oldestReadableVersion } from "./segment.js";

const HEAD_BYTES = 64 * 1024;

/** The commit files of a listing, with times adjusted to be strictly increasing despite clock skew or copying. */
export function commitsInOrder(files: readonly LogFile[]): LogFile[] {
  let previous = -Infinity;
  return files
    .filter((file) => file.kind === "commit")
    .map((file) => {
      previous = Math.max(file.modifiedAt, previous + 1);
      return { ...file, modifiedAt: previous };
    });
}

/** Empty when the commit has none. Most writers put it first, so the head of a large commit is tried alone. */
export async function readCommitInfo(store: Store, { location, size }: FileEntry): Promise<CommitInfo> {
  const find = (bytes: Uint8Array): CommitInfo | undefined => {
    let found: CommitInfo | undefined;
    visitJsonActions({ location, bytes }, "definition", (action) => {
      if ("commitInfo" in action) found ??= action.commitInfo;
    });
    return found;
  };
  if (size > HEAD_BYTES) {
    const head = await store.read(location, { start: 0, end: HEAD_BYTES });
    const firstLineEnd = head.indexOf(0x0a);
    const found = firstLineEnd > 1 ? find(head.subarray(0, firstLineEnd)) : undefined;
    if (found) return found;
  }
  return find(await store.read(location)) ?? {};
}

/** The first version whose time is its in-commit timestamp; Infinity when the table has them off. */
export function firstInCommitVersion(snapshot: Snapshot): number {
  if (!isFeatureEnabled(snapshot, "inCommitTimestamp")) return Infinity;
  return Number(tableProperties(snapshot.metadata).get("delta.inCommitTimestampEnablementVersion") ?? 0);
}

export function inCommitTimestampOf({ inCommitTimestamp }: CommitInfo, file: FileEntry): number {
  if (typeof inCommitTimestamp === "number") return inCommitTimestamp;
  throw new CorruptLogFileError(file.location, "it lacks the in-commit timestamp that the table requires");
}

/** `commit` is one of `commitsInOrder`. */
export async function commitTime(store: Store, snapshot: Snapshot, commit: LogFile): Promise<number> {
  if (commit.version < firstInCommitVersion(snapshot)) return commit.modifiedAt;
  return inCommitTimestampOf(await readCommitInfo(store, commit), commit);
}

/** The newest of these commits that was made at or before a time. */
export async function newestCommitAt(
  store: Store,
  snapshot: Snapshot,
  commits: readonly LogFile[],
  timestamp: number,
): Promise<LogFile | undefined> {
  // The commits before and after in-commit timestamps began are searched separately. In a copied table, the file
  // times of early commits are later than every in-commit timestamp.
  const boundary = firstInCommitVersion(snapshot);
  const eras = [
    commits.filter(({ version }) => version >= boundary),
    commits.filter(({ version }) => version < boundary),
  ];
  for (const era of eras) {
    let [low, high] = [0, era.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((await commitTime(store, snapshot, era[middle] as LogFile)) <= timestamp) low = middle + 1;
      else high = middle;
    }
    if (low > 0) return era[low - 1];
  }
  return undefined;
}

/** The version that was current at a time. As in Spark, a time after the last commit is refused: its answer could change. */
export async function versionAtTime(store: Store, latest: Snapshot, timestamp: number): Promise<number> {
  const files = await listLog(store, latest.location);
  const oldest = oldestReadableVersion(files) ?? 0;
  const commits = commitsInOrder(files).filter(
    ({ version }) => version >= oldest && version <= latest.version,
  );
  const [first, last] = [commits[0], commits.at(-1)];
  const found = await newestCommitAt(store, latest, commits, timestamp);
  if (found && (found !== last || (await commitTime(store, latest, found)) === timestamp))
    return found.version;

  const describe = async (commit: LogFile): Promise<string> =>
    `${formatTime(await commitTime(store, latest, commit))} (version ${commit.version})`;
  const range =
    first && last
      ? `its commits run from ${await describe(first)} to ${await describe(last)}`
      : "its log holds no commit times";
  throw new DeltaformError(
    "timestamp-out-of-range",
    `${latest.location} has no version at ${formatTime(timestamp)}: ${range}.`,
    {
      fix: "Choose a time in that range, or a version.",
    },
  );
}

function formatTime(timestamp: number): string {
  return new Date(timestamp).toJSON() ?? String(timestamp);
}
