import type { Action, CommitInfo } from "../../delta/actions.js";
import { writeCheckpoint } from "../../delta/checkpoint.js";
import { commit, definitionChanged } from "../../delta/commit/commit.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import { describeChanges } from "../../diff/describe-changes.js";
import { PROTECTED_BEFORE } from "../../diff/drop-features.js";
import type { PreparedOperation } from "../../engine/engine.js";
import { withProperties } from "../../operations/definition/edit-definition.js";
import { truncateHistory } from "../../operations/definition/truncate-history.js";
import type { Comparison } from "../../plan/definition/observe-definition.js";
import type { TaskResult } from "../../plan/task.js";
import type { Store } from "../../storage/store.js";
import { alterOperation, createOperation } from "./operation-names.js";

type Committed = Omit<TaskResult, "step">;

/** One commit, but for a dropped feature that takes the history with it: that leaves the protocol in a second. */
export async function commitDefinition(
  store: Store,
  location: string,
  comparison: Comparison,
  rewrite: PreparedOperation | undefined,
  commitInfo: CommitInfo,
): Promise<Committed> {
  const { snapshot, diff } = comparison;
  if (!snapshot) {
    const operation = createOperation(diff.after);
    return commit(store, { location, snapshot, definition: diff.after, actions: [], operation, commitInfo });
  }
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
