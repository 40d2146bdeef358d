// Whether a job is due, and on what input: the rules of docs/guides/progress.md.
import { DAY, formatDuration, WEEK } from "../core/duration.js";
import { DeltaformError } from "../core/errors.js";
import { streamedKind } from "../manifest/job/streamed-input.js";
import type { JobManifest } from "../manifest/model.js";
import { namesOf, type RunRecord, type SourceProgress } from "../operations/runs/record.js";
import type { LastRun, RunLog } from "../operations/runs/run-log.js";
import type { Store } from "../storage/store.js";
import { dataCommitsAfter } from "./data-commits.js";
import { definitionText, findEdit, isEdited, type KeyEdit } from "./definition-text.js";
import type { JobContext } from "./job-context.js";
import type { JobProgress } from "./job-progress.js";
import { assertOwnsFileNames } from "./progress-conflicts.js";
import type { Batch, ObservedSource } from "./sources/source-kind.js";
import { hasSourceChanged, nextBatch, wholeBatch } from "./sources/sources.js";

export interface Run {
  readonly reason: string;
  /** False for a run that only records progress. */
  readonly movesRows: boolean;
  readonly batch?: Batch;
  /** How the job's definition differs from the one that was last applied. */
  readonly edit?: readonly KeyEdit[];
  readonly record: RunRecord;
}

/**
 * Undefined when the job has nothing to do. `source` is undefined for a job that has none, or skips it.
 * `skipsTarget` is asked before a run that would move rows.
 */
export async function decideRun(
  context: JobContext,
  jobProgress: JobProgress,
  source: ObservedSource | undefined,
  skipsTarget?: () => Promise<boolean>,
): Promise<Run | undefined> {
  const { last, needsMark } = jobProgress;
  const isWaiting = (context.job.source && !source) || hasRunThisPeriod(context, jobProgress);
  const run = isWaiting ? undefined : await findWork(context, jobProgress, source);
  if (run?.movesRows && (await skipsTarget?.())) return decideRedefinition(context, jobProgress);
  if (run) return { ...run, edit: findEdit(context.job, last?.record) };
  const redefinition = await decideRedefinition(context, jobProgress);
  if (redefinition || !needsMark || !last) return redefinition;
  return {
    reason: needsMark,
    movesRows: false,
    record: { ...last.record, ...identityOf(context.job, last), carried: undefined },
  };
}

/**
 * For a job with nothing to run: the run that records its edit, if it has one. All else in the record stays as
 * it was, the hash and the time included, so that a run which is owed stays owed.
 */
async function decideRedefinition(context: JobContext, jobProgress: JobProgress): Promise<Run | undefined> {
  const { store, job } = context;
  const { last, runs, needsMark } = jobProgress;
  if (!last || !runs || !isEdited(job, last.record)) return undefined;
  // The new mark hides the commits before it.
  const carried = (await othersWroteSince(store, runs, last)) ? ({ othersWrote: true } as const) : undefined;
  return {
    reason: needsMark ? `was edited, and ${needsMark}` : "its definition was edited",
    movesRows: false,
    edit: findEdit(job, last.record),
    record: { ...last.record, ...identityOf(job, last), carried },
  };
}

export function isRedefinition({ movesRows, edit }: Partial<Run>): boolean {
  return movesRows === false && edit !== undefined;
}

export function hasRunThisPeriod({ job, runTime, override }: JobContext, { last }: JobProgress): boolean {
  if (job.every === undefined || !last || override === "rerun") return false;
  return periodOf(runTime, job.every) <= periodOf(Date.parse(last.record.runTime), job.every);
}

function periodOf(time: number, length: number): number {
  // The epoch was a Thursday, and weeks start on Monday.
  return Math.floor((time + (length % WEEK === 0 ? 3 * DAY : 0)) / length);
}

async function findWork(
  context: JobContext,
  jobProgress: JobProgress,
  source: ObservedSource | undefined,
): Promise<Run | undefined> {
  const { store, job } = context;
  const { last } = jobProgress;
  const rerun = context.override === "rerun";
  if (!last && !rerun && job.startFrom === "now") {
    const record = recordOf(context, last, source && wholeBatch(source).progress);
    return { reason: "starts from now: its present input counts as done", movesRows: false, record };
  }
  if (job.incremental && source && streamedKind(source)) {
    const batch = await nextBatch(source, { store, job, before: last?.record.source, rerun });
    if (batch?.replacesFiles && jobProgress.runs)
      await assertOwnsFileNames(context, jobProgress.runs, last, batch.replacesFiles);
    const reason = rerun ? "--rerun" : last ? "new input" : "first run";
    return batch && { reason, movesRows: true, batch, record: recordOf(context, last, batch.progress) };
  }
  const reason = rerun ? "--rerun" : await reasonToRun(context, jobProgress, source);
  if (!reason) return undefined;
  if (job.incremental && last && !rerun && job.every === undefined) throw wouldRepeat(job, reason);
  const batch = source && wholeBatch(source);
  return { reason, movesRows: true, batch, record: recordOf(context, last, batch?.progress) };
}

function wouldRepeat(job: JobManifest, reason: string): DeltaformError {
  return new DeltaformError(
    "cannot-stream",
    `Job "${job.name}" is due because ${reason}, but cannot tell which of its query's rows are new.`,
    {
      fix:
        "Set `incremental: true` on the one input whose new part it should read, or `incremental: false` " +
        "on the job to load the whole result each time.",
    },
  );
}

async function reasonToRun(
  { store, job, definition }: JobContext,
  { last, runs }: JobProgress,
  source: ObservedSource | undefined,
): Promise<string | undefined> {
  if (!last || !runs) return "first run";
  if (job.every !== undefined) return `due every ${formatDuration(job.every)}`;
  if (last.record.definition !== definition) {
    if (source) return "its definition has changed";
    throw new DeltaformError("job-edited", `Job "${job.name}" runs once, and has been edited since it ran.`, {
      fix: `Run it again with --rerun ${job.name}, or undo the edit and write a new job.`,
    });
  }
  if (source && (await hasSourceChanged(source, { store, job, before: last.record.source }))) {
    return "its source has changed";
  }
  if (job.action.mode !== "sync") return undefined;
  return (await othersWroteSince(store, runs, last)) ? "someone else has changed the table" : undefined;
}

async function othersWroteSince(store: Store, runs: RunLog, last: LastRun): Promise<boolean> {
  if (last.record.carried?.othersWrote) return true;
  const commits = await dataCommitsAfter(store, runs.snapshot, last.tableVersion);
  return commits?.some((commit) => commit.action === undefined) ?? true;
}

function recordOf(
  context: JobContext,
  last: LastRun | undefined,
  source: SourceProgress | undefined,
): RunRecord {
  // A backfill of an earlier day must not make the later ones due again.
  const runTime = Math.max(
    context.runTime,
    last ? Date.parse(last.record.runTime) : Number.NEGATIVE_INFINITY,
  );
  return {
    ...identityOf(context.job, last),
    definition: context.definition,
    runTime: new Date(runTime).toISOString(),
    source,
    sideFiles: last?.record.sideFiles,
    badRows: last?.record.badRows,
  };
}

function identityOf(
  job: JobManifest,
  last: LastRun | undefined,
): Pick<RunRecord, "job" | "formerNames" | "startFrom" | "definitionText"> {
  const { name, startFrom } = job;
  const formerNames = last && last.job !== name ? namesOf(last.record) : last?.record.formerNames;
  return { job: name, formerNames, startFrom, definitionText: definitionText(job) };
}
