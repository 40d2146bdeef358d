import type { Action, AddFile, Protocol } from "../actions.js";
import { supportedFeatures } from "../features.js";
import { pathKey } from "../log/replay.js";
import {
  ConcurrentAppendError,
  ConcurrentDeleteDeleteError,
  ConcurrentDeleteReadError,
  ConcurrentTransactionError,
  ConcurrentWriteError,
  MetadataChangedError,
  ProtocolChangedError,
  type Winner,
} from "./conflict-errors.js";
import { ROW_TRACKING_DOMAIN } from "./row-ids.js";
import { hasReadRows, type Transaction } from "./transaction.js";

type Kind = "commitInfo" | "protocol" | "metaData" | "txn" | "domainMetadata" | "add" | "remove";
type ValueOf<K extends Kind> = Extract<Action, Record<K, unknown>>[K];

function ofKind<K extends Kind>(actions: readonly Action[], kind: K): ValueOf<K>[] {
  return actions.flatMap((action) =>
    kind in action ? [(action as Record<Kind, unknown>)[kind] as ValueOf<K>] : [],
  );
}

export function describeWinner(location: string, version: number, actions: readonly Action[]): Winner {
  const operation = ofKind(actions, "commitInfo")[0]?.operation;
  return { location, version, operation: typeof operation === "string" ? operation : undefined };
}

/** Delta's conflict detection: decides whether a transaction may still commit after a commit that it did not see. */
export class ConflictChecker {
  readonly #transaction: Transaction;
  readonly #location: string;
  readonly #changesProtocol: boolean;
  readonly #changesMetadata: boolean;
  readonly #domains: ReadonlySet<string>;
  readonly #appIds: ReadonlySet<string>;
  readonly #readPaths: ReadonlySet<string>;
  readonly #removedPaths: ReadonlySet<string>;

  constructor(transaction: Transaction) {
    const { actions, reads, request } = transaction;
    const paths = (files: readonly { path: string }[]): Set<string> =>
      new Set(files.map(({ path }) => pathKey(request.location, path)));
    this.#transaction = transaction;
    this.#location = request.location;
    this.#changesProtocol = actions.some((action) => "protocol" in action);
    this.#changesMetadata = actions.some((action) => "metaData" in action);
    this.#domains = new Set(ofKind(actions, "domainMetadata").map(({ domain }) => domain));
    this.#appIds = new Set([...(reads.appIds ?? []), ...ofKind(actions, "txn").map(({ appId }) => appId)]);
    // A file that is re-added with unchanged rows counts as read: if another writer removed it, this would bring it
    // back.
    this.#readPaths = paths([
      ...(reads.files ?? []),
      ...ofKind(actions, "add").filter((add) => !add.dataChange),
    ]);
    this.#removedPaths = paths(ofKind(actions, "remove"));
  }

  /** Throws the first conflict, in Delta's order. `protocol` is the table's before the winning commit. */
  check(version: number, actions: readonly Action[], protocol: Protocol): void {
    const winner = describeWinner(this.#location, version, actions);
    if (this.#transaction.request.rebase === false) throw new ConcurrentWriteError(winner);
    this.#checkDefinition(winner, actions, protocol);

    const txn = ofKind(actions, "txn").find(({ appId }) => this.#appIds.has(appId));
    if (txn) throw new ConcurrentTransactionError(winner, `the transaction ${txn.appId}`);

    const added = this.#relevantAdds(actions).find((file) => this.#wouldHaveRead(file));
    if (added) throw new ConcurrentAppendError(winner, added.path);

    const removed = ofKind(actions, "remove").map(({ path }) => pathKey(this.#location, path));
    const read = removed.find((path) => this.#transaction.reads.wholeTable || this.#readPaths.has(path));
    if (read !== undefined) throw new ConcurrentDeleteReadError(winner, read);
    const removedTwice = removed.find((path) => this.#removedPaths.has(path));
    if (removedTwice !== undefined) throw new ConcurrentDeleteDeleteError(winner, removedTwice);
  }

  #checkDefinition(winner: Winner, actions: readonly Action[], protocol: Protocol): void {
    for (const changed of ofKind(actions, "protocol")) {
      const features = supportedFeatures(changed);
      const dropsFeature = [...supportedFeatures(protocol)].some((feature) => !features.has(feature));
      if (this.#changesProtocol || dropsFeature) throw new ProtocolChangedError(winner);
    }
    if (actions.some((action) => "metaData" in action)) throw new MetadataChangedError(winner);
    const shared = ofKind(actions, "domainMetadata").find(
      ({ domain }) => domain !== ROW_TRACKING_DOMAIN && this.#domains.has(domain),
    );
    if (shared) throw new ConcurrentTransactionError(winner, `the domain ${shared.domain}`);
  }

  #relevantAdds(actions: readonly Action[]): AddFile[] {
    const { isolationLevel, reads } = this.#transaction;
    if (isolationLevel === "SnapshotIsolation" || !hasReadRows(reads)) return [];
    const isBlind = ofKind(actions, "commitInfo")[0]?.isBlindAppend === true;
    return isolationLevel === "WriteSerializable" && isBlind && !this.#changesMetadata
      ? []
      : ofKind(actions, "add");
  }

  #wouldHaveRead(file: AddFile): boolean {
    const { wholeTable, matchesPartition } = this.#transaction.reads;
    return wholeTable || (matchesPartition?.(file) ?? true);
  }
}
