import { randomUUID } from "node:crypto";
import { VERSION } from "../../core/version.js";
import type { Action, CommitInfo } from "../actions.js";
import { isFeatureEnabled } from "../features.js";
import { stringifyJson } from "../json.js";
import { tableProperties } from "../properties.js";
import type { TableDefinition } from "../table-state.js";
import { checkActions, checkDefinition } from "./check-commit.js";
import { definitionActions } from "./definition-actions.js";
import type { CommitRequest, Reads } from "./request.js";
import { backfillActions } from "./row-ids.js";

export type IsolationLevel = "Serializable" | "WriteSerializable" | "SnapshotIsolation";

/** A validated commit, with everything that does not depend on the version that it will get. */
export interface Transaction {
  readonly id: string;
  readonly request: CommitRequest;
  /** In order: the protocol, metadata and domain actions, then `txn` actions, then file actions. */
  readonly actions: readonly Action[];
  readonly reads: Reads;
  readonly isBlindAppend: boolean;
  readonly isolationLevel: IsolationLevel;
}

export async function beginTransaction(request: CommitRequest): Promise<Transaction> {
  const { snapshot, definition = snapshot } = request;
  if (!definition) throw new Error("A commit that creates a table needs a definition.");
  checkDefinition(snapshot, definition);
  const enablesRowTracking =
    snapshot && !isFeatureEnabled(snapshot, "rowTracking") && isFeatureEnabled(definition, "rowTracking");
  const actions = [
    ...definitionActions(snapshot, definition),
    ...request.actions.filter((action) => !isFileAction(action)),
    ...request.actions.filter(isFileAction),
    ...(enablesRowTracking ? await backfillActions(snapshot, request.actions) : []),
  ];
  checkActions(request, definition, actions);
  const reads = { ...request.reads, ...(enablesRowTracking && { wholeTable: true }) };
  const isBlindAppend =
    !hasReadRows(reads) && !actions.some((action) => "remove" in action || "cdc" in action);
  return {
    id: randomUUID(),
    request,
    actions,
    reads,
    isBlindAppend,
    isolationLevel: isolationOf(definition, actions),
  };
}

export function hasReadRows({ files = [], wholeTable = false, matchesPartition }: Reads): boolean {
  return wholeTable || files.length > 0 || matchesPartition !== undefined;
}

function isFileAction(action: Action): boolean {
  return "add" in action || "remove" in action || "cdc" in action;
}

function isolationOf({ metadata }: TableDefinition, actions: readonly Action[]): IsolationLevel {
  const onlyMovesRows = (action: Action): boolean =>
    ("add" in action && !action.add.dataChange) || ("remove" in action && !action.remove.dataChange);
  if (actions.length > 0 && actions.every(onlyMovesRows)) return "SnapshotIsolation";
  return tableProperties(metadata).get("delta.isolationLevel") as IsolationLevel;
}

export function commitInfoOf(transaction: Transaction, inCommitTimestamp: number | undefined): CommitInfo {
  const { operation, snapshot, commitInfo } = transaction.request;
  const own = {
    inCommitTimestamp,
    timestamp: inCommitTimestamp ?? Date.now(),
    operation: operation.name,
    operationParameters: asStrings(operation.parameters),
    readVersion: snapshot?.version,
    isolationLevel: transaction.isolationLevel,
    isBlindAppend: transaction.isBlindAppend,
    operationMetrics: asStrings(operation.metrics),
    engineInfo: `deltaform/${VERSION}`,
    txnId: transaction.id,
  };
  const extra = Object.entries(commitInfo ?? {}).filter(([key]) => !Object.hasOwn(own, key));
  return { ...own, ...Object.fromEntries(extra) };
}

function asStrings(values: Readonly<Record<string, unknown>> = {}): Record<string, string> {
  const entries = Object.entries(values).filter(([, value]) => value !== undefined && value !== null);
  return Object.fromEntries(
    entries.map(([key, value]) => [
      key,
      typeof value === "object" ? stringifyJson(value as object) : String(value),
    ]),
  );
}
