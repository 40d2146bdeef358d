import type { Action, AddFile, ChangeFile, RemoveFile } from "../../delta/actions.js";
import { deletionVectorLocation } from "../../delta/files/deletion-vectors.js";
import { fileLocation } from "../../delta/files/paths.js";
import { listCommits, readCommit } from "../../delta/history.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { Store } from "../../storage/store.js";

type LoggedFile = AddFile | RemoveFile | ChangeFile;

/** A logged file and its deletion vector. */
export function locationsOf(table: string, file: LoggedFile): string[] {
  const vector =
    "deletionVector" in file && file.deletionVector && deletionVectorLocation(table, file.deletionVector);
  return vector ? [fileLocation(table, file.path), vector] : [fileLocation(table, file.path)];
}

export interface Removal {
  readonly locations: readonly string[];
  /** Epoch milliseconds. */
  readonly removedAt: number;
}

interface CommitFiles {
  readonly version: number;
  readonly modifiedAt: number;
  readonly removed: readonly Removal[];
  readonly changeFiles: readonly string[];
}

/** The files that each commit removed, and its change files. Commits are read on demand, and only once. */
export class FileHistory {
  readonly #read: CommitFiles[] = [];
  #commits: readonly { version: number; modifiedAt: number }[] | undefined;

  constructor(
    private readonly store: Store,
    private readonly snapshot: Snapshot,
  ) {}

  /** Ends at the oldest commit that is still in the log. */
  async *newestFirst(): AsyncIterable<CommitFiles> {
    const { location, version: latest } = this.snapshot;
    this.#commits ??= (await listCommits(this.store, location))
      .filter(({ version }) => version <= latest)
      .reverse();
    for (const [index, { version, modifiedAt }] of this.#commits.entries()) {
      if (version !== latest - index) return;
      if (!this.#read[index]) {
        const actions = await readCommit(this.store, location, version);
        if (!actions) return;
        this.#read[index] = { version, modifiedAt, ...filesIn(location, actions, modifiedAt) };
      }
      yield this.#read[index];
    }
  }

  /** The oldest version, not below `floor`, such that neither it nor a later one needs a lost file. */
  async oldestWithout(isLost: (removal: Removal) => boolean, floor: number): Promise<number> {
    let oldest = this.snapshot.version;
    for await (const { version, removed } of this.newestFirst()) {
      if (version <= floor) break;
      if (removed.some(isLost)) return version;
      oldest = version - 1;
    }
    return oldest;
  }
}

function filesIn(
  table: string,
  actions: readonly Action[],
  committedAt: number,
): Pick<CommitFiles, "removed" | "changeFiles"> {
  return {
    removed: actions.flatMap((action) =>
      "remove" in action
        ? {
            locations: locationsOf(table, action.remove),
            removedAt: action.remove.deletionTimestamp ?? committedAt,
          }
        : [],
    ),
    changeFiles: actions.flatMap((action) => ("cdc" in action ? locationsOf(table, action.cdc) : [])),
  };
}
