// What calls give back. Every name here is public, and promised for good.
import type { CheckResult } from "../operations/checks/check.js";

export interface CommitResult {
  /** The version that the call committed; undefined when there was nothing to do. */
  readonly version: number | undefined;
}

export interface WriteMetrics extends CommitResult {
  readonly rows: { readonly inserted: number; readonly updated: number; readonly deleted: number };
  readonly filesAdded: number;
  readonly filesRemoved: number;
  readonly bytesWritten: number;
  /** Only for a table with checks. Those that read other tables are not run, and have `passed: null`. */
  readonly checks?: readonly CheckResult[];
}

export interface OptimizeMetrics extends CommitResult {
  readonly filesAdded: number;
  readonly filesRemoved: number;
  readonly bytesWritten: number;
  readonly bytesRemoved: number;
  readonly deletionVectorsRemoved: number;
}

export interface VacuumMetrics extends CommitResult {
  /** The locations that were deleted, or in a dry run would be. */
  readonly files: readonly string[];
  readonly bytes: number;
  /** From this version on, the table still reads whole. Undefined when there is nothing to delete. */
  readonly oldestReadableVersion: number | undefined;
}

/** Under the names that Spark's history has for them. */
export interface RestoreMetrics {
  readonly version: number;
  readonly tableSizeAfterRestore: number;
  readonly numOfFilesAfterRestore: number;
  readonly numRemovedFiles: number;
  readonly numRestoredFiles: number;
  readonly removedFilesSize: number;
  readonly restoredFilesSize: number;
}
