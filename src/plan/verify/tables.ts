// Whether a table is still as a plan saw it. Where it is not, work is either done again or refused as stale.

import type { CatalogEntry } from "../../catalog/catalog.js";
import type { DeltaformError } from "../../core/errors.js";
import { stableHash } from "../../core/hash.js";
import { definitionChanged } from "../../delta/commit/definition-actions.js";
import { fileKey } from "../../delta/log/replay.js";
import type { Snapshot, TableState } from "../../delta/table-state.js";
import { tablesFollowed } from "../../manifest/job/source-tables.js";
import type { JobManifest } from "../../manifest/model.js";
import type { FolderFile } from "../../operations/convert/parquet-folder.js";
import { markOf } from "../../operations/runs/marks.js";
import { stalePlan } from "../../progress/stale-plan.js";
import { isSamePlace } from "../../project/resolve-names.js";
import type { Store } from "../../storage/store.js";
import type { Comparison } from "../definition/observe-definition.js";
import { factsOf } from "../definition/observe-definition.js";
import type { CatalogStep } from "../plan.js";
import type { JobWork, Task } from "../task.js";
import type { ApplyCommits } from "../undo/last-apply.js";
import { commitsOfApply } from "../undo/last-apply.js";

/** Refuses another table in the place of the one that was planned for. */
export function assertSameTable(subject: string, plannedId: string, actual: Snapshot | undefined): void {
  if (actual?.metadata.id !== plannedId)
    throw stalePlan(`${subject} was ${actual ? "replaced" : "removed"} after the plan was made.`);
}

/** Whether a planned change of definition holds for another version of its table too. */
export async function comparisonHolds(
  { snapshot, files }: Comparison,
  actual: Snapshot | undefined,
): Promise<boolean> {
  if (!snapshot || !actual) return snapshot === actual;
  if (definitionChanged(snapshot, actual)) return false;
  if (!files || isAtVersion(snapshot, actual)) return true;
  return stableHash(factsOf(files)) === stableHash(factsOf(await actual.files()));
}

/** Whether rows that were prepared against the planned table can be committed to the table as it now is. */
export async function countedRunHolds(
  { request, target, counted }: JobWork,
  actual: Snapshot,
): Promise<boolean> {
  const onlyAppends = request.job.action.mode === "append" && !counted?.run.batch?.replacesFiles;
  return !definitionChanged(target, actual) && (onlyAppends || (await hasSameFiles(target, actual)));
}

/** Whoever approved a restore did not agree to lose what has been written since. */
export async function assertUnchangedForRestore(
  job: JobManifest,
  planned: Snapshot,
  actual: Snapshot,
): Promise<void> {
  const isSame =
    markOf(actual, job.name)?.version === markOf(planned, job.name)?.version &&
    !definitionChanged(planned, actual) &&
    (await hasSameFiles(planned, actual));
  if (!isSame)
    throw changedSinceRestore(
      job,
      "Stop its other writers, plan again, and review what the restore would undo.",
    );
}

export function changedSinceRestore({ target }: JobManifest, fix?: string): DeltaformError {
  return stalePlan(`Table ${target} has changed since its restore was planned.`, fix);
}

/** The commits that a rollback is to undo. They are gone from a table that was replaced since. */
export async function commitsToUndo(
  store: Store,
  { manifest, apply }: Task<"rollback">["work"],
  actual: Snapshot,
): Promise<ApplyCommits> {
  const commits = await commitsOfApply(store, actual, apply);
  if (commits) return commits;
  throw stalePlan(
    `Table ${manifest.name} was replaced after its rollback was planned.`,
    "Run rollback again, and review the new plan.",
  );
}

export function assertNameUnchanged({ name, location }: CatalogStep, actual: CatalogEntry): void {
  if (actual.isManaged || typeof actual.location !== "string" || !isSamePlace(actual.location, location))
    throw stalePlan(`The name ${name} has been given to another table since the plan was made.`);
}

/** A job that writes back what it read of its own table would undo whatever was committed in between. */
export function hasReadStaleTarget({ request: { job }, target }: JobWork, actual: Snapshot): boolean {
  return tablesFollowed(job.source).some(({ name }) => name === job.target) && !isAtVersion(target, actual);
}

/** A file that arrived after the plan must be in the table too, or a vacuum would delete it. */
export function conversionHolds({ files }: Task<"convert">["work"], actual: readonly FolderFile[]): boolean {
  return stableHash(files) === stableHash(actual);
}

function isAtVersion(planned: TableState, { version }: Snapshot): boolean {
  return "version" in planned && planned.version === version;
}

/** Row ids count too: a commit gives them to a planned clone's files, and prepared work must carry them on. */
async function hasSameFiles(planned: TableState, actual: Snapshot): Promise<boolean> {
  if (isAtVersion(planned, actual)) return true;
  const keysOf = async (table: TableState): Promise<string[]> =>
    (await table.files()).map((file) =>
      [fileKey(actual.location, file), file.baseRowId, file.defaultRowCommitVersion].join("\0"),
    );
  const [seen, live] = [new Set(await keysOf(planned)), await keysOf(actual)];
  return seen.size === live.length && live.every((key) => seen.has(key));
}
