// Whether a table is still as a saved plan pinned it, which is by digests and not by a snapshot.

import { DeltaformError } from "../../core/errors.js";
import { readHistory } from "../../delta/history.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { Provenance } from "../../operations/provenance.js";
import { provenanceOf } from "../../operations/provenance.js";
import { stalePlan } from "../../progress/stale-plan.js";
import type { Store } from "../../storage/store.js";
import { definitionHashes } from "../plan-id.js";
import type { TablePin, TableStatePin } from "../saved/format.js";

export interface OwnCommit extends Provenance {
  readonly version: number;
}

/** The commits that earlier applies of the plan made, newest first. */
export async function findOwnCommits(
  store: Store,
  planId: string,
  { state }: TablePin,
  snapshot: Snapshot | undefined,
): Promise<OwnCommit[]> {
  const fromVersion = (state?.version ?? -1) + 1;
  if (!snapshot || snapshot.version < fromVersion) return [];
  const own: OwnCommit[] = [];
  for await (const { version, commitInfo } of readHistory(store, snapshot, { fromVersion })) {
    const provenance = provenanceOf(commitInfo);
    if (provenance?.planId === planId) own.push({ ...provenance, version });
  }
  return own;
}

/** Refuses a table whose definition is neither the pinned one nor what the plan's own commits made of it. */
export async function assertAsPinned(
  store: Store,
  { name, state }: TablePin,
  snapshot: Snapshot | undefined,
  own: readonly OwnCommit[],
): Promise<void> {
  if (!snapshot) {
    if (state) throw stalePlan(`Table ${name} was there when the plan was made, and is not there now.`);
    return;
  }
  if (!state && own.at(-1)?.version !== 0)
    throw stalePlan(`Table ${name} has been created since the plan was made.`);
  const { location } = snapshot;
  const [last] = own;
  const left = last && (await loadSnapshot(store, location, { version: last.version }));
  const expected = left ? pinState(left) : state;
  if (expected?.id !== snapshot.metadata.id)
    throw stalePlan(`Table ${name} has been replaced since the plan was made: it has another id.`);
  if (snapshot.version < expected.version) {
    throw stalePlan(
      `Table ${name} is at version ${snapshot.version}, behind the version ${expected.version} that was planned.`,
    );
  }
  const changed = changedParts(expected, snapshot);
  if (changed.length === 0) return;
  const cause = await findCause(store, expected, snapshot);
  throw stalePlan(`The ${changed.join(" and ")} of ${name} changed after the plan was made${cause}.`);
}

export function pinState(snapshot: Snapshot): TableStatePin {
  return { id: snapshot.metadata.id, version: snapshot.version, definition: definitionHashes(snapshot) };
}

function changedParts({ definition }: TableStatePin, snapshot: Snapshot): string[] {
  const present = definitionHashes(snapshot);
  return Object.keys(definition).filter((part) => definition[part] !== present[part]);
}

/** Names a commit that took the definition away from the expected one, if the log still tells. */
async function findCause(store: Store, expected: TableStatePin, latest: Snapshot): Promise<string> {
  try {
    let [before, after] = [expected.version, latest];
    while (after.version - before > 1) {
      const version = Math.floor((before + after.version) / 2);
      const middle = await loadSnapshot(store, latest.location, { version });
      if (changedParts(expected, middle).length > 0) after = middle;
      else before = version;
    }
    for await (const { version, commitInfo } of readHistory(store, after, { fromVersion: after.version }))
      return `, in version ${version} (${commitInfo.operation ?? "no operation given"})`;
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
  }
  return "";
}
