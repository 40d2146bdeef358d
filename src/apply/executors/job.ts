// Runs a job's batches, one commit each, until its planned input is loaded.

import { loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { WriteResult } from "../../engine/engine.js";
import { streamedKind } from "../../manifest/job/streamed-input.js";
import type { CommitChecks } from "../../operations/checks/commit-checks.js";
import { provenanceOf } from "../../operations/provenance.js";
import { RunLog } from "../../operations/runs/run-log.js";
import { atManifestKey } from "../../plan/jobs/error-positions.js";
import { joinBatches } from "../../plan/jobs/join-batches.js";
import type { CountedRun, JobScope } from "../../plan/jobs/preview-run.js";
import { previewRun, skipsTarget } from "../../plan/jobs/preview-run.js";
import type { StepResult } from "../../plan/step-result.js";
import type { JobWork, Task } from "../../plan/task.js";
import { hasRunSince } from "../../plan/verify/runs.js";
import { countedRunHolds, hasReadStaleTarget } from "../../plan/verify/tables.js";
import type { Run } from "../../progress/decide-run.js";
import { decideRun } from "../../progress/decide-run.js";
import type { JobContext } from "../../progress/job-context.js";
import { afterFirstBatch } from "../../progress/job-context.js";
import { readJobProgress } from "../../progress/job-progress.js";
import { assertMarksLast } from "../../progress/progress-conflicts.js";
import { observeJobSource } from "../../progress/sources/sources.js";
import type { Execution } from "../execution.js";
import { checksOfStep, NOTHING_TO_DO } from "../execution.js";
import type { Committed } from "./commit-batch.js";
import { commitBatch, isOnlyCounted } from "./commit-batch.js";

export function executeJob(task: Task<"job">, execution: Execution): Promise<StepResult> {
  const checks = checksOfStep(execution, task.step.table);
  return atManifestKey(task.work.request.job, async () => ({
    ...addUp(await commitBatches(task, execution, checks)),
    checks: checks.verdicts,
  }));
}

async function commitBatches(
  { work, input }: Task<"job">,
  execution: Execution,
  checks: CommitChecks,
): Promise<Committed[]> {
  const { store, reviewed, rehearsal, commitInfo } = execution;
  const { request, table } = work;
  const { job } = request;
  const scope = { context: execution, job, table };
  let jobContext: JobContext = {
    ...request,
    store,
    ...((reviewed || rehearsal) && { pinnedSource: input?.source }),
  };
  let snapshot = await loadSnapshot(store, table.location);

  const hasRun = await hasRunSince(
    new RunLog(store, snapshot),
    work,
    reviewed && provenanceOf(commitInfo)?.planId,
  );
  const isOutdated = hasRun || hasReadStaleTarget(work, snapshot);
  if (isOutdated && !execution.isRetry) await work.counted?.preview.prepared?.close();
  const knownTable = (location: string): Snapshot | undefined =>
    location === table.location ? snapshot : undefined;
  // While the planned source holds, input that arrived after the plan waits for the next one.
  const source =
    (isOutdated ? undefined : work.source) ??
    (await observeJobSource(jobContext, { mayBeEmpty: job.incremental, knownTable }));

  const committed: Committed[] = [];
  for (let batchIndex = 0; ; batchIndex++) {
    assertMarksLast(job, snapshot);
    const progress = await readJobProgress(jobContext, new RunLog(store, snapshot));
    const mayReuse = batchIndex === 0 && !isOutdated && !execution.isRetry;
    const isSkipped = (): Promise<boolean> => skipsTarget(scope, snapshot);
    const counted =
      (mayReuse && (await plannedRun(work, snapshot))) ||
      (await countAgain(
        scope,
        await decideRun(jobContext, progress, source, isSkipped),
        snapshot,
        batchIndex,
      ));
    if (!counted) return committed;
    const isNewInput =
      job.incremental && jobContext.override !== "rerun" && Boolean(source && streamedKind(source));
    const base = {
      snapshot,
      last: progress.last,
      verify: checks.verifier(snapshot),
      quarantine: work.quarantine,
      isNewInput,
    };
    committed.push({ ...counted, result: await commitBatch(execution, job, base, counted, committed) });
    if (!counted.run.batch?.more) return committed;
    snapshot = await loadSnapshot(store, table.location);
    jobContext = afterFirstBatch(jobContext);
  }
}

/** The run that the plan counted, if its result is still right for the table. */
async function plannedRun(work: JobWork, snapshot: Snapshot): Promise<CountedRun | undefined> {
  if (!work.counted || (await countedRunHolds(work, snapshot))) return work.counted;
  await work.counted.preview.prepared?.close();
  return undefined;
}

async function countAgain(
  scope: JobScope & { readonly context: Execution },
  run: Run | undefined,
  snapshot: Snapshot,
  batchIndex: number,
): Promise<CountedRun | undefined> {
  if (!run) return undefined;
  const { context, job } = scope;
  const sample = context.rehearsal && batchIndex === 0 ? (context.rehearsal.sample ?? job.sample) : undefined;
  const willCommit = !isOnlyCounted(context, run, batchIndex);
  return { run, preview: await previewRun(scope, run, snapshot, { willCommit, batchIndex, sample }) };
}

function addUp(batches: readonly Committed[]): StepResult {
  if (batches.length === 0) return NOTHING_TO_DO;
  const total = (count: (result: WriteResult) => number): number =>
    batches.reduce((sum, { result }) => sum + count(result), 0);
  return {
    step: joinBatches(batches.map(({ preview, result }) => ({ ...preview.step, rows: result.rows }))),
    version: batches.at(-1)?.result.version,
    written: {
      filesAdded: total((result) => result.filesAdded),
      filesRemoved: total((result) => result.filesRemoved),
      bytesWritten: total((result) => result.bytesWritten),
      concurrentVersions: batches.flatMap(({ result }) => result.concurrentVersions ?? []),
    },
    sourceFiles: batches.flatMap(({ run }) => run.batch?.files ?? []),
    warnings: batches.flatMap(({ preview }) => preview.diagnostics),
  };
}
