// Whether a job is due, and on what input: the rules of "Exactly once" in docs/jobs.md.
import { DAY, formatDuration, WEEK } from "../../core/duration.js";
import { DeltaformError } from "../../core/errors.js";
import type { JobManifest } from "../../manifest/model.js";
import type { RunRecord, SourceProgress } from "../../operations/runs/record.js";
import type { LastRun, RunLog } from "../../operations/runs/run-log.js";
import { findUndoing } from "../../operations/runs/undoing.js";
import type { Store } from "../../storage/store.js";
import { type Batch, wholeBatch } from "./batch.js";
import { assertNeverRan, undoneError } from "./doubts.js";
import { dataCommitsAfter } from "./new-commits.js";
import { canStream, nextBatch } from "./next-batch.js";
import { type ObservedSource, progressOf } from "./observe-source.js";
import { hasSourceChanged } from "./source-changes.js";

export interface JobContext {
  readonly store: Store;
  readonly job: JobManifest;
  /** The hash of its definition. */
  readonly definition: string;
  /** Every job of the same target. */
  readonly siblings: readonly JobManifest[];
  readonly runTime: number;
  /** `--rerun` or `--resume`. */
  readonly override?: "rerun" | "resume";
}

/** Where a job stands on one version of its target. */
export interface Standing {
  readonly runs?: RunLog;
  readonly last?: LastRun;
  /** Why a new mark is needed even if there is nothing to load. */
  readonly needsMark?: string;
}

export interface Run {
  readonly reason: string;
  /** False for a run that only records progress. */
  readonly movesRows: boolean;
  readonly batch?: Batch;
  readonly record: RunRecord;
}

export async function findStanding(context: JobContext, runs: RunLog | undefined): Promise<Standing> {
  const { job, override } = context;
  if (!runs) return {};
  if (override === "rerun") return { runs, last: await lastRunOf(job, runs).catch(withoutRecord) };
  const last = await lastRunOf(job, runs);
  if (!last) {
    if (!job.startFrom) await assertNeverRan(job, context.definition, context.siblings, runs);
    return { runs };
  }
  const undoing = await findUndoing(last, runs);
  if (undoing && override !== "resume") throw undoneError(job, undoing);
  if (undoing) return { runs, last, needsMark: `keeps its progress after the ${undoing}` };
  return {
    runs,
    last,
    needsMark: last.job === job.name ? undefined : `takes over the progress of "${last.job}"`,
  };
}

async function lastRunOf(job: JobManifest, runs: RunLog): Promise<LastRun | undefined> {
  return (await runs.lastRun(job.name)) ?? (job.renamedFrom ? runs.lastRun(job.renamedFrom) : undefined);
}

function withoutRecord(error: unknown): undefined {
  if (error instanceof DeltaformError && ["missing-record", "damaged-record"].includes(error.code)) return;
  throw error;
}

/** Undefined when the job has nothing to do. `source` is undefined for a job that has none, or skips it. */
export async function decideRun(
  context: JobContext,
  standing: Standing,
  source: ObservedSource | undefined,
): Promise<Run | undefined> {
  const { last, needsMark } = standing;
  const isWaiting = (context.job.source && !source) || hasRunThisPeriod(context, standing);
  const run = isWaiting ? undefined : await findWork(context, standing, source);
  if (run || !needsMark || !last) return run;
  return {
    reason: needsMark,
    movesRows: false,
    record: { ...last.record, job: context.job.name, carried: undefined },
  };
}

export function hasRunThisPeriod({ job, runTime, override }: JobContext, { last }: Standing): boolean {
  if (job.every === undefined || !last || override === "rerun") return false;
  return periodOf(runTime, job.every) <= periodOf(Date.parse(last.record.runTime), job.every);
}

function periodOf(time: number, length: number): number {
  // The epoch was a Thursday, and weeks start on Monday.
  return Math.floor((time + (length % WEEK === 0 ? 3 * DAY : 0)) / length);
}

async function findWork(
  context: JobContext,
  standing: Standing,
  source: ObservedSource | undefined,
): Promise<Run | undefined> {
  const { store, job } = context;
  const { last } = standing;
  const rerun = context.override === "rerun";
  if (!last && !rerun && job.startFrom === "now") {
    const record = recordOf(context, last, source && progressOf(source));
    return { reason: "starts from now: its present input counts as done", movesRows: false, record };
  }
  if (job.incremental && source && canStream(source)) {
    const batch = await nextBatch(store, job, source, last?.record.source, rerun);
    const reason = rerun ? "--rerun" : last ? "new input" : "first run";
    return batch && { reason, movesRows: true, batch, record: recordOf(context, last, batch.progress) };
  }
  const reason = rerun ? "--rerun" : await reasonToRun(context, standing, source);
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
  { last, runs }: Standing,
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
  if (source && (await hasSourceChanged(store, job.name, source, last.record.source))) {
    return "its source has changed";
  }
  if (job.action.mode !== "sync") return undefined;
  const commits = await dataCommitsAfter(store, runs.snapshot, last.tableVersion);
  const changedByOthers = commits?.some((commit) => commit.action === undefined) ?? true;
  return changedByOthers || last.record.carried?.othersWrote
    ? "someone else has changed the table"
    : undefined;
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
  const { job, definition } = context;
  const sideFiles = last?.record.sideFiles;
  return {
    formatVersion: 1,
    job: job.name,
    definition,
    runTime: new Date(runTime).toISOString(),
    source,
    sideFiles,
  };
}
