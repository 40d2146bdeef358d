// All that a vacuum would delete, and what stays readable afterwards. Nothing here writes.
import { compareText } from "../../core/text.js";
import { assertWritable } from "../../delta/features.js";
import { listLog } from "../../delta/log/log-files.js";
import { oldestReadableVersion } from "../../delta/log/segment.js";
import { type ExpiredLog, findExpiredLog } from "../../delta/log-cleanup.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import { pathBelow } from "../../storage/location.js";
import type { FileEntry, Store } from "../../storage/store.js";
import { findDeadFiles } from "./dead-files.js";
import { FileHistory, type Removal } from "./file-history.js";
import { findExpiredRuns } from "./run-files.js";
import { listTableFiles } from "./table-files.js";

/** What clones and incremental readers need of a table beyond its retention. Called only if there is something to delete. */
export interface Holds {
  /** The locations to keep. `candidates` are the files that would otherwise be deleted. */
  files(candidates: ReadonlySet<string>): Promise<Iterable<string>>;
  /** The oldest version to keep in the log. Those before `expiredBefore` would otherwise be deleted. */
  version(expiredBefore: number): Promise<number>;
}

export interface VacuumRules {
  /** Epoch milliseconds. */
  readonly now: number;
  /** Milliseconds for which removed files are kept. */
  readonly retention: number;
  /** The same for the log. Without it, the log and the run records are left alone. */
  readonly logRetention?: number;
  readonly holds?: Holds;
  /** Limits the vacuum to the files that a plan has shown. */
  readonly isListed?: (location: string) => boolean;
}

export interface Garbage {
  /** Data files, deletion vectors and change files. */
  readonly data: readonly FileEntry[];
  readonly log: ExpiredLog | undefined;
  /** Run records, and the `.pin` files that link them to their commits. */
  readonly runs: readonly FileEntry[];
  /** From this version on, every version keeps both its log and its files. */
  readonly oldestReadableVersion: number;
}

/** Undefined when there is nothing to delete. */
export async function findGarbage(
  store: Store,
  snapshot: Snapshot,
  rules: VacuumRules,
): Promise<Garbage | undefined> {
  assertWritable(snapshot);
  const { now, retention, holds, isListed = () => true } = rules;
  const history = new FileHistory(store, snapshot);
  const present = await listTableFiles(store, snapshot);
  const heldFiles = async (candidates: ReadonlySet<string>): Promise<Iterable<string>> =>
    holds?.files(candidates) ?? [];
  const dead = await findDeadFiles(snapshot, present, history, { now, retention, heldFiles });
  const data = dead.filter(({ location }) => isListed(location));
  const log = await findLogToCut(store, snapshot, rules);
  if (data.length === 0 && !log) return undefined;

  const oldest = log && (await loadSnapshot(store, snapshot.location, { version: log.oldestVersion }));
  const runs = (oldest ? await findExpiredRuns(store, oldest) : [])
    .filter(({ location }) => isListed(location))
    .sort((left, right) => compareText(left.location, right.location));

  const remaining = new Set(present.map(({ location }) => location));
  for (const { location } of data) remaining.delete(location);
  // A shallow clone's source may delete a shared file once the clone's own retention no longer covers it.
  const isLost = ({ locations, removedAt }: Removal): boolean =>
    locations.some((location) =>
      pathBelow(snapshot.location, location) === undefined
        ? removedAt <= now - retention
        : !remaining.has(location),
    );
  const floor = log?.oldestVersion ?? oldestReadableVersion(await listLog(store, snapshot.location));
  return {
    data,
    log,
    runs,
    oldestReadableVersion: await history.oldestWithout(isLost, floor ?? snapshot.version),
  };
}

export function filesOf({ data, log, runs }: Garbage): FileEntry[] {
  return [...data, ...(log?.files ?? []), ...runs];
}

async function findLogToCut(
  store: Store,
  snapshot: Snapshot,
  { now, logRetention, holds, isListed }: VacuumRules,
): Promise<ExpiredLog | undefined> {
  if (logRetention === undefined) return undefined;
  let expired = await findExpiredLog(store, snapshot, { now, retention: logRetention });
  const held = expired && (await holds?.version(expired.oldestVersion));
  if (expired && held !== undefined && held < expired.oldestVersion) {
    expired = await findExpiredLog(store, snapshot, { now, keepFromVersion: held });
  }
  const files = expired?.files.filter(({ location }) => isListed?.(location) ?? true) ?? [];
  return expired && files.length > 0 ? { ...expired, files } : undefined;
}
