// A clone has a new id and history. Its first commit says which versions of its source had the same rows,
// so that a job which had read that far can carry on in the clone.
import { readCommit } from "../../delta/history.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { Store } from "../../storage/store.js";
import { type CloneOrigin, provenanceOf } from "../provenance.js";
import type { TableProgress } from "../runs/record.js";

/** The search for the last commit that changed rows stops after this many, and takes the oldest that it has seen. */
const MOST_COMMITS_SEARCHED = 200;

export async function originOf(
  store: Store,
  { location, metadata, version }: Snapshot,
): Promise<CloneOrigin> {
  let lastExpiry: number | undefined;
  let lastInput = version;
  for (; lastInput > Math.max(0, version - MOST_COMMITS_SEARCHED); lastInput--) {
    const actions = await readCommit(store, location, lastInput);
    if (!actions) break;
    const changesRows = actions.some((action) =>
      "add" in action ? action.add.dataChange : "remove" in action && action.remove.dataChange,
    );
    if (!changesRows) continue;
    if (provenanceOf(actions.find((action) => "commitInfo" in action)?.commitInfo)?.action !== "expire")
      break;
    lastExpiry ??= lastInput;
  }
  return { id: metadata.id, version, lastInput, lastExpiry };
}

/**
 * The version of `table` up to which a job with this progress has read. Undefined if it read another table,
 * unless `table` is a clone of just what it had read. Only a change feed has to report expiries.
 */
export async function versionRead(
  store: Store,
  table: Snapshot,
  { id, version }: TableProgress,
  readsFeed: boolean,
): Promise<number | undefined> {
  if (id === table.metadata.id) return version <= table.version ? version : undefined;
  const first = await readCommit(store, table.location, 0);
  const origin = provenanceOf(first?.find((action) => "commitInfo" in action)?.commitInfo)?.clonedFrom;
  if (origin?.id !== id) return undefined;
  const needed = readsFeed ? (origin.lastExpiry ?? origin.lastInput) : origin.lastInput;
  return version >= needed && version <= origin.version ? 0 : undefined;
}
