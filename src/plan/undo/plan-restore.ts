// Job mode `restore`.
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { JobManifest } from "../../manifest/model.js";
import type { RestoreAction } from "../../operations/job-action.js";
import type { PreparedRestore } from "../../operations/restore/prepare-restore.js";
import { prepareRestore } from "../../operations/restore/prepare-restore.js";
import { markOf } from "../../operations/runs/marks.js";
import type { RunLog } from "../../operations/runs/run-log.js";
import { decideRun, type Run } from "../../progress/decide-run.js";
import type { JobRequest } from "../../progress/job-context.js";
import { readJobProgress } from "../../progress/job-progress.js";
import { assertMarksLast } from "../../progress/progress-conflicts.js";
import type { Store } from "../../storage/store.js";
import type { PlanContext } from "../context.js";
import { hazardRaiser } from "../hazards.js";
import { brokenGuards } from "../jobs/guards.js";
import type { JobStep } from "../plan.js";
import { type FirstStep, ProjectedRuns, uncommittedSnapshot } from "../projection.js";
import { countRows, restoreEffects } from "./restore-effects.js";

export interface DueRestore {
  readonly request: JobRequest;
  readonly to: RestoreAction;
  readonly run: Run;
}

interface RestorePreview {
  readonly step: JobStep;
  readonly diagnostics: readonly Diagnostic[];
}

/** Undefined for another mode, and for a restore that is done or only has to be recorded. */
export async function findDueRestore(
  store: Store,
  request: JobRequest,
  runs: RunLog | undefined,
): Promise<DueRestore | undefined> {
  const { action } = request.job;
  if (action.mode !== "restore") return undefined;
  const jobContext = { ...request, store };
  const run = await decideRun(jobContext, await readJobProgress(jobContext, runs), undefined);
  return run?.movesRows ? { request, to: action, run } : undefined;
}

export async function planRestore(context: PlanContext, due: DueRestore, runs: RunLog): Promise<FirstStep> {
  const { job, definition } = due.request;
  const restore = await prepareRestoreJob(context.store, due, runs.snapshot);
  const preview = await previewRestore(context, due, restore);
  const { current, earlier, added, removed } = restore;
  const restored = uncommittedSnapshot(current.location, restore.definition, await earlier.files());
  return {
    task: {
      kind: "restore",
      step: preview.step,
      work: { request: due.request, planned: current },
      idInputs: { definition, mark: markOf(current, job.name)?.version, version: earlier.version },
    },
    runs: new ProjectedRuns(context.store, restored, restore.progress, runs),
    changesRows: added.length + removed.length > 0,
    diagnostics: preview.diagnostics,
  };
}

export async function prepareRestoreJob(
  store: Store,
  { request: { job }, to, run }: DueRestore,
  current: Snapshot,
): Promise<PreparedRestore> {
  const restore = await prepareRestore(store, current, to, { keepRestores: true });
  assertMarksLast(job, { ...current, ...restore.definition });
  const record = { ...run.record, restoredVersion: restore.earlier.version };
  return { ...restore, progress: new Map(restore.progress).set(job.name, record) };
}

export async function previewRestore(
  context: PlanContext,
  due: DueRestore,
  restore: PreparedRestore,
): Promise<RestorePreview> {
  const { job } = due.request;
  const { current, earlier } = restore;
  const effects = await restoreEffects(
    context,
    restore,
    hazardRaiser(job.target, job.allow, context.approvals),
  );
  const { rows } = effects;
  const targetRows = async (): Promise<number> =>
    (await countRows(context, current, await current.files())) ?? 0;
  const diagnostics =
    rows && context.preview
      ? await brokenGuards(job, { operation: { rows, targetRows }, sourceRows: 0 })
      : [];
  if (!rows && context.preview && job.guards.maxDeleted) {
    const message = `Job "${job.name}" has guards.maxDeleted, but the rows that it would delete cannot be read to count them.`;
    const fix = "Remove the guard to restore all the same.";
    diagnostics.push({ severity: "error", code: "guard-failed", message, fix, ...job.at("guards") });
  }
  const step: JobStep = {
    table: job.target,
    job: job.name,
    action: "restore",
    reason: due.run.reason,
    source: `version ${earlier.version}`,
    ...effects,
    ...(diagnostics.length > 0 && { blocked: true }),
  };
  return { step, diagnostics };
}

/** `other` is a restore of the same table that is already in the plan. */
export function assertRestoreComesFirst(
  job: JobManifest,
  other: JobManifest | undefined,
  isPlanned: (job: string) => boolean,
): void {
  if (other) {
    throw new DeltaformError(
      "several-restores",
      `Jobs "${other.name}" and "${job.name}" would both restore "${job.target}", and one would undo the other.`,
      { fix: "Remove one of them." },
    );
  }
  const later = job.dependsOn.find((name) => !isPlanned(name));
  if (later === undefined) return;
  throw new DeltaformError(
    "restore-order",
    `Job "${job.name}" depends on "${later}", which needs "${job.target}". A restore comes before all else on its table.`,
    {
      fix: `Remove "${later}" from dependsOn. To run it first, apply with --target ${later}.`,
      position: job.at("dependsOn"),
    },
  );
}

export function nothingToRestore(job: JobManifest): DeltaformError {
  return new DeltaformError(
    "nothing-to-restore",
    `Job "${job.name}" restores "${job.target}", which does not exist yet and so has no earlier version.`,
    { fix: "Remove the job, or set `startFrom: now` to count it as done wherever it has not run." },
  );
}
