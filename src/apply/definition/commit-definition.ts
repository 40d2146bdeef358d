// The commits that create and alter a table. `apply` and the library's builders both make theirs here.

import { throwFirstError } from "../../core/errors.js";
import type { Action, CommitInfo } from "../../delta/actions.js";
import { writeCheckpoint } from "../../delta/checkpoint.js";
import { commit } from "../../delta/commit/commit.js";
import { ProtocolChangedError } from "../../delta/commit/conflict-errors.js";
import { definitionChanged } from "../../delta/commit/definition-actions.js";
import type { Operation } from "../../delta/commit/request.js";
import { findSnapshot, loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot, TableDefinition } from "../../delta/table-state.js";
import { describeChanges } from "../../diff/describe-changes.js";
import { PROTECTED_BEFORE } from "../../diff/drop-features.js";
import type { PreparedOperation } from "../../engine/engine.js";
import type { TableManifest } from "../../manifest/model.js";
import { withProperties } from "../../operations/definition/edit-definition.js";
import { truncateHistory } from "../../operations/definition/truncate-history.js";
import type { CommitOptions } from "../../operations/restore/restore-table.js";
import type { PlanContext } from "../../plan/context.js";
import type { Comparison } from "../../plan/definition/observe-definition.js";
import { checkFolderIsFree } from "../../plan/definition/observe-definition.js";
import type { RowValidation } from "../../plan/definition/validate-rows.js";
import { validateRows } from "../../plan/definition/validate-rows.js";
import type { StepResult } from "../../plan/step-result.js";
import type { Store } from "../../storage/store.js";
import { alterOperation, createOperation } from "./operation-names.js";

type Committed = Omit<StepResult, "step">;

type TableComparison = Comparison & { readonly snapshot: Snapshot };

export interface AlterContext extends Pick<PlanContext, "store" | "engine"> {
  readonly commitInfo?: CommitInfo;
  readonly signal?: AbortSignal;
}

/** Makes a table's first commit, and returns its version. `operation` is its name in the table's history. */
export async function createTable(
  store: Store,
  manifest: TableManifest,
  definition: TableDefinition,
  { operation = createOperation(definition), ...options }: CommitOptions & { readonly operation?: Operation },
): Promise<number> {
  await assertFolderIsFree(store, manifest);
  const request = { location: manifest.location, snapshot: undefined, definition, actions: [], operation };
  return (await commit(store, { ...request, ...options })).version;
}

/** The files in the folder may be those of someone who has just created the table, which is a lost race. */
export async function assertFolderIsFree(store: Store, manifest: TableManifest): Promise<void> {
  const { location } = manifest;
  const occupied = await checkFolderIsFree(store, manifest);
  if (!occupied) return;
  if (await findSnapshot(store, location))
    throw new ProtocolChangedError({ location, version: 0, operation: undefined });
  throwFirstError([occupied]);
}

/** Checks the table's rows against the change, unless that is `validated` already, and commits it. */
export async function alterTable(
  context: AlterContext,
  manifest: TableManifest,
  comparison: TableComparison,
  validated?: RowValidation,
): Promise<Committed> {
  const { problems, rewrite } =
    validated ?? (await validateRows(context, manifest, comparison.snapshot, comparison.diff, true));
  try {
    throwFirstError(problems);
    context.signal?.throwIfAborted();
    return await commitChange(context.store, comparison, rewrite, context.commitInfo ?? {});
  } finally {
    if (!validated) await rewrite?.close();
  }
}

/** One commit. A dropped feature that takes the history with it needs a second, which lowers the protocol. */
async function commitChange(
  store: Store,
  comparison: TableComparison,
  rewrite: PreparedOperation | undefined,
  commitInfo: CommitInfo,
): Promise<Committed> {
  const { snapshot, diff } = comparison;
  const { location } = snapshot;
  const committed = rewrite
    ? await commitRewrite(rewrite, snapshot, commitInfo)
    : await commitMetadata(store, snapshot, comparison, commitInfo);
  if (diff.truncatesFor.length === 0) return committed;

  const clean = await loadSnapshot(store, location, { version: committed.version ?? snapshot.version });
  await truncateHistory(store, clean);
  const definition = {
    ...withProperties(
      clean,
      diff.truncatesFor.includes("checkpointProtection") ? { [PROTECTED_BEFORE]: null } : {},
    ),
    protocol: diff.after.protocol,
  };
  const operation = {
    name: "DROP FEATURE",
    parameters: { featureName: diff.truncatesFor.join(","), truncateHistory: true },
  };
  const { version } = await commit(store, {
    location,
    snapshot: clean,
    definition,
    actions: [],
    operation,
    reads: { wholeTable: true },
    commitInfo,
  });
  // Lets a client that checks every protocol it replays start after the drop. The drop stands without it.
  await Promise.allSettled([
    loadSnapshot(store, location, { version }).then((latest) => writeCheckpoint(store, latest)),
  ]);
  return { ...committed, version };
}

async function commitRewrite(
  rewrite: PreparedOperation,
  snapshot: Snapshot,
  commitInfo: CommitInfo,
): Promise<Committed> {
  const { version, ...written } = await rewrite.commit({ snapshot, commitInfo });
  return { version, written };
}

async function commitMetadata(
  store: Store,
  snapshot: Snapshot,
  { diff, files }: Comparison,
  commitInfo: CommitInfo,
): Promise<Committed> {
  const definition = diff.firstCommit;
  const actions = diff.fileWork?.kind === "removeRowIds" ? await withoutRowIds(snapshot) : [];
  if (actions.length === 0 && !definitionChanged(snapshot, definition)) return {};
  const changes = diff.truncatesFor.length > 0 ? describeChanges(snapshot, definition) : diff.changes;
  // What was concluded from the rows, or from their absence, does not hold for rows that arrive meanwhile.
  const wholeTable =
    files?.length === 0 ||
    diff.checks.ofOldValues.length > 0 ||
    diff.changes.some(({ kind }) => kind === "dropFeature");
  const operation = alterOperation(changes, definition);
  return commit(store, {
    location: snapshot.location,
    snapshot,
    definition,
    actions,
    operation,
    reads: { wholeTable },
    commitInfo,
  });
}

async function withoutRowIds(snapshot: Snapshot): Promise<Action[]> {
  return (await snapshot.files())
    .filter((file) => file.baseRowId !== undefined || file.defaultRowCommitVersion !== undefined)
    .map(({ baseRowId: _id, defaultRowCommitVersion: _version, ...file }) => ({
      add: { ...file, dataChange: false },
    }));
}
