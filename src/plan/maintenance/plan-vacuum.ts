import { formatBytes, totalSize } from "../../core/bytes.js";
import { formatDuration } from "../../core/duration.js";
import { plural } from "../../core/text.js";
import type { Action } from "../../delta/actions.js";
import { assertWritable, isFeatureEnabled } from "../../delta/features.js";
import { readCommit } from "../../delta/history.js";
import { tableProperties } from "../../delta/properties.js";
import type { TableDefinition } from "../../delta/table-state.js";
import type { TableManifest } from "../../manifest/model.js";
import { locationsOf } from "../../operations/vacuum/file-history.js";
import { filesOf, findGarbage, type Garbage, type VacuumRules } from "../../operations/vacuum/garbage.js";
import { joinLocation, pathBelow } from "../../storage/location.js";
import { hazardRaiser } from "../hazards.js";
import type { Step, VacuumStep } from "../plan.js";
import { traitsOf } from "../step-traits.js";
import type { Task } from "../task.js";
import { possibleClones } from "./clone-holds.js";
import { plannedHolds } from "./holds.js";
import { expiryTime, type MaintainedTable, ownSteps, retentionOf } from "./inputs.js";

export async function planVacuum(maintained: MaintainedTable): Promise<Task | undefined> {
  const { context, manifest, snapshot, state, filesChange } = maintained;
  if (!manifest.retention.vacuum) return undefined;
  assertWritable(state);
  const { store } = context;
  const reviewed = maintained.remaining?.steps.find((step) => step.action === "vacuum");
  const mayIncludeReplaced = !reviewed || reviewed.oldestReadableVersion === null;
  const rules = {
    ...vacuumRules(manifest, state, reviewed && mayIncludeReplaced ? Date.now() : expiryTime(context)),
    isListed: reviewed && (await listedBy(reviewed, maintained)),
  };
  const garbage =
    snapshot && (await findGarbage(store, snapshot, { ...rules, holds: plannedHolds(maintained, snapshot) }));
  // With no retention, what this apply replaces is dead at once, and would keep the next plan from being empty.
  const includesReplaced =
    mayIncludeReplaced &&
    rules.retention === 0 &&
    filesChange &&
    ownSteps(maintained).some((step) => mayLeaveFiles(step, maintained));
  if (!garbage && !includesReplaced) return undefined;

  const step = vacuumStep(manifest, rules.retention, garbage, includesReplaced);
  const { project } = maintained;
  const work = {
    ...{ project, manifest, includesReplaced },
    possibleClones: await possibleClones(context, project),
    files: garbage ? filesOf(garbage).map((file) => file.location) : [],
    now: rules.now,
    observedVersion: snapshot?.version ?? -1,
  };
  return { kind: "vacuum", step, work, idInputs: { files: step.files, includesReplaced } };
}

/** The files that a saved plan's vacuum showed, and those that its steps replaced before it was cut off. */
async function listedBy(
  { files, oldestReadableVersion }: VacuumStep,
  { context, manifest: { location }, remaining }: MaintainedTable,
): Promise<(file: string) => boolean> {
  const listed = new Set(files.flatMap((path) => [path, joinLocation(location, path)]));
  for (const version of oldestReadableVersion === null ? (remaining?.ownVersions ?? []) : []) {
    const actions = (await readCommit(context.store, location, version)) ?? [];
    for (const file of filesLeftBy(actions, location)) listed.add(file);
  }
  return (file) => listed.has(file);
}

export function vacuumRules(manifest: TableManifest, table: TableDefinition, now: number): VacuumRules {
  const properties = tableProperties(table.metadata);
  const retention = retentionOf(manifest, table);
  // The log outlives the files, whatever another writer has set: it is what tells which of them to keep.
  const logRetention = Math.max(properties.logRetention, retention);
  return { now, retention, ...(properties.isOn("delta.enableExpiredLogCleanup") && { logRetention }) };
}

/** Whether the step may remove files from the table, or write change files. */
function mayLeaveFiles(step: Step, { project, state }: MaintainedTable): boolean {
  const replacesLoads = (name: string): boolean =>
    project.jobs.some((job) => job.name === name && job.changedFiles === "replace");
  if (step.action === "redefine") return false;
  if (!("rows" in step)) return traitsOf(step).commits && !traitsOf(step).createsTable;
  if (step.rows === null) return step.action !== "append" || replacesLoads(step.job);
  const writesFeed = step.action !== "append" && isFeatureEnabled(state, "changeDataFeed");
  return step.rows.updated + step.rows.deleted > 0 || step.action === "restore" || writesFeed;
}

export function vacuumStep(
  manifest: TableManifest,
  retention: number,
  garbage: Garbage | undefined,
  includesReplaced: boolean,
): VacuumStep {
  const files = garbage ? filesOf(garbage) : [];
  const bytes = totalSize(files);
  const oldestReadableVersion = includesReplaced || !garbage ? null : garbage.oldestReadableVersion;
  const deleted = [
    ...(files.length > 0 ? [`${plural(files.length, "file")} (${formatBytes(bytes)})`] : []),
    ...(includesReplaced ? ["the files that the steps above replace"] : []),
  ];
  const reach =
    oldestReadableVersion === null
      ? "Only the latest rows stay readable."
      : `Time travel will reach back to version ${oldestReadableVersion}.`;
  const message = `Deletes ${deleted.join(" and ")} for good. ${reach}`;
  return {
    table: manifest.name,
    action: "vacuum",
    reason: retention === 0 ? "no history is kept" : `history is kept for ${formatDuration(retention)}`,
    files: files.map(({ location }) => pathBelow(manifest.location, location) ?? location),
    bytes,
    logFiles: garbage?.log?.files.length ?? 0,
    recordFiles: garbage?.runs.length ?? 0,
    oldestReadableVersion,
    hazards: [hazardRaiser(manifest.name, [], [])("deletes-files", message)],
  };
}

/** The files that a commit leaves dead: those that it removes, and its change files. */
export function filesLeftBy(actions: readonly Action[], table: string): string[] {
  return actions.flatMap((action) => {
    if ("remove" in action) return locationsOf(table, action.remove);
    return "cdc" in action ? locationsOf(table, action.cdc) : [];
  });
}
