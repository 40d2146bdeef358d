import { formatBytes } from "../../core/bytes.js";
import { formatDuration } from "../../core/duration.js";
import { plural } from "../../core/text.js";
import type { CommitInfo } from "../../delta/actions.js";
import { assertWritable } from "../../delta/features.js";
import { readCommit } from "../../delta/history.js";
import { tableProperties } from "../../delta/properties.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot, TableDefinition } from "../../delta/table-state.js";
import type { TableManifest } from "../../manifest/model.js";
import { provenanceOf } from "../../operations/provenance.js";
import { type DeadFiles, findDeadFiles, locationsOf } from "../../operations/vacuum/dead-files.js";
import { deleteDeadFiles } from "../../operations/vacuum/vacuum.js";
import type { Store } from "../../storage/store.js";
import { hazardRaiser } from "../hazards.js";
import type { PlanContext, Task, TaskResult } from "../task.js";
import type { VacuumStep } from "./steps.js";

export interface VacuumInputs {
  readonly snapshot: Snapshot | undefined;
  /** As the plan's earlier steps leave it. */
  readonly definition: TableDefinition;
  /** Earlier steps of the plan may remove files from the table. */
  readonly followsRemovals: boolean;
}

export async function planVacuum(
  context: PlanContext,
  manifest: TableManifest,
  { snapshot, definition, followsRemovals }: VacuumInputs,
): Promise<Task | undefined> {
  assertWritable(definition);
  const retention = tableProperties(definition.metadata).deletedFileRetention;
  // `--as-of` may look back, but a time to come must not expire anything early.
  const now = Math.min(context.runTime, Date.now());
  const dead = snapshot ? await findDeadFiles(context.store, snapshot, retention, now) : undefined;
  // With no retention, what this apply replaces is dead at once, and would keep the next plan from being empty.
  const includesReplaced = followsRemovals && retention === 0;
  if (!dead?.files.length && !includesReplaced) return undefined;

  const step = vacuumStep(manifest, retention, dead, includesReplaced);
  const run = async (commitInfo: CommitInfo): Promise<TaskResult> => {
    const { store } = context;
    const latest = await loadSnapshot(store, manifest.location);
    const listed = new Set([
      ...(dead?.files.map((file) => file.location) ?? []),
      ...(includesReplaced ? await leftByThisApply(store, latest, snapshot?.version ?? -1, commitInfo) : []),
    ]);
    const kept = tableProperties(latest.metadata).deletedFileRetention;
    const stillDead = await findDeadFiles(store, latest, kept, Date.now(), (file) =>
      listed.has(file.location),
    );
    if (stillDead.files.length === 0) return { step: undefined };
    const version = await deleteDeadFiles(store, latest, stillDead.files, commitInfo);
    return { step: vacuumStep(manifest, kept, stillDead, false), version };
  };
  return { step, pins: { files: step.files, includesReplaced }, run };
}

function vacuumStep(
  manifest: TableManifest,
  retention: number,
  dead: DeadFiles | undefined,
  includesReplaced: boolean,
): VacuumStep {
  const files = dead?.files ?? [];
  const bytes = files.reduce((sum, file) => sum + file.size, 0);
  const oldestReadableVersion = includesReplaced || !dead ? null : dead.oldestReadableVersion;
  const listed = files.length > 0 ? [`${plural(files.length, "file")} (${formatBytes(bytes)})`] : [];
  const deleted = [...listed, ...(includesReplaced ? ["the files that the steps above replace"] : [])].join(
    " and ",
  );
  const reach =
    oldestReadableVersion === null
      ? "Only the latest rows stay readable."
      : `Time travel will reach back to version ${oldestReadableVersion}.`;
  return {
    table: manifest.name,
    action: "vacuum",
    reason: retention === 0 ? "no history is kept" : `history is kept for ${formatDuration(retention)}`,
    files: files.map((file) => file.location.slice(manifest.location.length + 1)),
    bytes,
    oldestReadableVersion,
    hazards: [hazardRaiser(manifest.name, [], [])("deletes-files", `Deletes ${deleted} for good. ${reach}`)],
  };
}

/** The files that this apply's commits have removed, and their change files. */
async function leftByThisApply(
  store: Store,
  latest: Snapshot,
  plannedVersion: number,
  commitInfo: CommitInfo,
): Promise<string[]> {
  const applyId = provenanceOf(commitInfo)?.applyId;
  const locations: string[][] = [];
  for (let version = plannedVersion + 1; version <= latest.version; version++) {
    const actions = (await readCommit(store, latest.location, version)) ?? [];
    if (provenanceOf(actions.find((action) => "commitInfo" in action)?.commitInfo)?.applyId !== applyId)
      continue;
    for (const action of actions) {
      if ("remove" in action) locations.push(locationsOf(latest.location, action.remove));
      if ("cdc" in action) locations.push(locationsOf(latest.location, action.cdc));
    }
  }
  return locations.flat();
}
