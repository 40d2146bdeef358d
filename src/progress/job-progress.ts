// What a job has done to one version of its target, read from the table's marks and run records.

import type { Snapshot } from "../delta/table-state.js";
import type { JobManifest } from "../manifest/model.js";
import { markOf } from "../operations/runs/marks.js";
import { continues } from "../operations/runs/record.js";
import type { LastRun, RunLog } from "../operations/runs/run-log.js";
import { findUndoing } from "../operations/runs/undoing.js";
import type { JobContext } from "./job-context.js";
import { assertNeverRan, assertNotTakenOver, undoneError } from "./progress-conflicts.js";

export interface JobProgress {
  readonly runs?: RunLog;
  readonly last?: LastRun;
  /** Why a new mark is needed even if there is nothing to load. */
  readonly needsMark?: string;
}

export async function readJobProgress(context: JobContext, runs: RunLog | undefined): Promise<JobProgress> {
  const { job, override } = context;
  if (!runs) return {};
  const last = await lastRunOf(context, runs);
  if (last) await assertNotTakenOver(job, last, runs);
  if (override === "rerun") return { runs, last };
  if (!last) {
    await assertNeverRan(context, runs);
    return { runs };
  }
  const undoing = await findUndoing(last, runs);
  if (undoing && override !== "resume") throw undoneError(job, undoing);
  if (undoing) return { runs, last, needsMark: `keeps its progress after the ${undoing}` };
  const needsMark = last.job === job.name ? undefined : `takes over the progress of "${last.job}"`;
  return { runs, last, needsMark };
}

async function lastRunOf({ job, override }: JobContext, runs: RunLog): Promise<LastRun | undefined> {
  const ifReadable = async (name: string): Promise<LastRun | undefined> => {
    const last = await runs.lastRunOrLost(name);
    return last === "lost" ? undefined : last;
  };
  const read = override === "rerun" ? ifReadable : (name: string) => runs.lastRun(name);
  const own = await read(job.name);
  if (job.renamedFrom === undefined) return own;
  if (!own) return read(job.renamedFrom);
  // A job that gets an earlier name back has a mark under it, but an old one.
  const former = await ifReadable(job.renamedFrom);
  return former && continues(former.record, own.record) ? former : own;
}

/** Differs after any run of the job, under its name or the one before. Saved plans store it. */
export function marksOf(snapshot: Snapshot | undefined, { name, renamedFrom }: JobManifest): string {
  return [name, renamedFrom ?? name].map((job) => markOf(snapshot, job)?.version ?? 0).join();
}
