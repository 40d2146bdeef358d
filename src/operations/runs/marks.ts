import type { SetTransaction } from "../../delta/actions.js";
import type { Snapshot } from "../../delta/table-state.js";

const PREFIX = "deltaform:";

/** The `txn` action of the job's last run on this table. */
export function markOf(snapshot: Snapshot | undefined, job: string): SetTransaction | undefined {
  return snapshot?.transactions.get(PREFIX + job);
}

export function nextMark(snapshot: Snapshot | undefined, job: string): SetTransaction {
  return {
    appId: PREFIX + job,
    version: (markOf(snapshot, job)?.version ?? 0n) + 1n,
    lastUpdated: Date.now(),
  };
}

/** Every job that has ever run on this table. */
export function markedJobs(snapshot: Snapshot): string[] {
  return [...snapshot.transactions.keys()]
    .filter((appId) => appId.startsWith(PREFIX))
    .map((appId) => appId.slice(PREFIX.length))
    .sort();
}
