// Runs a statement with which Spark makes its own commit. Spark commits on whatever version it finds, so the log is
// checked for conflicts just before the statement. Afterwards the log, and not Spark's response, tells whether the
// commit succeeded and which commits came before it.
import { randomUUID } from "node:crypto";
import { totalSize } from "../../../core/bytes.js";
import type { ErrorCode } from "../../../core/error-codes.js";
import { DeltaformError } from "../../../core/errors.js";
import type { Action, AddFile, CommitInfo } from "../../../delta/actions.js";
import { commit } from "../../../delta/commit/commit.js";
import { CommitOutcomeUnknownError, ConcurrentWriteError } from "../../../delta/commit/conflict-errors.js";
import { definitionChanged } from "../../../delta/commit/definition-actions.js";
import { readCommit } from "../../../delta/history.js";
import { isJsonObject } from "../../../delta/json.js";
import { loadSnapshot } from "../../../delta/snapshot.js";
import type { CheckedExpression } from "../../../sql/check.js";
import type { CommitRequest, RowCounts, WriteResult } from "../../engine.js";
import { filesThatMayMatch } from "../../file-skipping.js";
import { NO_ROWS_WRITTEN } from "../../history.js";
import type { Options } from "../connect/messages.js";
import type { SparkSession } from "../connect/session.js";
import { SparkError } from "../connect/spark-error.js";
import { cannotSee } from "../errors.js";
import { DELTA } from "../settings.js";
import type { SparkCommitRequest, SparkTarget } from "./spark-target.js";

/** A statement with which Spark makes a commit of its own. */
export interface Statement {
  /** The row counts that were found when the operation was prepared. */
  readonly rows: RowCounts;
  /** Selects the table's rows that the counts depend on; by default, all. A concurrent change to these is a conflict. */
  readonly readPredicate?: CheckedExpression;
  readonly settings: Options;
  run(session: SparkSession): Promise<unknown>;
}

export const NO_ROWS: RowCounts = { inserted: 0, updated: 0, deleted: 0 };

export interface LoggedCommit {
  readonly version: number;
  readonly actions: readonly Action[];
  readonly info: CommitInfo;
}

/** After these errors the statement may still be running, so its outcome is unknown. */
const LOST_CONTACT: readonly ErrorCode[] = ["spark-unreachable", "spark-session-lost"];

export async function commitStatement(
  target: SparkTarget,
  request: SparkCommitRequest,
  statement: Statement,
): Promise<WriteResult> {
  const { store, signal } = target.step.options;
  const { location } = target.table;
  const { snapshot, marks = [] } = request;
  if (!snapshot) throw new Error("Spark writes only to a table that exists.");
  const matters = (other: LoggedCommit): boolean => affectsCounts(target, request, statement, other);
  await target.step.assertSees(snapshot);
  const passed = await commitsAfter(target, snapshot.version);
  throwIfConflicting(location, passed.find(matters));

  const own = { location, snapshot, definition: target.table, operation: NO_ROWS_WRITTEN, signal };
  const marked = { actions: marks.map((txn) => ({ txn })), commitInfo: request.commitInfo };
  const changesDefinition = definitionChanged(snapshot, target.table);
  const nothing = { rows: NO_ROWS, filesAdded: 0, filesRemoved: 0, bytesWritten: 0 };
  // Spark omits the `txn` action from some statements that change no rows, so deltaform commits those itself.
  if (Object.values(statement.rows).every((count) => count === 0)) {
    const isEmpty = marks.length === 0 && !changesDefinition;
    return {
      ...nothing,
      version: isEmpty ? undefined : (await commit(store, { ...own, ...marked })).version,
    };
  }
  let checked = passed.at(-1)?.version ?? snapshot.version;
  // A new definition needs a commit of its own first. So does a second `txn` action, which stops a renamed job from
  // running under its former name, because Spark's commit can carry only one.
  if (changesDefinition || marks.length > 1) {
    const adding = {
      ...own,
      actions: marked.actions.slice(1),
      operation: changesDefinition ? { name: "UPDATE SCHEMA" } : NO_ROWS_WRITTEN,
      commitInfo: request.schemaCommitInfo,
    };
    const { version } = await commit(store, adding);
    throwIfConflicting(
      location,
      (await commitsAfter(target, checked)).find((other) => other.version < version && matters(other)),
    );
    checked = version;
  }

  const { ours, before } = await runStatement(target, request, statement, checked);
  if (!ours) {
    throwIfConflicting(location, before[0]);
    throw cannotSee(`the rows of ${location}, as its statement left no commit`);
  }
  const result = {
    ...resultOf(ours),
    rows: countedRows(ours.info, statement.rows),
    concurrentVersions: before.filter(matters).map(({ version }) => version),
  };
  const [mark] = marks;
  if (!mark || ours.actions.some((action) => "txn" in action && action.txn.appId === mark.appId))
    return result;
  const after = await loadSnapshot(store, location, { version: ours.version });
  return {
    ...result,
    version: (await commit(store, { location, snapshot: after, operation: NO_ROWS_WRITTEN, ...marked }))
      .version,
  };
}

