import { pMapIterable } from "p-map";
import type { Action } from "../../delta/actions.js";
import { type HistoryEntry, readCommit, readHistory } from "../../delta/history.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { Store } from "../../storage/store.js";

export interface Commit extends HistoryEntry {
  readonly actions: readonly Action[];
}

/** How far back a cause is looked for. */
export const MAX_COMMITS: number = 5000;

const READ_AHEAD = 8;

/** Whole commits, newest first. It reads only a few ahead of its caller. */
export function commitsBack(store: Store, snapshot: Snapshot): AsyncIterable<Commit> {
  const read = async (entry: HistoryEntry): Promise<Commit> => ({
    ...entry,
    actions: (await readCommit(store, snapshot.location, entry.version)) ?? [],
  });
  return pMapIterable(readHistory(store, snapshot, { limit: MAX_COMMITS }), read, {
    concurrency: READ_AHEAD,
  });
}
