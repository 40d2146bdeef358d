// Rows that move in time or to another table take their jobs' progress along. A mark can be neither removed
// nor lowered safely, so each job gets a new one, whose record copies the one that went with those rows.
import { randomUUID } from "node:crypto";
import pMap from "p-map";
import type { SetTransaction } from "../../delta/actions.js";
import { type CommitRequest, commit } from "../../delta/commit/commit.js";
import { ConcurrentModificationError } from "../../delta/commit/conflict-errors.js";
import type { Snapshot, TableDefinition } from "../../delta/table-state.js";
import { projectState } from "../../delta/table-state.js";
import type { Store } from "../../storage/store.js";
import { provenanceOf, withProvenance } from "../provenance.js";
import { markedJobs, nextMark } from "../runs/marks.js";
import type { RunRecord } from "../runs/record.js";
import { writeLink, writeRecord } from "../runs/record-store.js";
import { type LastRun, RunLog } from "../runs/run-log.js";
import { findUndoing } from "../runs/undoing.js";

/** The record for each job's new mark. One that is lost stays lost, so that its job still blocks. */
export type Progress = ReadonlyMap<string, RunRecord | "lost">;

const JOBS_AT_ONCE = 8;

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

/** One commit that never rebases, with a new mark for each job: records before it and links after, as for a run. */
export async function commitWithProgress(
  store: Store,
  request: CommitRequest & { readonly definition: TableDefinition },
  progress: Progress,
): Promise<number> {
  const { location, snapshot, definition, commitInfo = {} } = request;
  const table = projectState(location, definition, undefined);
  const each = <T, R>(items: Iterable<T>, work: (item: T) => Promise<R>): Promise<R[]> =>
    pMap(items, work, { concurrency: JOBS_AT_ONCE });
  const written = await each(progress, async ([job, record]) => {
    const run = { table, job, mark: nextMark(snapshot, job) };
    return {
      run,
      ...(record === "lost" ? { id: randomUUID(), locations: [] } : await writeRecord(store, run, record)),
    };
  });
  const marks: { txn: SetTransaction }[] = written.map(({ run }) => ({ txn: run.mark }));
  const records = Object.fromEntries(written.map(({ run, id }) => [run.job, id]));
  try {
    const { version } = await commit(store, {
      ...request,
      actions: [...marks, ...request.actions],
      reads: { wholeTable: true },
      rebase: false,
      commitInfo: written.length > 0 ? withProvenance(commitInfo, { records }) : commitInfo,
    });
    // The next apply repairs a missing link.
    await each(written, ({ run, id }) =>
      writeLink(store, run, { formatVersion: 1, record: id, tableVersion: version }).catch(ignore),
    );
    return version;
  } catch (error) {
    // After any other error the commit may have landed, and would then need its records.
    if (error instanceof ConcurrentModificationError)
      await store.delete(written.flatMap(({ locations }) => locations)).catch(ignore);
    throw error;
  }
}

function ignore(): void {}
