// What a caller gives to `commit`.
import type { Action, AddFile, CommitInfo } from "../actions.js";
import type { Snapshot, TableDefinition } from "../table-state.js";

/** What the operation read, for conflict detection. A commit that read nothing and only adds files is a blind append. */
export interface Reads {
  readonly files?: readonly AddFile[];
  readonly wholeTable?: boolean;
  /**
   * Whether the operation would have read a new file in this file's partition. If absent, an operation that read
   * any file would have.
   */
  readonly matchesPartition?: (file: AddFile) => boolean;
  /** The ids of the commit's own `txn` actions count as read too. */
  readonly appIds?: readonly string[];
}

export interface Operation {
  /** Spark's name for it, such as `WRITE` or `MERGE`. */
  readonly name: string;
  /** Values that are not strings are stored as their JSON, as Spark does. */
  readonly parameters?: Readonly<Record<string, unknown>>;
  readonly metrics?: Readonly<Record<string, unknown>>;
}

export interface CommitRequest {
  readonly location: string;
  /** The version that the work was based on. Undefined creates the table. */
  readonly snapshot: Snapshot | undefined;
  /** The table's definition after the commit; by default the snapshot's. */
  readonly definition?: TableDefinition;
  /** File and `txn` actions. */
  readonly actions: readonly Action[];
  readonly operation: Operation;
  readonly reads?: Reads;
  /** Further fields for the commit's commitInfo. */
  readonly commitInfo?: CommitInfo;
  /** False for a commit that must directly follow the snapshot: any other commit in between is a conflict. */
  readonly rebase?: boolean;
  /** Checked between attempts, but never once the commit may have been written. */
  readonly signal?: AbortSignal;
}
