import type { CommitInfo } from "../../delta/actions.js";
import { commit } from "../../delta/commit/commit.js";
import { ConcurrentModificationError } from "../../delta/commit/conflict-errors.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { CommitRequest, PreparedOperation, WriteResult } from "../../engine/engine.js";
import { NO_ROWS_WRITTEN } from "../../engine/history.js";
import type { Store } from "../../storage/store.js";
import { ChecksFailedError } from "../checks/verdict.js";
import { withProvenance } from "../provenance.js";
import { markOf, nextMark } from "./marks.js";
import type { RunRecord } from "./record.js";
import { writeLink, writeRecord } from "./record-store.js";
import type { LastRun, RunLog } from "./run-log.js";

export interface RunCommit {
  readonly snapshot: Snapshot;
  readonly record: RunRecord;
  /** The job's last run as of `snapshot`. */
  readonly last?: LastRun;
  /** Absent for a run that only records progress. */
  readonly operation?: PreparedOperation;
  /** The job's earlier name: a racing run under that name must conflict too. */
  readonly formerName?: string;
  readonly commitInfo: CommitInfo;
  readonly verify?: CommitRequest["verify"];
}

/** Record, then rows and mark in one commit, then link: a crash at any point leaves a run whole or absent. */
export async function commitRun(store: Store, request: RunCommit): Promise<WriteResult> {
  const { snapshot, record, last, operation, formerName } = request;
  const run = { table: snapshot, job: record.job, mark: nextMark(snapshot, record.job) };
  const formerMark = formerName === undefined ? undefined : markOf(snapshot, formerName);
  // After a rename the last record lies in another folder.
  const { id, locations } = await writeRecord(
    store,
    run,
    record,
    last?.job === record.job ? last.lists : undefined,
  );
  const marked = {
    snapshot,
    marks: formerMark ? [run.mark, formerMark] : [run.mark],
    commitInfo: withProvenance(request.commitInfo, { job: record.job, records: { [record.job]: id } }),
  };

  let result: WriteResult;
  try {
    result = await (operation
      ? operation.commit({ ...marked, schemaCommitInfo: request.commitInfo, verify: request.verify })
      : commitMarks(store, marked));
  } catch (error) {
    // After any other error the commit may have landed, and would then need its record.
    if (error instanceof ConcurrentModificationError || error instanceof ChecksFailedError)
      await store.delete(locations).catch(ignore);
    throw error;
  }
  if (result.version === undefined) throw new Error(`The run of "${record.job}" committed no mark.`);
  // The run is done whether or not this works: the next apply repairs a missing link.
  await writeLink(store, run, { formatVersion: 1, record: id, tableVersion: result.version }).catch(ignore);
  return result;
}

/** Writes the links that `runs` found missing. Until then, only a run's commit ties its mark to its record. */
export async function repairLinks(store: Store, runs: RunLog): Promise<void> {
  for (const { run, link } of runs.missingLinks.values()) await writeLink(store, run, link);
  runs.missingLinks.clear();
}

async function commitMarks(
  store: Store,
  {
    snapshot,
    marks,
    commitInfo,
  }: Required<Pick<CommitRequest, "marks" | "commitInfo">> & { snapshot: Snapshot },
): Promise<WriteResult> {
  const { version } = await commit(store, {
    location: snapshot.location,
    snapshot,
    actions: marks.map((txn) => ({ txn })),
    operation: NO_ROWS_WRITTEN,
    reads: { appIds: marks.map((mark) => mark.appId) },
    commitInfo,
  });
  const rows = { inserted: 0, updated: 0, deleted: 0 };
  return { version, rows, filesAdded: 0, filesRemoved: 0, bytesWritten: 0 };
}

function ignore(): void {}
