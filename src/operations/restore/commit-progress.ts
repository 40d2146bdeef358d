// Commits a restore or a clone together with the progress of its jobs.
import { randomUUID } from "node:crypto";
import pMap from "p-map";
import type { SetTransaction } from "../../delta/actions.js";
import { type CommitRequest, commit } from "../../delta/commit/commit.js";
import { ConcurrentModificationError } from "../../delta/commit/conflict-errors.js";
import type { TableDefinition } from "../../delta/table-state.js";
import { projectState } from "../../delta/table-state.js";
import type { Store } from "../../storage/store.js";
import { withProvenance } from "../provenance.js";
import { nextMark } from "../runs/marks.js";
import { writeLink, writeRecord } from "../runs/record-store.js";
import type { Progress } from "./carry-progress.js";

const JOBS_AT_ONCE = 8;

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
