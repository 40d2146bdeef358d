// A table as a restore, clone or conversion will leave it, for the later steps of a plan to be worked out on.
import type { Diagnostic } from "../core/diagnostics.js";
import type { AddFile } from "../delta/actions.js";
import type { Snapshot, TableDefinition } from "../delta/table-state.js";
import type { Progress } from "../operations/restore/carry-progress.js";
import { markOf, nextMark } from "../operations/runs/marks.js";
import { type LastRun, missingRecord, RunLog } from "../operations/runs/run-log.js";
import type { Store } from "../storage/store.js";
import type { Task } from "./task.js";

/** A step that comes first in its table's order. */
export interface FirstStep {
  readonly task: Task;
  /** Its snapshot is the table as the step leaves it. */
  readonly runs: RunLog;
  readonly changesRows: boolean;
  /** The snapshot's files and marks are a guess, because an earlier step changes the source. */
  readonly isProvisional?: boolean;
  readonly diagnostics?: readonly Diagnostic[];
}

/** No table is ever at this version, so a later step always looks again before it trusts what it planned. */
const UNCOMMITTED = -1;

export function uncommittedSnapshot(
  location: string,
  { protocol, metadata, schema, domains }: TableDefinition,
  files: readonly AddFile[],
  transactions: Snapshot["transactions"] = new Map(),
): Snapshot {
  const contents = { files: async () => files, tombstones: async () => [], transactions };
  return { location, protocol, metadata, schema, domains, version: UNCOMMITTED, ...contents };
}

/** The runs of a table once `progress` has been committed on top of `before`. */
export class ProjectedRuns extends RunLog {
  constructor(
    store: Store,
    table: Snapshot,
    private readonly progress: Progress,
    private readonly before?: RunLog,
  ) {
    const marks = [...progress.keys()].map((job) => nextMark(before?.snapshot, job));
    const transactions = new Map(before?.snapshot.transactions);
    for (const mark of marks) transactions.set(mark.appId, mark);
    super(store, { ...table, transactions });
  }

  override async lastRun(job: string): Promise<LastRun | undefined> {
    const record = this.progress.get(job) ?? (await this.before?.lastRun(job))?.record;
    if (record === "lost") throw missingRecord(job);
    const mark = markOf(this.snapshot, job);
    if (!mark || !record || record.carried?.neverRan) return undefined;
    return { table: this.snapshot, job, mark, record, lists: new Map(), tableVersion: UNCOMMITTED };
  }
}
