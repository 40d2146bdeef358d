// The executors of maintenance. Each chooses its rows or files again, from the table as the earlier steps left it.
import type { CommitInfo } from "../../delta/actions.js";
import { readCommit } from "../../delta/history.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import { generateSymlinkManifest } from "../../operations/generate-symlink-manifest.js";
import { findOptimizeWork } from "../../operations/optimize/find-work.js";
import { optimizeTable } from "../../operations/optimize/optimize.js";
import { provenanceOf } from "../../operations/provenance.js";
import { findManifestChanges } from "../../operations/symlink-manifest.js";
import { findGarbage } from "../../operations/vacuum/garbage.js";
import { deleteGarbage } from "../../operations/vacuum/vacuum.js";
import { presentHolds } from "../../plan/maintenance/holds.js";
import { countFromLog, expiredRows, expireStep, prepareExpiry } from "../../plan/maintenance/plan-expire.js";
import { countManifests } from "../../plan/maintenance/plan-generate.js";
import { countRewrites } from "../../plan/maintenance/plan-optimize.js";
import { filesLeftBy, vacuumRules, vacuumStep } from "../../plan/maintenance/plan-vacuum.js";
import type { StepResult } from "../../plan/step-result.js";
import type { Task } from "../../plan/task.js";
import { assertWithinPlan, findReviewed } from "../../plan/verify/steps.js";
import type { Store } from "../../storage/store.js";
import type { Execution } from "../execution.js";
import { checksOfStep, NOTHING_TO_DO } from "../execution.js";

export async function executeExpire({ work }: Task<"expire">, execution: Execution): Promise<StepResult> {
  const { store, reviewed, commitInfo } = execution;
  const { manifest, rule, now } = work;
  const snapshot = await loadSnapshot(store, manifest.location);
  const where = expiredRows(snapshot, rule, now);
  const logged = await countFromLog(snapshot, where);
  if (logged === 0) return NOTHING_TO_DO;
  const countsOnly = execution.rehearsal?.countsOnly;
  if (countsOnly && logged !== undefined) return { step: expireStep(manifest, rule, where, logged) };
  const deletion = await prepareExpiry(execution, manifest, snapshot, where);
  try {
    const counted = expireStep(manifest, rule, where, deletion.rows.deleted);
    assertWithinPlan(findReviewed(reviewed, counted), counted);
    if (countsOnly) return deletion.rows.deleted > 0 ? { step: counted } : NOTHING_TO_DO;
    const checks = checksOfStep(execution, manifest.name);
    const written = await deletion.commit({ snapshot, commitInfo, verify: checks.verifier(snapshot) });
    if (written.version === undefined) return NOTHING_TO_DO;
    return {
      step: expireStep(manifest, rule, where, written.rows.deleted),
      version: written.version,
      written,
      checks: checks.verdicts,
    };
  } finally {
    await deletion.close();
  }
}

export async function executeOptimize(
  { step, work }: Task<"optimize">,
  execution: Execution,
): Promise<StepResult> {
  if (execution.rehearsal?.countsOnly) {
    const snapshot = await loadSnapshot(execution.store, work.location);
    const rewrites = countRewrites(await findOptimizeWork(execution, snapshot, work.request));
    return rewrites.files > 0 ? { step: { ...step, rewrites } } : NOTHING_TO_DO;
  }
  const result = await optimizeTable(execution, work.location, work.request, execution.commitInfo);
  const { version, filesAdded, filesRemoved, bytesAdded, bytesRemoved, deletionVectorsRemoved } = result;
  if (version === undefined) return NOTHING_TO_DO;
  const rewrites = {
    files: filesRemoved,
    bytes: bytesRemoved,
    deletionVectors: deletionVectorsRemoved,
    into: filesAdded,
  };
  return {
    step: { ...step, rewrites },
    version,
    written: { filesAdded, filesRemoved, bytesWritten: bytesAdded },
  };
}

export async function executeGenerate(
  { step, work }: Task<"generate">,
  { store, rehearsal }: Execution,
): Promise<StepResult> {
  const latest = await loadSnapshot(store, work.location);
  const manifests = countManifests(
    await (rehearsal ? findManifestChanges : generateSymlinkManifest)(store, latest),
  );
  return manifests.written + manifests.deleted > 0 ? { step: { ...step, manifests } } : NOTHING_TO_DO;
}

/** Deletes only the files that the plan listed and that are still dead. */
export async function executeVacuum(
  { work }: Task<"vacuum">,
  { store, commitInfo, rehearsal }: Execution,
): Promise<StepResult> {
  const { manifest, includesReplaced } = work;
  const latest = await loadSnapshot(store, manifest.location);
  const listed = new Set([
    ...work.files,
    ...(includesReplaced ? await leftByThisApply(store, latest, work.observedVersion, commitInfo) : []),
  ]);
  const rules = vacuumRules(manifest, latest, includesReplaced ? Date.now() : work.now);
  const stillDead = await findGarbage(store, latest, {
    ...rules,
    holds: presentHolds(store, work, latest),
    isListed: (file) => listed.has(file),
  });
  if (!stillDead) return NOTHING_TO_DO;
  if (rehearsal) {
    // Null is how a saved plan says that the files which its own steps replace may go too.
    const step = vacuumStep(manifest, rules.retention, stillDead, false);
    return { step: includesReplaced ? { ...step, oldestReadableVersion: null } : step };
  }
  const { garbage, version } = await deleteGarbage(store, latest, stillDead, { commitInfo });
  return { step: vacuumStep(manifest, rules.retention, garbage, false), version };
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
    locations.push(filesLeftBy(actions, latest.location));
  }
  return locations.flat();
}
