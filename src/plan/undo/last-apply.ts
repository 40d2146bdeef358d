// What the tables' logs say of the last apply. There is no other record of it.
import { DAY } from "../../core/duration.js";
import { DeltaformError } from "../../core/errors.js";
import type { Action } from "../../delta/actions.js";
import { ROW_TRACKING_DOMAIN } from "../../delta/commit/row-ids.js";
import { type HistoryEntry, readCommit, readHistory } from "../../delta/history.js";
import type { Snapshot } from "../../delta/table-state.js";
import { provenanceOf } from "../../operations/provenance.js";
import type { Store } from "../../storage/store.js";
import { traitsOfLogged } from "../step-traits.js";

export interface Apply {
  readonly id: string;
  /** Of its newest commit, in epoch milliseconds. */
  readonly time: number;
}

/** What one apply did to one table. */
export interface ApplyCommits {
  readonly firstVersion: number;
  readonly lastVersion: number;
  readonly jobs: readonly string[];
  readonly isRolledBack: boolean;
}

/** An apply's commits are looked for this far back from its last. */
const LONGEST_APPLY = 7 * DAY;

/** The newest apply that changed the contents of this table. A rollback is not one. */
export async function lastApplyOn(store: Store, table: Snapshot): Promise<Apply | undefined> {
  for await (const entry of readHistory(store, table)) {
    const id = applyOf(entry);
    if (id !== undefined) return { id, time: timeOf(entry) };
  }
  return undefined;
}

/** Undefined for a table that the apply left alone. */
export async function commitsOfApply(
  store: Store,
  table: Snapshot,
  apply: Apply,
): Promise<ApplyCommits | undefined> {
  const versions: number[] = [];
  let isRolledBack = false;
  const jobs = new Set<string>();
  for await (const entry of readHistory(store, table)) {
    const { applyId, rollbackOf, job } = provenanceOf(entry.commitInfo) ?? {};
    // Only the times of commits that deltaform made are trusted to end the search.
    if (applyId !== undefined && applyId !== apply.id && timeOf(entry) < apply.time - LONGEST_APPLY) break;
    isRolledBack ||= rollbackOf === apply.id;
    if (applyOf(entry) !== apply.id) continue;
    versions.push(entry.version);
    if (typeof job === "string") jobs.add(job);
  }
  const [lastVersion, firstVersion] = [versions[0], versions.at(-1)];
  if (firstVersion === undefined || lastVersion === undefined) return undefined;
  return { firstVersion, lastVersion, isRolledBack, jobs: [...jobs].sort() };
}

/** Whether log clean-up may have removed the apply's commits to this table. */
export async function hasForgotten(store: Store, table: Snapshot, apply: Apply): Promise<boolean> {
  for await (const entry of readHistory(store, table)) {
    if (entry.version === 0 || timeOf(entry) <= apply.time) return false;
  }
  return true;
}

/** Refuses to undo another writer's changes. Their compactions and vacuums do not count. */
export async function assertOnlyWriter(
  store: Store,
  name: string,
  table: Snapshot,
  apply: Apply,
  version: number,
): Promise<void> {
  for await (const entry of readHistory(store, table, { fromVersion: version + 1 })) {
    if (provenanceOf(entry.commitInfo)?.applyId === apply.id) continue;
    if ((await readCommit(store, table.location, entry.version))?.every(isHarmless)) continue;
    const { operation = "a commit", engineInfo } = entry.commitInfo;
    const writer = typeof engineInfo === "string" ? `, by ${engineInfo}` : "";
    throw new DeltaformError(
      "written-since",
      `Someone else has written to ${name} since the apply began: version ${entry.version} (${operation}${writer}). A rollback would undo that too.`,
      {
        fix: `To go back all the same, apply a job with \`mode: restore\` and \`restore: { version: ${version} }\`.`,
      },
    );
  }
}

function isHarmless(action: Action): boolean {
  if ("add" in action) return !action.add.dataChange;
  if ("remove" in action) return !action.remove.dataChange;
  return (
    "commitInfo" in action ||
    ("domainMetadata" in action && action.domainMetadata.domain === ROW_TRACKING_DOMAIN)
  );
}

function applyOf({ commitInfo }: HistoryEntry): string | undefined {
  const { applyId, rollbackOf, action } = provenanceOf(commitInfo) ?? {};
  return typeof applyId === "string" &&
    rollbackOf === undefined &&
    traitsOfLogged(action)?.changesContents !== false
    ? applyId
    : undefined;
}

/** The writer's own time, which unlike the file's survives copying and compares across stores. */
function timeOf({ commitInfo, timestamp }: HistoryEntry): number {
  return typeof commitInfo.timestamp === "number" ? commitInfo.timestamp : timestamp;
}
