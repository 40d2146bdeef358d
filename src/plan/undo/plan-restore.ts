// Job mode `restore`.
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import type { CommitInfo } from "../../delta/actions.js";
import { definitionChanged } from "../../delta/commit/commit.js";
import { fileKey } from "../../delta/log/replay.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { JobManifest } from "../../manifest/model.js";
import type { RestoreAction } from "../../operations/job-action.js";
import { withProvenance } from "../../operations/provenance.js";
import {
  commitRestore,
  type PreparedRestore,
  prepareRestore,
} from "../../operations/restore/restore-table.js";
import { markOf } from "../../operations/runs/marks.js";
import { RunLog } from "../../operations/runs/run-log.js";
import { decideRun, type Run } from "../../progress/decide-run.js";
import type { JobContext } from "../../progress/job-context.js";
import { readJobProgress } from "../../progress/job-progress.js";
import { assertMarksLast } from "../../progress/progress-conflicts.js";
import { hazardRaiser, refuseBlocked } from "../hazards.js";
import { brokenGuards } from "../jobs/guards.js";
import type { JobStep } from "../plan.js";
import { type FirstStep, ProjectedRuns, uncommittedSnapshot } from "../projection.js";
import type { PlanContext, TaskResult } from "../task.js";
import { countRows, restoreEffects } from "./restore-effects.js";

export interface DueRestore {
  readonly jobContext: JobContext;
  readonly to: RestoreAction;
  readonly run: Run;
}

interface Preview {
  readonly step: JobStep;
  readonly diagnostics: readonly Diagnostic[];
}

/** Undefined for another mode, and for a restore that is done or only has to be recorded. */
export async function findDueRestore(
  jobContext: JobContext,
  runs: RunLog | undefined,
): Promise<DueRestore | undefined> {
  const { action } = jobContext.job;
  if (action.mode !== "restore") return undefined;
  const run = await decideRun(jobContext, await readJobProgress(jobContext, runs), undefined);
  return run?.movesRows ? { jobContext, to: action, run } : undefined;
}

export async function planRestore(context: PlanContext, due: DueRestore, runs: RunLog): Promise<FirstStep> {
  const { job, definition } = due.jobContext;
  const restore = await prepare(due, runs.snapshot);
  const preview = await previewRestore(context, due, restore);
  const { current, earlier, added, removed } = restore;
  const restored = uncommittedSnapshot(current.location, restore.definition, await earlier.files());
  return {
    task: {
      step: preview.step,
      pins: { definition, mark: markOf(current, job.name)?.version, version: earlier.version },
      run: (commitInfo) => runRestore(context, due, restore, preview, commitInfo),
    },
    runs: new ProjectedRuns(context.store, restored, restore.progress, runs),
    changesRows: added.length + removed.length > 0,
    diagnostics: preview.diagnostics,
  };
}

async function prepare({ jobContext, to, run }: DueRestore, current: Snapshot): Promise<PreparedRestore> {
  const { store, job } = jobContext;
  const restore = await prepareRestore(store, current, to, { keepRestores: true });
  assertMarksLast(job, { ...current, ...restore.definition });
  const record = { ...run.record, restoredVersion: restore.earlier.version };
  return { ...restore, progress: new Map(restore.progress).set(job.name, record) };
}

async function previewRestore(
  context: PlanContext,
  due: DueRestore,
  restore: PreparedRestore,
): Promise<Preview> {
  const { job } = due.jobContext;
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

async function runRestore(
  context: PlanContext,
  { jobContext }: DueRestore,
  planned: PreparedRestore,
  plannedPreview: Preview,
  commitInfo: CommitInfo,
): Promise<TaskResult> {
  const { store, job } = jobContext;
  const current = await loadSnapshot(store, planned.current.location);
  const due = await findDueRestore(jobContext, new RunLog(store, current));
  if (!due) return { step: undefined };
  // Whoever approved the plan did not agree to lose what has been written since.
  if (
    markOf(current, job.name)?.version !== markOf(planned.current, job.name)?.version ||
    (await differs(planned.current, current))
  ) {
    throw new DeltaformError("stale-plan", `Table ${job.target} has changed since its restore was planned.`, {
      fix: "Stop its other writers, plan again, and review what the restore would undo.",
    });
  }
  const restore = await prepare(due, current);
  const { step, diagnostics } = context.preview
    ? plannedPreview
    : await previewRestore({ ...context, preview: true }, due, restore);
  refuseBlocked(step, diagnostics);
  const { version } = await commitRestore(store, restore, {
    commitInfo: withProvenance(commitInfo, { job: job.name }),
  });
  return { step, version };
}

async function differs(planned: Snapshot, current: Snapshot): Promise<boolean> {
  if (definitionChanged(planned, current)) return true;
  if (planned.version === current.version) return false;
  const keysOf = async (table: Snapshot): Promise<string[]> =>
    (await table.files()).map((file) => fileKey(table.location, file));
  const [seen, live] = [new Set(await keysOf(planned)), await keysOf(current)];
  return seen.size !== live.length || live.some((key) => !seen.has(key));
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
