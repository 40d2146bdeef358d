import { DeltaformError } from "../../core/errors.js";
import type { CommitInfo } from "../../delta/actions.js";
import { readHistory } from "../../delta/history.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { Store } from "../../storage/store.js";
import { provenanceOf } from "../provenance.js";
import { markedJobs, markOf } from "./marks.js";
import type { RecordLink } from "./record-format.js";
import type { ReadRecord } from "./record-store.js";
import { type RunAddress, readLink, readRecord } from "./record-store.js";

export interface LastRun extends RunAddress, ReadRecord {
  /** The commit that carried the mark. */
  readonly tableVersion: number;
}

export interface PastCommit {
  readonly version: number;
  readonly commitInfo: CommitInfo | undefined;
}

/** The runs that one version of a table knows of. Its jobs share it, so that history is read once. */
export class RunLog {
  /** By job, the links that `lastRun` found missing because a run was cut off just after its commit. */
  readonly missingLinks: Map<string, { run: RunAddress; link: RecordLink }> = new Map();
  readonly #seen: PastCommit[] = [];
  readonly #lastRuns = new Map<string, LastRun>();
  #older: AsyncIterator<PastCommit> | undefined;

  constructor(
    private readonly store: Store,
    readonly snapshot: Snapshot,
  ) {}

  /** Undefined for a job that never ran. A mark whose record cannot be found is an error. */
  async lastRun(job: string): Promise<LastRun | undefined> {
    const mark = markOf(this.snapshot, job);
    if (!mark || this.#lastRuns.has(job)) return this.#lastRuns.get(job);
    const run = { table: this.snapshot, job, mark };
    const link = await this.#findLink(run);
    const read = link && (await readRecord(this.store, run, link.record));
    if (read?.record.carried?.neverRan) return undefined;
    if (!link || !read) throw missingRecord(job);
    const last = { ...run, ...read, tableVersion: link.tableVersion };
    this.#lastRuns.set(job, last);
    return last;
  }

  /** As `lastRun`, for a caller that can go on without the record. */
  async lastRunOrLost(job: string): Promise<LastRun | "lost" | undefined> {
    try {
      return await this.lastRun(job);
    } catch (error) {
      if (isLostRecord(error)) return "lost";
      throw error;
    }
  }

  /** The last run of every job whose record can be read. */
  async lastRuns(): Promise<LastRun[]> {
    const runs: LastRun[] = [];
    for (const job of markedJobs(this.snapshot)) {
      const last = await this.lastRunOrLost(job);
      if (typeof last === "object") runs.push(last);
    }
    return runs;
  }

  /** Newest first, as far as the log still reaches. */
  async *commitsAfter(version: number): AsyncIterable<PastCommit> {
    for (let index = 0; this.snapshot.version - index > version; index++) {
      const commit = this.#seen[index] ?? (await this.#readOlder());
      if (!commit) return;
      yield commit;
    }
  }

  async #findLink(run: RunAddress): Promise<RecordLink | undefined> {
    const stored = await readLink(this.store, run);
    // A link from beyond this version belongs to a future that was cut from the log.
    if (stored && stored.tableVersion <= this.snapshot.version) return stored;
    for await (const { version, commitInfo } of this.commitsAfter(-1)) {
      const record = provenanceOf(commitInfo)?.records?.[run.job];
      if (typeof record !== "string") continue;
      const link: RecordLink = { formatVersion: 1, record, tableVersion: version };
      this.missingLinks.set(run.job, { run, link });
      return link;
    }
    return undefined;
  }

  async #readOlder(): Promise<PastCommit | undefined> {
    this.#older ??= readHistory(this.store, this.snapshot)[Symbol.asyncIterator]();
    const next = await this.#older.next();
    if (next.done) return undefined;
    this.#seen.push(next.value);
    return next.value;
  }
}

export function missingRecord(job: string): DeltaformError {
  return new DeltaformError(
    "missing-record",
    `Job "${job}" has run on this table, but the record of what it loaded is not under _deltaform/.`,
    {
      fix:
        "Put the table's _deltaform folder back. Failing that, load all the input again with " +
        `--rerun ${job}, or give the job a new name and \`startFrom: now\`.`,
    },
  );
}

export function isLostRecord(error: unknown): boolean {
  return error instanceof DeltaformError && ["missing-record", "damaged-record"].includes(error.code);
}
