import { readHistory } from "../../delta/history.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { Store } from "../../storage/store.js";
import { type Provenance, provenanceOf } from "../provenance.js";

/** A commit's `commitInfo`, whatever its writer put there, with the version and time that Delta gives it. */
export interface HistoryEntry extends Omit<Provenance, "records" | "action" | "engine"> {
  readonly version: number;
  /** ISO 8601. */
  readonly timestamp: string;
  readonly [field: string]: unknown;
}

/** Newest first. */
export async function tableHistory(store: Store, table: Snapshot, limit?: number): Promise<HistoryEntry[]> {
  const entries: HistoryEntry[] = [];
  for await (const { version, timestamp, commitInfo } of readHistory(store, table, { limit })) {
    const { planId, applyId, job, gitCommit, gitDirty } = provenanceOf(commitInfo) ?? {};
    const own = { version, timestamp: new Date(timestamp).toISOString() };
    const git = gitCommit && { gitCommit, ...(gitDirty && { gitDirty }) };
    // Spread twice: these come first in the output, and no writer's fields of the same name replace them.
    entries.push({ ...own, ...commitInfo, ...own, ...(planId && { planId, applyId, job, ...git }) });
  }
  return entries;
}
