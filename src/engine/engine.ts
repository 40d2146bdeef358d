// The interface between deltaform and a query engine. `duckdb/` and `spark/` implement it.
import type { CommitInfo, SetTransaction } from "../delta/actions.js";
import type { Snapshot } from "../delta/table-state.js";
import type { SqlParameters } from "../sql/parameters.js";
import type { Store } from "../storage/store.js";
import type { Dialect } from "./dialect.js";
import type { RowOperation } from "./operation.js";
import type { Relation } from "./relation.js";
import type { Screening, ScreeningOptions } from "./screening.js";
import type { InlineRow, Source } from "./source.js";
import type { TableChange } from "./table-change.js";

export interface EngineOptions {
  readonly store: Store;
  /** The values of `:name` in every expression and query. */
  readonly parameters: SqlParameters;
  /** Bytes. Work that needs more spills to disk. */
  readonly memoryLimit?: number;
  /** Bytes of scratch space. By default DELTAFORM_SCRATCH_LIMIT, or else most of what is free in TMPDIR. */
  readonly scratchLimit?: number;
  readonly signal?: AbortSignal;
  /** Called with a description of a long statement's progress, and with undefined when the statement ends. */
  readonly onWork?: (progress: string | undefined) => void;
}

/** Reads and writes rows. Only `PreparedOperation.commit` ever changes a table. */
export interface Engine<Opened extends Relation = Relation> {
  open(source: Source): Promise<Opened>;
  /** Opens a source in order to set its bad rows aside. Absent on an engine that cannot. */
  screen?(source: Source, options?: ScreeningOptions): Promise<Screening>;
  /**
   * Runs a staging query that deltaform wrote itself, once, and keeps its rows. The query names `inputs` by their keys.
   * `groups` gives, for some inputs, SQL for the key of each row. It promises that rows with different keys do not
   * affect each other, so that an engine which is short of memory may take a few keys at a time.
   */
  stage(
    inputs: Readonly<Record<string, Relation>>,
    query: (dialect: Dialect) => string,
    groups?: (dialect: Dialect) => Readonly<Record<string, readonly string[]>>,
  ): Promise<Relation>;
  /** Counts exactly what the operation would change and checks the new rows, without committing anything. */
  prepare(operation: RowOperation, options?: PrepareOptions): Promise<PreparedOperation>;
  /** Frees everything that is still open, scratch files included. */
  close(): Promise<void>;
}

export interface PrepareOptions {
  /** True if a commit is likely to follow, so that the engine may do some of the commit's work while it counts. */
  readonly willCommit?: boolean;
  /** Asks for `columnsChanged`. A merge must then read the old values of every column that it assigns. */
  readonly countsColumns?: boolean;
}

export interface RowCounts {
  readonly inserted: number;
  readonly updated: number;
  readonly deleted: number;
}

export interface RowSample {
  readonly change: "insert" | "update" | "delete";
  readonly before?: InlineRow;
  readonly after?: InlineRow;
}

export interface PreparedOperation {
  readonly rows: RowCounts;
  /** Zero for an operation without a source. */
  readonly sourceRows: number;
  /** The live rows of the target before the operation. */
  targetRows(): Promise<number>;
  /** Up to `limit` rows of each kind of change, with values as in `jsonLines`. */
  sample(limit: number): Promise<readonly RowSample[]>;
  /** For each column that updates change, in how many rows. Only with `countsColumns`, and never on Spark. */
  columnsChanged?(): Promise<Readonly<Record<string, number>>>;
  /** Writes the files and makes one commit. A lost race throws a ConcurrentModificationError. */
  commit(request: CommitRequest): Promise<WriteResult>;
  close(): Promise<void>;
}

export interface CommitRequest {
  /** The version that the commit builds on; its files are the target's. Undefined creates the table. */
  readonly snapshot: Snapshot | undefined;
  /**
   * Transaction identifiers (`txn` actions). They are committed even when no row changes, and a concurrent commit
   * with one of the same ids is a conflict.
   */
  readonly marks?: readonly SetTransaction[];
  /** Added to the commit's commitInfo. */
  readonly commitInfo?: CommitInfo;
  /** The commitInfo of the extra commit that Spark needs for a schema change, which comes before the one with the rows. */
  readonly schemaCommitInfo?: CommitInfo;
  /**
   * Judges the rows just before they are committed, and stops the commit by throwing. It is not called if no row
   * changes and the definition stays as it is.
   */
  readonly verify?: (pending: PendingCommit) => Promise<Verification>;
}

/** The part of an engine that only reads. */
export type RowReader = Pick<Engine, "open" | "stage">;

export interface PendingCommit extends TableChange {
  /** Reads the change's rows. */
  readonly reader: RowReader;
}

export interface Verification {
  /** True if another writer's rows could change the answer, so that any concurrent commit is a conflict. */
  readonly dependsOnOtherRows: boolean;
}

export interface WriteResult {
  /** The new version; undefined when nothing at all changed, so that no commit was made. */
  readonly version: number | undefined;
  readonly rows: RowCounts;
  readonly filesAdded: number;
  readonly filesRemoved: number;
  readonly bytesWritten: number;
  /** The versions that other writers committed between the count and this commit, and that could have changed the count. */
  readonly concurrentVersions?: readonly number[];
  /** The paths of the removed files, if the engine chose them itself, as Spark's OPTIMIZE does. */
  readonly removedPaths?: readonly string[];
}
