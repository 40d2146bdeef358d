import type { Snapshot } from "../../delta/table-state.js";
import type { TableManifest } from "../../manifest/model.js";
import { provenanceOf } from "../../operations/provenance.js";
import { markedJobs } from "../../operations/runs/marks.js";
import type { Store } from "../../storage/store.js";
import { commitsBack } from "./commits.js";
import { causeOf, type Drift } from "./report.js";

/** Others' commits that changed rows: since the time `since`, or else since a job last ran on the table. */
export async function dataDrift(
  store: Store,
  { name }: TableManifest,
  snapshot: Snapshot,
  since: number | undefined,
): Promise<Drift[]> {
  // The rows that a table was adopted with are no drift.
  if (since === undefined && markedJobs(snapshot).length === 0) return [];
  const found: Drift[] = [];
  for await (const commit of commitsBack(store, snapshot)) {
    const { planId, records, action } = provenanceOf(commit.commitInfo) ?? {};
    // A redefinition has a record too, but is no run.
    const isRun = records !== undefined && action !== "redefine";
    if (since === undefined ? isRun : commit.timestamp < since) break;
    if (planId !== undefined) continue;
    const filesAdded = commit.actions.filter((action) => "add" in action && action.add.dataChange).length;
    const filesRemoved = commit.actions.filter(
      (action) => "remove" in action && action.remove.dataChange,
    ).length;
    if (filesAdded + filesRemoved > 0)
      found.push({ table: name, kind: "data", filesAdded, filesRemoved, commit: causeOf(commit) });
  }
  return found;
}
