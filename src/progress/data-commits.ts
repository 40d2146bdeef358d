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
  const summarise = async (next: number): Promise<DataCommit[]> => {
    const actions = expired ? undefined : await readCommit(store, snapshot.location, next);
    if (!actions) expired = true;
    return actions ? asDataCommit(next, actions) : [];
  };
  const commits = await pMap(versions, summarise, { concurrency: 16 });
  return expired ? undefined : withoutUndone(commits.flat(), version);
}

function asDataCommit(version: number, actions: readonly Action[]): DataCommit[] {
  const added = actions.flatMap((action) => ("add" in action && action.add.dataChange ? [action.add] : []));
  const removesRows = actions.some((action) => "remove" in action && action.remove.dataChange);
  if (added.length === 0 && !removesRows) return [];
  const commitInfo = actions.find((action) => "commitInfo" in action)?.commitInfo;
  const { action, job, restoredVersion } = provenanceOf(commitInfo) ?? {};
  return [
    {
      version,
      operation: String(commitInfo?.operation ?? "a write"),
      added,
      removesRows,
      action,
      job,
      restoredVersion,
    },
  ];
}
