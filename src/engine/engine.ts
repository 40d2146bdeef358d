import type { RecordBatch } from "apache-arrow";
import type { CommitInfo, SetTransaction } from "../delta/actions.js";
import type { Snapshot } from "../delta/table-state.js";
import type { StructType } from "../delta/types.js";
import type { SqlParameters } from "../sql/parameters.js";
import type { Store } from "../storage/store.js";
import type { Dialect } from "./dialect.js";
import type { RowOperation } from "./operation.js";
import type { InlineRow, Source } from "./source.js";

export interface EngineOptions {
  readonly store: Store;
  /** The values of `:name` in every expression and query. */
  readonly parameters: SqlParameters;
  /** Bytes. Work that needs more spills to disk. */
  readonly memoryLimit?: number;
  /** Bytes of scratch space. By default DELTAFORM_SCRATCH_LIMIT, or else most of what is free in TMPDIR. */
  readonly scratchLimit?: number;
  readonly signal?: AbortSignal;
  /** Hears how far a long statement is, in words, and nothing when it ends. */
  readonly onWork?: (progress: string | undefined) => void;
}

/** Moves rows. It reads tables and files when asked, and writes to a table only in `commit`. */
export interface Engine<Opened extends Relation = Relation> {
  open(source: Source): Promise<Opened>;
  /** The rows of a query that deltaform wrote itself, computed once. It knows `inputs` by their keys. */
  stage(inputs: Readonly<Record<string, Relation>>, query: (dialect: Dialect) => string): Promise<Relation>;
  /** Does the work that tells exactly what the operation would change, and checks the new rows. */
  prepare(operation: RowOperation, options?: PrepareOptions): Promise<PreparedOperation>;
  /** Frees everything that is still open, scratch files included. */
  close(): Promise<void>;
}

/** The rows of a source, with their schema known. Valid only in the engine that opened it. */
export interface Relation {
  readonly schema: StructType;
  /** Its text is parsed only as it is read. Reading fails, without saying where, unless all is in its plainest form. */
  readonly isUnchecked?: boolean;
  count(): Promise<number>;
  /** Batches of rows, each row the JSON text of one object in the `jsonl` format of `read`. */
  jsonLines(options?: SelectOptions): AsyncIterable<readonly string[]>;
  /** Writes the rows to a local file. */
  writeParquet(path: string, options?: SelectOptions): Promise<void>;
  close(): Promise<void>;
}

/** Rows in this process, which it can therefore print or hand to a caller. */
export interface LocalRelation extends Relation {
  /** At least one batch, each of at most `batchSize` rows. A variant comes as its JSON text. */
  arrowBatches(options?: SelectOptions, batchSize?: number): AsyncIterable<RecordBatch>;
  /** Batches of CSV records without line ends, the header first. */
  csvLines(options?: SelectOptions): AsyncIterable<readonly string[]>;
}

export interface SelectOptions {
  readonly columns?: readonly string[];
  readonly limit?: number;
  /** CSV only: puts an apostrophe before text that a spreadsheet would take for a formula. */
  readonly escapeFormulas?: boolean;
}

export interface PrepareOptions {
  /** A commit is likely to follow, so work that serves both may be done now. */
  readonly willCommit?: boolean;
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
  /** Writes the files and makes one commit. A lost race throws a ConcurrentModificationError. */
  commit(request: CommitRequest): Promise<WriteResult>;
  close(): Promise<void>;
}

export interface CommitRequest {
  /** The version that the commit builds on; its files are the target's. Undefined creates the table. */
  readonly snapshot: Snapshot | undefined;
  /** Committed even when no row changes; a racing commit with one of these ids is a conflict. */
  readonly marks?: readonly SetTransaction[];
  /** Added to the commit's commitInfo. */
  readonly commitInfo?: CommitInfo;
  /** For an engine that adds columns in a commit of their own, ahead of the rows and the marks. */
  readonly leadingCommitInfo?: CommitInfo;
}

export interface WriteResult {
  /** The new version; undefined when nothing at all changed, so that no commit was made. */
  readonly version: number | undefined;
  readonly rows: RowCounts;
  readonly filesAdded: number;
  readonly filesRemoved: number;
  readonly bytesWritten: number;
  /** Others' commits that came between the count and this commit, and bear on it. */
  readonly overtakenBy?: readonly number[];
  /** The files that went, from an engine that chooses them for itself. */
  readonly removedPaths?: readonly string[];
}
