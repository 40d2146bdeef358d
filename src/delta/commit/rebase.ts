import { pMapIterable } from "p-map";
import type { Store } from "../../storage/store.js";
import type { Action } from "../actions.js";
import { assertWritable } from "../features.js";
import { readCommit } from "../history.js";
import { advanceSnapshot } from "../log/build-snapshot.js";
import { logGap } from "../log/log-errors.js";
import { isSameFile, type LogFile, listLog, newestVersion } from "../log/log-files.js";
import { loadSnapshot } from "../snapshot.js";
import type { Snapshot } from "../table-state.js";
import { ConcurrentWriteError, MetadataChangedError, ProtocolChangedError } from "./conflict-errors.js";
import { ConflictChecker, describeWinner } from "./conflicts.js";
import type { Transaction } from "./transaction.js";

const CONCURRENT_READS = 8;

/** The latest version of the table, as far as a transaction has seen. */
export interface LatestVersion {
  readonly snapshot: Snapshot | undefined;
  /** The commit file of that version or, if it is gone, another log file of that version, such as a checkpoint. */
  readonly file: LogFile | undefined;
  /** The actions of the commits that other writers have made since the transaction's snapshot. */
  readonly passed: readonly Action[];
}

/** Moves a transaction past the commits that others have made since its snapshot, or throws if one of them conflicts. */
export class Rebaser {
  #snapshot: Snapshot | undefined;
  #checker: ConflictChecker | undefined;
  readonly #passed: Action[] = [];

  constructor(
    private readonly store: Store,
    private readonly transaction: Transaction,
  ) {
    this.#snapshot = transaction.request.snapshot;
  }

  /**
   * Lists the log before every attempt, including the first. Log clean-up deletes old commit files, so a commit
   * from a stale snapshot could reuse such a version number, succeed, and never be read.
   */
  async catchUp(): Promise<LatestVersion> {
    const { location } = this.transaction.request;
    const known = this.#snapshot;
    const files = await listLog(this.store, location, known?.version);
    if (!known) {
      if (files.length > 0) throw await this.#createdByAnother();
      return { snapshot: undefined, file: undefined, passed: [] };
    }
    if (known === this.transaction.request.snapshot) await this.#checkSameTable(known, files);
    const newest = Math.max(known.version, newestVersion(files));
    if (newest > known.version) this.#snapshot = await this.#checkWinningCommits(known, newest, files);
    const atTip = files.filter((file) => file.lastVersion === newest);
    return {
      snapshot: this.#snapshot,
      file: atTip.find((file) => file.kind === "commit") ?? atTip[0],
      passed: this.#passed,
    };
  }

  async #createdByAnother(): Promise<ProtocolChangedError> {
    const { location } = this.transaction.request;
    return new ProtocolChangedError(
      describeWinner(location, 0, (await readCommit(this.store, location, 0)) ?? []),
    );
  }

  async #checkSameTable(
    { location, version, metadata, origin }: Snapshot,
    files: readonly LogFile[],
  ): Promise<void> {
    if (origin && files.some((file) => isSameFile(file, origin.newestFile))) return;
    const latest = await loadSnapshot(this.store, location);
    if (latest.metadata.id !== metadata.id) {
      const winner = describeWinner(
        location,
        latest.version,
        (await readCommit(this.store, location, latest.version)) ?? [],
      );
      throw new MetadataChangedError(winner, "replaced the table with another");
    }
    if (latest.version < version) throw logGap(location, version);
  }

  async #checkWinningCommits(known: Snapshot, newest: number, files: readonly LogFile[]): Promise<Snapshot> {
    const { location, snapshot } = this.transaction.request;
    this.#checker ??= new ConflictChecker(this.transaction);
    let { protocol } = known;
    const read = async (version: number): Promise<[number, Action[] | undefined]> => [
      version,
      await readCommit(this.store, location, version),
    ];
    for await (const [version, actions] of pMapIterable(range(known.version + 1, newest), read, {
      concurrency: CONCURRENT_READS,
    })) {
      if (!actions) throw missingWinner(location, version, files);
      this.#checker.check(version, actions, protocol);
      for (const action of actions) {
        if ("protocol" in action) protocol = action.protocol;
        this.#passed.push(action);
      }
    }
    const advanced = advanceSnapshot(snapshot, { location, version: newest, actions: [...this.#passed] });
    assertWritable(advanced);
    return advanced;
  }
}

function* range(first: number, last: number): Iterable<number> {
  for (let value = first; value <= last; value++) yield value;
}

function missingWinner(location: string, version: number, files: readonly LogFile[]): Error {
  if (!files.some((file) => file.kind === "checkpoint" && file.version >= version))
    return logGap(location, version);
  const conflict = "the log has been cleaned up since, so that commit cannot be checked for conflicts";
  return new ConcurrentWriteError({ location, version, operation: undefined }, conflict);
}
