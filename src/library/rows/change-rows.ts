// The one path of every change to rows: a job's action, without a job's mark.
import { DeltaformError } from "../../core/errors.js";
import type { SetTransaction } from "../../delta/actions.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot, TableState } from "../../delta/table-state.js";
import { retiredPaths } from "../../manifest/table/retired-paths.js";
import { type ActionRequest, prepareAction } from "../../operations/rows/prepare-action.js";
import {
  ASSIGNMENTS,
  COMMIT_RULES,
  check,
  checkOptional,
  checkOptions,
  LONG,
  NAME,
  TEXT,
} from "../arguments.js";
import { type Call, withCall } from "../call.js";
import type { Handle } from "../handle.js";
import type { CommitOptions, UpdateOptions } from "../options.js";
import type { WriteMetrics } from "../results.js";
import { commitChecked } from "./checked-commit.js";

export interface RowChange extends Pick<ActionRequest, "action" | "source" | "retired"> {
  /** The table that the change creates; otherwise it is the snapshot. */
  readonly target: TableState;
}

/** `describe` gives nothing where there is nothing to do. It is not asked for a transaction that is done. */
export async function changeRows(
  call: Call,
  handle: Handle,
  snapshot: Snapshot | undefined,
  { transaction, userMetadata, compression }: CommitOptions,
  describe: () => Promise<RowChange | undefined>,
): Promise<WriteMetrics> {
  const { declared } = handle;
  const mark = transaction && markOf(transaction);
  const last = mark && snapshot?.transactions.get(mark.appId);
  const change = mark && last && last.version >= mark.version ? undefined : await describe();
  if (!change) {
    return {
      version: undefined,
      rows: { inserted: 0, updated: 0, deleted: 0 },
      filesAdded: 0,
      filesRemoved: 0,
      bytesWritten: 0,
    };
  }
  const prepared = await prepareAction(await call.engine(), {
    ...change,
    parameters: call.parameters,
    settings: {
      ...declared?.manifest.write,
      ...(compression && { compression, compressionLevel: undefined }),
    },
    retired: [...(declared ? retiredPaths(declared.manifest) : []), ...(change.retired ?? [])],
    willCommit: true,
  });
  const commitInfo = userMetadata === undefined ? undefined : { userMetadata };
  return commitChecked(handle, prepared.operation, { snapshot, marks: mark && [mark], commitInfo });
}

export async function updateRows(handle: Handle, options: UpdateOptions): Promise<WriteMetrics> {
  checkOptions("update", options, { ...COMMIT_RULES, condition: TEXT, set: ASSIGNMENTS });
  check("The option set of update", options.set, ASSIGNMENTS);
  return changeInPlace(handle, options, {
    mode: "update",
    set: { ...options.set },
    where: options.condition,
  });
}

export async function deleteRows(
  handle: Handle,
  condition: string | undefined,
  options: CommitOptions,
): Promise<WriteMetrics> {
  checkOptional("The condition of delete", condition, TEXT);
  checkOptions("delete", options, COMMIT_RULES);
  return changeInPlace(handle, options, { mode: "delete", where: condition });
}

function changeInPlace(
  handle: Handle,
  options: CommitOptions,
  action: RowChange["action"],
): Promise<WriteMetrics> {
  return withCall(handle, options, async (call) => {
    const target = await loadSnapshot(handle.store, handle.location);
    return changeRows(call, handle, target, options, async () => ({ action, target }));
  });
}

function markOf({ appId, version }: NonNullable<CommitOptions["transaction"]>): SetTransaction {
  check("A transaction's appId", appId, NAME);
  check("A transaction's version", version, LONG);
  if (!appId.startsWith("deltaform:")) return { appId, version: BigInt(version), lastUpdated: Date.now() };
  throw new DeltaformError(
    "invalid-argument",
    `The appId ${appId} is of the kind that holds a job's progress.`,
    {
      fix: 'Choose one that does not start with "deltaform:".',
    },
  );
}
