// Rows that move in time or to another table take their jobs' progress along. A mark can be neither removed
// nor lowered safely, so each job gets a new one, whose record copies the one that went with those rows.
import type { Snapshot } from "../../delta/table-state.js";
import type { Store } from "../../storage/store.js";
import { provenanceOf } from "../provenance.js";
import { markedJobs } from "../runs/marks.js";
import type { RunRecord } from "../runs/record.js";
import { type LastRun, RunLog } from "../runs/run-log.js";
import { findUndoing } from "../runs/undoing.js";

/** The record for each job's new mark. One that is lost stays lost, so that its job still blocks. */
export type Progress = ReadonlyMap<string, RunRecord | "lost">;

/**
 * The progress that goes with the rows of `origin`, for a table that is now `target`. With `keepRestores`,
 * a job that has restored `target` stays done: otherwise two such jobs would undo each other for ever.
 */
export async function progressAt(
  store: Store,
  origin: Snapshot,
  target: Snapshot | undefined,
  { keepRestores }: { readonly keepRestores: boolean },
): Promise<Progress> {
  const earlier = new RunLog(store, origin);
  const present = keepRestores && target ? new RunLog(store, target) : undefined;
  const progress = new Map<string, RunRecord | "lost">();
  for (const job of new Set([...markedJobs(origin), ...(target ? markedJobs(target) : [])])) {
    const now = present && (await present.lastRunOrLost(job));
    if (typeof now === "object" && now.record.restoredVersion !== undefined) continue;
    const last = await earlier.lastRunOrLost(job);
    progress.set(job, typeof last === "object" ? await copyOf(last, earlier) : (last ?? neverRan(job)));
  }
  return progress;
}

/** The jobs that have a mark, less those whose every run has been undone. */
export async function jobsThatRan(runs: RunLog): Promise<string[]> {
  const jobs: string[] = [];
  for (const job of markedJobs(runs.snapshot)) if (await runs.lastRunOrLost(job)) jobs.push(job);
  return jobs;
}

/** The new mark hides the commits before it, so what they meant for the job goes into the record. */
async function copyOf(last: LastRun, runs: RunLog): Promise<RunRecord> {
  let ours = 0;
  for await (const { commitInfo } of runs.commitsAfter(last.tableVersion)) {
    if (!provenanceOf(commitInfo)) break;
    ours++;
  }
  const othersWrote = ours < runs.snapshot.version - last.tableVersion || last.record.carried?.othersWrote;
  return { ...last.record, carried: { undoneBy: await findUndoing(last, runs), othersWrote } };
}

function neverRan(job: string): RunRecord {
  const runTime = new Date(0).toISOString();
  return { job, definition: "", runTime, carried: { neverRan: true } };
}
