// Operation names, parameters and metrics as Spark writes them, for the tools that read a table's history.

import type { AddFile, RemoveFile } from "../delta/actions.js";
import type { TableDefinition } from "../delta/table-state.js";
import { formatColumnPath } from "../sql/column-path.js";
import type { MergeClause, MergeOperation, Replacement } from "./operation.js";

/** The measurements of a finished write, from which its `operationMetrics` are built. */
export interface CommitMetrics {
  readonly filesAdded: number;
  readonly bytesAdded: number;
  readonly filesRemoved: number;
  readonly bytesRemoved: number;
  readonly changeFiles: number;
  readonly rowsWritten: number;
  readonly rowsCopied: number;
  readonly vectors: { readonly added: number; readonly removed: number; readonly updated: number };
  readonly scanTime: number;
  readonly rewriteTime: number;
}

/** The operation as the table's history shows it. */
export interface OperationRecord {
  readonly name: string;
  readonly parameters: Readonly<Record<string, string>>;
  readonly metrics: Readonly<Record<string, number>>;
}

/** For a commit that only records that a job has run. */
export const NO_ROWS_WRITTEN: OperationRecord = {
  name: "WRITE",
  parameters: { mode: "Append", partitionBy: "[]" },
  metrics: { numFiles: 0, numOutputRows: 0, numOutputBytes: 0 },
};

export interface MergeCounts {
  readonly source: number;
  readonly inserted: number;
  readonly matched: { readonly updated: number; readonly deleted: number };
  readonly bySource: { readonly updated: number; readonly deleted: number };
}

export function describeWrite(
  { metadata }: TableDefinition,
  replace: Replacement,
  deleted: number,
  figures: CommitMetrics,
): OperationRecord {
  const parameters = {
    mode: replace.kind === "nothing" ? "Append" : "Overwrite",
    partitionBy: JSON.stringify(metadata.partitionColumns),
    ...(replace.kind === "where" && { predicate: replace.predicate }),
    ...(replace.kind === "sourcePartitions" && { isDynamicPartitionOverwrite: "true" }),
  };
  const metrics = {
    numFiles: figures.filesAdded,
    numOutputRows: figures.rowsWritten,
    numOutputBytes: figures.bytesAdded,
    ...(replace.kind !== "nothing" && {
      numRemovedFiles: figures.filesRemoved,
      numRemovedBytes: figures.bytesRemoved,
    }),
    ...(replace.kind === "where" && {
      numDeletedRows: deleted,
      numCopiedRows: figures.rowsCopied,
      numAddedChangeFiles: figures.changeFiles,
    }),
  };
  return { name: "WRITE", parameters, metrics };
}

/** For a rewrite that changes files but no rows. */
export function describeReorg(figures: CommitMetrics): OperationRecord {
  const metrics = {
    numAddedFiles: figures.filesAdded,
    numAddedBytes: figures.bytesAdded,
    numRemovedFiles: figures.filesRemoved,
    numRemovedBytes: figures.bytesRemoved,
    numDeletionVectorsRemoved: figures.vectors.removed,
  };
  return { name: "REORG", parameters: { predicate: "[]", applyPurge: "true" }, metrics };
}

export function describeRowChange(
  name: "UPDATE" | "DELETE",
  where: string | undefined,
  rows: number,
  figures: CommitMetrics,
): OperationRecord {
  const metrics = {
    [name === "UPDATE" ? "numUpdatedRows" : "numDeletedRows"]: rows,
    numCopiedRows: figures.rowsCopied,
    numAddedFiles: figures.filesAdded,
    numAddedBytes: figures.bytesAdded,
    numRemovedFiles: figures.filesRemoved,
    numRemovedBytes: figures.bytesRemoved,
    numAddedChangeFiles: figures.changeFiles,
    numDeletionVectorsAdded: figures.vectors.added,
    numDeletionVectorsRemoved: figures.vectors.removed,
    numDeletionVectorsUpdated: figures.vectors.updated,
    ...times(figures),
  };
  return { name, parameters: { predicate: JSON.stringify(where === undefined ? [] : [where]) }, metrics };
}

export function describeMerge(
  merge: MergeOperation,
  counts: MergeCounts,
  figures: CommitMetrics,
): OperationRecord {
  const { matched, bySource } = counts;
  const parameters = {
    predicate: JSON.stringify([mergePredicate(merge)]),
    matchedPredicates: clauseList(merge.whenMatched),
    notMatchedPredicates: clauseList(merge.whenNotMatched),
    notMatchedBySourcePredicates: clauseList(merge.whenNotMatchedBySource),
  };
  const metrics = {
    numSourceRows: counts.source,
    numOutputRows: figures.rowsWritten,
    numTargetRowsInserted: counts.inserted,
    numTargetRowsUpdated: matched.updated + bySource.updated,
    numTargetRowsDeleted: matched.deleted + bySource.deleted,
    numTargetRowsCopied: figures.rowsCopied,
    numTargetRowsMatchedUpdated: matched.updated,
    numTargetRowsMatchedDeleted: matched.deleted,
    numTargetRowsNotMatchedBySourceUpdated: bySource.updated,
    numTargetRowsNotMatchedBySourceDeleted: bySource.deleted,
    numTargetFilesAdded: figures.filesAdded,
    numTargetBytesAdded: figures.bytesAdded,
    numTargetFilesRemoved: figures.filesRemoved,
    numTargetBytesRemoved: figures.bytesRemoved,
    numTargetChangeFilesAdded: figures.changeFiles,
    numTargetDeletionVectorsAdded: figures.vectors.added,
    numTargetDeletionVectorsRemoved: figures.vectors.removed,
    numTargetDeletionVectorsUpdated: figures.vectors.updated,
    ...times(figures),
  };
  return { name: "MERGE", parameters, metrics };
}

function mergePredicate({ on, prune, sourceAlias, targetAlias }: MergeOperation): string {
  const equal = (key: string): string =>
    `${formatColumnPath([targetAlias, key])} <=> ${formatColumnPath([sourceAlias, key])}`;
  const match = "keys" in on ? on.keys.map(equal).join(" AND ") : on.condition;
  return prune === undefined ? match : `(${match}) AND (${prune})`;
}

function clauseList(clauses: readonly MergeClause[]): string {
  return JSON.stringify(
    clauses.map(({ condition, action }) => ({ predicate: condition, actionType: action })),
  );
}

function times({ scanTime, rewriteTime }: CommitMetrics): Record<string, number> {
  return { executionTimeMs: scanTime + rewriteTime, scanTimeMs: scanTime, rewriteTimeMs: rewriteTime };
}

export function removeActionFor(file: AddFile, deletionTimestamp: number, dataChange: boolean): RemoveFile {
  const { modificationTime: _time, clusteringProvider: _provider, ...facts } = file;
  return { ...facts, deletionTimestamp, dataChange, extendedFileMetadata: true };
}
