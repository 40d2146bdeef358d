import { DeltaformError } from "../../core/errors.js";
import { stableHash } from "../../core/hash.js";
import type { AddFile, CommitInfo } from "../../delta/actions.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot, TableState } from "../../delta/table-state.js";
import type { WriteResult } from "../../engine/engine.js";
import type { JobManifest } from "../../manifest/model.js";
import { provenanceOf } from "../../operations/provenance.js";
import { markOf } from "../../operations/runs/marks.js";
import { RunLog } from "../../operations/runs/run-log.js";
import { commitBatch, type PreviewedRun } from "../../plan/jobs/commit-batch.js";
import { type ObservedSource, tablesFollowed } from "../../plan/jobs/observe-source.js";
import { assertOnlyOwnRuns } from "../../plan/jobs/other-runs.js";
import { observeJobSource } from "../../plan/jobs/pinned-source.js";
import { type Preview, previewRun, skipsTarget } from "../../plan/jobs/preview-run.js";
import type { JobStep } from "../../plan/plan.js";
import { excessDeletion } from "../../plan/review.js";
import type { TaskResult } from "../../plan/task.js";
import { decideRun, type Run } from "../../progress/decide-run.js";
import { afterFirstBatch, type JobContext, type JobScope } from "../../progress/job-context.js";
import { readJobProgress } from "../../progress/job-progress.js";
import { assertMarksLast } from "../../progress/progress-conflicts.js";

/** What planning found out about a job, for apply to use where it still holds. */
export interface JobPlan {
  readonly marks: string;
  readonly target: TableState;
  readonly observedVersion: number;
  /** With `run`, absent when the source is known only after the earlier steps. */
  readonly source?: ObservedSource;
  readonly run?: Run;
  readonly preview: Preview;
}

/** Differs after any run of the job, under its name or the one before. */
export function marksOf(snapshot: Snapshot | undefined, { name, renamedFrom }: JobManifest): string {
  return [name, renamedFrom ?? name].map((job) => markOf(snapshot, job)?.version ?? 0).join();
}

const spentPlans = new WeakSet<JobPlan>();

/** Runs a job's batches, one commit each, until its planned input is loaded. */
export async function runJob(
  scope: JobScope,
  jobContext: JobContext,
  plan: JobPlan,
  commitInfo: CommitInfo,
): Promise<TaskResult> {
  const { context, job, table } = scope;
  let snapshot = await loadSnapshot(context.store, table.location);
  const ranElsewhere = marksOf(snapshot, job) !== plan.marks;
  if (ranElsewhere && context.reviewed) {
    const runs = new RunLog(context.store, snapshot);
    await assertOnlyOwnRuns(runs, job, provenanceOf(commitInfo)?.planId, plan.observedVersion);
  }
  if (ranElsewhere && jobContext.override) {
    throw new DeltaformError("stale-plan", `Job "${job.name}" has run elsewhere since this plan was made.`, {
      fix: `Plan again, and see whether --${jobContext.override} is still needed.`,
    });
  }
  // A job that writes back what it read of its own table would undo whatever was committed in between.
  const readsOwnTable = tablesFollowed(job.source).some(({ name }) => name === job.target);
  const isOutdated = ranElsewhere || (readsOwnTable && !isAtVersion(plan.target, snapshot));
  // Otherwise, input that arrives after the plan waits for the next one.
  const knownTable = (location: string): Snapshot | undefined =>
    location === table.location ? snapshot : undefined;
  const source =
    (isOutdated ? undefined : plan.source) ??
    (await observeJobSource(jobContext, { mayBeEmpty: job.incremental, knownTable }));

  let result: TaskResult = { step: undefined };
  let batchContext = jobContext;
  for (let batchIndex = 0, more = true; more; batchIndex++) {
    const isAsPlanned = !isOutdated && plan.source === source;
    const batch = await nextRun(
      scope,
      batchContext,
      { snapshot, source, batchIndex },
      isAsPlanned ? plan : undefined,
    );
    if (!batch) break;
    const written = await commitBatch(scope, snapshot, batch, commitInfo);
    result = addUp(result, batch.preview.step, written);
    more = batch.run.batch?.more ?? false;
    if (more) snapshot = await loadSnapshot(context.store, table.location);
    batchContext = afterFirstBatch(jobContext);
  }
  return result;
}

async function nextRun(
  scope: JobScope,
  jobContext: JobContext,
  { snapshot, source, batchIndex }: { snapshot: Snapshot; source?: ObservedSource; batchIndex: number },
  plan: JobPlan | undefined,
): Promise<PreviewedRun | undefined> {
  assertMarksLast(scope.job, snapshot);
  const standing = await readJobProgress(jobContext, new RunLog(scope.context.store, snapshot));
  if (plan?.run && plan.preview.prepared && !spentPlans.has(plan)) {
    spentPlans.add(plan);
    if (await stillHolds(scope, plan, snapshot)) return { run: plan.run, preview: plan.preview };
    await plan.preview.prepared.close();
  }
  const run = await decideRun(jobContext, standing, source);
  if (!run || (run.movesRows && (await skipsTarget(scope, snapshot)))) return undefined;
  const preview = await previewRun(scope, run, snapshot, { willCommit: true, batchIndex });
  const excess = excessDeletion(scope.context.reviewed, preview.step);
  if (!excess) return { run, preview };
  await preview.prepared?.close();
  throw excess;
}

/** Whether work that was prepared against the planned table is right for the table as it now is. */
async function stillHolds({ job }: JobScope, plan: JobPlan, snapshot: Snapshot): Promise<boolean> {
  const definitionOf = ({ protocol, metadata, domains }: TableState): string =>
    stableHash({ protocol, metadata, domains: [...domains.keys()].sort().map((name) => domains.get(name)) });
  if (definitionOf(plan.target) !== definitionOf(snapshot)) return false;
  if (isAtVersion(plan.target, snapshot)) return true;
  if (job.action.mode === "append" && !plan.run?.batch?.replacesFiles) return true;

  const identify = ({ path, deletionVector }: AddFile): string =>
    `${path}\n${deletionVector?.pathOrInlineDv}\n${deletionVector?.offset}`;
  const planned = new Set((await plan.target.files()).map(identify));
  const present = await snapshot.files();
  return present.length === planned.size && present.every((file) => planned.has(identify(file)));
}

function isAtVersion(planned: TableState, { version }: Snapshot): boolean {
  return "version" in planned && planned.version === version;
}

function addUp({ step: first, written: before }: TaskResult, step: JobStep, next: WriteResult): TaskResult {
  const rows = {
    inserted: (before?.rows.inserted ?? 0) + next.rows.inserted,
    updated: (before?.rows.updated ?? 0) + next.rows.updated,
    deleted: (before?.rows.deleted ?? 0) + next.rows.deleted,
  };
  const written = {
    rows,
    filesAdded: (before?.filesAdded ?? 0) + next.filesAdded,
    filesRemoved: (before?.filesRemoved ?? 0) + next.filesRemoved,
    bytesWritten: (before?.bytesWritten ?? 0) + next.bytesWritten,
    overtakenBy: [...(before?.overtakenBy ?? []), ...(next.overtakenBy ?? [])],
  };
  return { step: { ...(first && "job" in first ? first : step), rows }, version: next.version, written };
}