/** Runs the statement. Returns its commit, if it made one, and other writers' commits between version `checked` and it. */
export async function runStatement(
  target: SparkTarget,
  { marks = [], commitInfo }: CommitRequest,
  { settings, run }: Pick<Statement, "settings" | "run">,
  checked: number,
): Promise<{ ours: LoggedCommit | undefined; before: LoggedCommit[] }> {
  const { location } = target.table;
  // Spark would expand ${…} in a setting. The text is JSON, in which this is the same character.
  const userMetadata = String(commitInfo?.userMetadata ?? randomUUID()).replaceAll("$", "\\u0024");
  const [mark] = marks;
  let isSent = false;
  const failure = await target.step
    .use(async (session) => {
      await session.configure({
        ...settings,
        [`${DELTA}.commitInfo.userMetadata`]: userMetadata,
        ...(mark && {
          [`${DELTA}.write.txnAppId`]: mark.appId,
          [`${DELTA}.write.txnVersion`]: String(mark.version),
        }),
      });
      isSent = true;
      await run(session);
    })
    .then(
      () => undefined,
      (error: unknown) => ({ error }),
    );
  if (failure && !isSent) throw failure.error;

  const commits = await commitsAfter(target, checked).catch((error: unknown) => {
    throw new CommitOutcomeUnknownError(location, checked + 1, error);
  });
  const ours = commits.find(({ info }) => info.userMetadata === userMetadata);
  if (ours || !failure)
    return { ours, before: commits.filter(({ version }) => version < (ours?.version ?? Infinity)) };
  const { error } = failure;
  if (
    error instanceof SparkError &&
    error.failures.some(({ classes }) => classes.includes("java.util.ConcurrentModificationException"))
  )
    throwIfConflicting(location, commits[0]);
  const isInDoubt = error instanceof DeltaformError && LOST_CONTACT.includes(error.code);
  throw isInDoubt ? new CommitOutcomeUnknownError(location, checked + commits.length + 1, error) : error;
}

export async function commitsAfter({ step, table }: SparkTarget, version: number): Promise<LoggedCommit[]> {
  const commits: LoggedCommit[] = [];
  for (let next = version + 1; ; next++) {
    const actions = await readCommit(step.options.store, table.location, next);
    if (!actions) return commits;
    commits.push({
      version: next,
      actions,
      info: actions.find((action) => "commitInfo" in action)?.commitInfo ?? {},
    });
  }
}

/** Whether another writer's commit could have made the row counts wrong, and with them the result of the guards. */
function affectsCounts(
  { table }: SparkTarget,
  { marks = [], dependsOnOtherRows }: SparkCommitRequest,
  { readPredicate }: Statement,
  { actions }: LoggedCommit,
): boolean {
  const files = actions.flatMap((action) =>
    "add" in action ? action.add : "remove" in action ? action.remove : [],
  );
  const changed = files.filter(({ dataChange }) => dataChange);
  const lacksPartitionValues = changed.some(({ partitionValues }) => !partitionValues);
  const placed = changed.map((file) => ({ ...file, partitionValues: file.partitionValues ?? {} }));
  const readsAll = !readPredicate || lacksPartitionValues || dependsOnOtherRows;
  return (
    actions.some((action) => "metaData" in action || "protocol" in action) ||
    actions.some((action) => "txn" in action && marks.some(({ appId }) => appId === action.txn.appId)) ||
    (readsAll ? changed : filesThatMayMatch(table, placed, readPredicate)).length > 0
  );
}

function throwIfConflicting(location: string, other: LoggedCommit | undefined): void {
  if (!other) return;
  const winner = { location, version: other.version, operation: other.info.operation?.toString() };
  throw new ConcurrentWriteError(winner, "changed what this statement was counted on");
}

export function addedFiles({ actions }: LoggedCommit): AddFile[] {
  return actions.flatMap((action) => ("add" in action ? action.add : []));
}

export function resultOf(logged: LoggedCommit): WriteResult {
  const removed = new Set(logged.actions.flatMap((action) => ("remove" in action ? action.remove.path : [])));
  // A file that only gets a deletion vector is removed and added again.
  const added = addedFiles(logged).filter(({ path }) => !removed.delete(path));
  return {
    version: logged.version,
    rows: NO_ROWS,
    filesAdded: added.length,
    filesRemoved: removed.size,
    bytesWritten: totalSize(added),
  };
}

/** The row counts in Spark's commit metrics, or the planned counts where those are missing. */
function countedRows({ operation, operationMetrics }: CommitInfo, planned: RowCounts): RowCounts {
  const metrics = isJsonObject(operationMetrics) && operation !== "WRITE" ? operationMetrics : {};
  return {
    inserted: Number(metrics.numTargetRowsInserted ?? planned.inserted),
    updated: Number(metrics.numTargetRowsUpdated ?? metrics.numUpdatedRows ?? planned.updated),
    deleted: Number(metrics.numTargetRowsDeleted ?? metrics.numDeletedRows ?? planned.deleted),
  };
}
