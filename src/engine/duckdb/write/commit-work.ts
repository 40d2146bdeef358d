// Turns prepared work into files and one commit.
import { totalSize } from "../../../core/bytes.js";
import type { Action, AddFile, CommitInfo } from "../../../delta/actions.js";
import { commit } from "../../../delta/commit/commit.js";
import { CommitOutcomeUnknownError } from "../../../delta/commit/conflict-errors.js";
import { definitionChanged } from "../../../delta/commit/definition-actions.js";
import { isFeatureEnabled } from "../../../delta/features.js";
import { encodePath } from "../../../delta/files/paths.js";
import { isJsonObject } from "../../../delta/json.js";
import type { CommitRequest, WriteResult } from "../../engine.js";
import { type CommitMetrics, removeActionFor } from "../../history.js";
import { computes } from "../../rows/clauses.js";
import { writeChanges } from "./changes/changed-files.js";
import { hideChangedRows } from "./changes/deletion-vectors.js";
import { classifyTouchedFiles, filesOf } from "./changes/file-changes.js";
import { totalRows, type WrittenFile } from "./files/parquet-files.js";
import { Uploads } from "./files/uploads.js";
import { advanceIdentities } from "./identity.js";
import type { Place } from "./load.js";
import type { Target } from "./target.js";
import { type CommittedFiles, verifyCommit } from "./verify-commit.js";
import type { Work } from "./work.js";

/** `scanTime` is the milliseconds that preparing took. */
export async function commitWork(
  target: Target,
  work: Work,
  request: CommitRequest,
  scanTime: number,
): Promise<WriteResult> {
  const { store, signal } = target.session.options;
  const started = Date.now();
  const uploads = new Uploads(target);
  try {
    const { actions, figures, files } = await placeFiles(target, work, uploads);
    const { filesAdded, filesRemoved } = figures;
    const result = { rows: work.rows, filesAdded, filesRemoved, bytesWritten: uploads.bytes };
    const marks = (request.marks ?? []).map((txn) => ({ txn }));
    const definition = advanceIdentities(
      target.table,
      filledColumns(target, work),
      work.load?.count ?? work.rows.inserted,
    );
    if (actions.length + marks.length === 0 && !definitionChanged(request.snapshot, definition)) {
      return { ...result, version: undefined };
    }
    const verified = await verifyCommit(target, work, request, files);
    const { version } = await commit(store, {
      location: target.table.location,
      snapshot: request.snapshot,
      definition,
      actions: [...marks, ...actions],
      operation: work.describe({ ...figures, scanTime, rewriteTime: Date.now() - started }),
      reads: work.reads,
      // Delta's own rules would let a blind append pass, and it could hold the very key that we insert.
      rebase: !verified?.dependsOnOtherRows,
      commitInfo: withTrackingTag(target, work, request.commitInfo),
      signal,
    });
    return { ...result, version };
  } catch (error) {
    if (!(error instanceof CommitOutcomeUnknownError)) await uploads.discard();
    throw error;
  }
}

/** Writes every file of the commit to the table's folder, and gives the actions that name them. */
async function placeFiles(
  target: Target,
  work: Work,
  uploads: Uploads,
): Promise<{
  actions: Action[];
  files: CommittedFiles;
  figures: Omit<CommitMetrics, "scanTime" | "rewriteTime">;
}> {
  const { changes, dataChange = true } = work;
  const fileChanges = classifyTouchedFiles(target, work);
  const data: WrittenFile[] = [];
  const feed: WrittenFile[] = [];
  const into =
    (list: WrittenFile[]): Place =>
    (files) => {
      for (const file of files) list.push(file);
      return uploads.upload(files);
    };
  const rowsCopied = await writeChanges(target, work, fileChanges, { data: into(data), feed: into(feed) });
  await work.load?.write(into(data));
  const masked = changes ? await hideChangedRows(target, changes.table, fileChanges.masked, uploads) : [];

  const now = Date.now();
  const gone = [
    ...(work.dropped?.files ?? []),
    ...filesOf(fileChanges.emptied),
    ...filesOf(fileChanges.copied),
  ];
  const removed = [...gone, ...filesOf(fileChanges.masked)];
  const added = data.map(
    (file): AddFile => ({
      ...placeOf(file),
      modificationTime: now,
      dataChange,
      stats: file.stats,
      ...file.layout,
    }),
  );
  const actions = [
    ...removed.map((file) => ({ remove: removeActionFor(file, now, dataChange) })),
    ...[...masked, ...added].map((add) => ({ add })),
    ...feed.map((file) => ({ cdc: { ...placeOf(file), dataChange: false as const } })),
  ];
  const figures = {
    filesAdded: data.length,
    bytesAdded: totalSize(data),
    filesRemoved: gone.length,
    bytesRemoved: totalSize(gone),
    changeFiles: feed.length,
    rowsWritten: totalRows(data),
    rowsCopied,
    vectors: {
      added: masked.length,
      removed: countVectors(removed),
      updated: countVectors(filesOf(fileChanges.masked)),
    },
  };
  return { actions, files: { added, masked, removed }, figures };
}

function placeOf({
  path,
  partitionValues,
  size,
}: WrittenFile): Pick<AddFile, "path" | "partitionValues" | "size"> {
  return { path: encodePath(path), partitionValues, size };
}

/** The positions of the columns that the table filled in for some new row. */
function filledColumns(target: Target, { load, changes }: Work): readonly number[] {
  if (load) return load.filled;
  const inserts = changes?.table.clausesThat("insert").filter((clause) => changes.count([clause]) > 0) ?? [];
  return [...target.fields.keys()].filter((index) =>
    inserts.some((clause) => computes(target, clause, index)),
  );
}

function withTrackingTag(
  target: Target,
  work: Work,
  commitInfo: CommitInfo | undefined,
): CommitInfo | undefined {
  if (!isFeatureEnabled(target.table, "rowTracking")) return commitInfo;
  const preserved =
    work.rows.updated + work.rows.deleted === 0 || (target.rowTracking !== undefined && !work.losesRowIds);
  const tags = isJsonObject(commitInfo?.tags) ? commitInfo.tags : {};
  return { ...commitInfo, tags: { ...tags, "delta.rowTracking.preserved": String(preserved) } };
}

function countVectors(files: readonly AddFile[]): number {
  return files.filter((file) => file.deletionVector).length;
}
