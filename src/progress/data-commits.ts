import pMap from "p-map";
import type { Action, AddFile } from "../delta/actions.js";
import { readCommit } from "../delta/history.js";
import type { Snapshot } from "../delta/table-state.js";
import { provenanceOf } from "../operations/provenance.js";
import { withoutUndone } from "../operations/restore/undone-commits.js";
import type { Store } from "../storage/store.js";

/** A commit that changed rows. Compactions, marks and changes of definition are not among them. */
export interface DataCommit {
  readonly version: number;
  readonly operation: string;
  readonly added: readonly AddFile[];
  /** The paths of those `added` that a later commit removed, so that a vacuum may have deleted them. */
  readonly removedLater: readonly string[];
  /** The same for the files that its change data feed is read from. */
  readonly feedFilesAtRisk: readonly string[];
  /** It updated or deleted rows, rather than only adding some. */
  readonly removesRows: boolean;
  /** The action and job of the deltaform step that made it, if one did. */
  readonly action?: string;
  readonly job?: string;
  readonly restoredVersion?: number;
}

/** The data commits after `version`, oldest first; undefined when the log no longer holds them all. */
export async function dataCommitsAfter(
  store: Store,
  snapshot: Snapshot,
  version: number,
): Promise<DataCommit[] | undefined> {
  const versions = Array.from({ length: snapshot.version - version }, (_, index) => version + 1 + index);
  let expired = false;
  const removed = new Set<string>();
  const read = async (next: number): Promise<[version: number, actions: Action[]]> => {
    const actions = expired ? undefined : await readCommit(store, snapshot.location, next);
    if (!actions) expired = true;
    for (const action of actions ?? []) if ("remove" in action) removed.add(action.remove.path);
    return [next, actions?.filter(bearsOnRows) ?? []];
  };
  const commits = await pMap(versions, read, { concurrency: 16 });
  if (expired) return undefined;
  return withoutUndone(
    commits.flatMap(([next, actions]) => asDataCommit(next, actions, removed)),
    version,
  );
}

function bearsOnRows(action: Action): boolean {
  if ("add" in action) return action.add.dataChange;
  return "remove" in action ? action.remove.dataChange : "cdc" in action || "commitInfo" in action;
}

function asDataCommit(
  version: number,
  actions: readonly Action[],
  everRemoved: ReadonlySet<string>,
): DataCommit[] {
  const added = actions.flatMap((action) => ("add" in action ? action.add : []));
  const removed = actions.flatMap((action) => ("remove" in action ? action.remove.path : []));
  if (added.length + removed.length === 0) return [];
  const feed = actions.flatMap((action) => ("cdc" in action ? action.cdc.path : []));
  const removedLater = added.flatMap(({ path }) => (everRemoved.has(path) ? path : []));
  const commitInfo = actions.find((action) => "commitInfo" in action)?.commitInfo;
  const { action, job, restoredVersion } = provenanceOf(commitInfo) ?? {};
  return [
    {
      version,
      operation: String(commitInfo?.operation ?? "a write"),
      added,
      removedLater,
      feedFilesAtRisk: feed.length > 0 ? feed : [...removed, ...removedLater],
      removesRows: removed.length > 0,
      ...{ action, job, restoredVersion },
    },
  ];
}
