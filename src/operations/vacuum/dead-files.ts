// Which files in a table's folder no retained version needs. Every doubt is settled by keeping the file.
import { DAY } from "../../core/duration.js";
import { compareText } from "../../core/text.js";
import type { Action, AddFile, ChangeFile, RemoveFile } from "../../delta/actions.js";
import { deletionVectorLocation } from "../../delta/files/deletion-vectors.js";
import { fileLocation } from "../../delta/files/paths.js";
import { listCommits, readCommit } from "../../delta/history.js";
import type { Snapshot } from "../../delta/table-state.js";
import { baseName } from "../../storage/location.js";
import type { FileEntry, Store } from "../../storage/store.js";
import { listTableFiles } from "./table-files.js";

export interface DeadFiles {
  readonly files: readonly FileEntry[];
  /** The oldest version whose files all remain once these are gone. */
  readonly oldestReadableVersion: number;
}

/** A file that no commit names may belong to a write that is still under way. */
const UNCOMMITTED_GRACE = DAY;

/** The files that are dead at `now`, for a table that keeps `retention` milliseconds of history. */
export async function findDeadFiles(
  store: Store,
  snapshot: Snapshot,
  retention: number,
  now: number,
  mayDelete: (file: FileEntry) => boolean = () => true,
): Promise<DeadFiles> {
  const cutoff = now - retention;
  const present = await listTableFiles(store, snapshot);
  const needs = new Needs(snapshot.location, present);
  for (const file of await snapshot.files()) needs.keep(file);
  for (const tombstone of await snapshot.tombstones()) {
    needs.note(tombstone, (tombstone.deletionTimestamp ?? 0) > cutoff);
  }
  const unneeded = (): FileEntry[] =>
    present.filter((file) => file.modifiedAt <= cutoff && !needs.has(file) && mayDelete(file));
  if (unneeded().length === 0) return { files: [], oldestReadableVersion: snapshot.version };

  // Checkpoints forget tombstones by the retention of their day, which may have been shorter than today's.
  const history = new RemovalHistory(store, snapshot);
  for await (const { modifiedAt, removed, changeFiles } of history.newestFirst()) {
    if (modifiedAt <= Math.min(cutoff, now - UNCOMMITTED_GRACE)) break;
    for (const file of removed) needs.note(file, (file.deletionTimestamp ?? modifiedAt) > cutoff);
    for (const file of changeFiles) needs.note(file, false);
  }
  const files = unneeded()
    .filter((file) => needs.wasNamed(file) || file.modifiedAt <= now - UNCOMMITTED_GRACE)
    .sort((left, right) => compareText(left.location, right.location));

  const remaining = new Set(present.map((file) => file.location));
  for (const file of files) remaining.delete(file.location);
  const isLost = (location: string): boolean =>
    location.startsWith(`${snapshot.location}/`) && !remaining.has(location);
  return {
    files,
    oldestReadableVersion: files.length === 0 ? snapshot.version : await history.oldestWithout(isLost),
  };
}

type LoggedFile = AddFile | RemoveFile | ChangeFile;

/** A logged file and its deletion vector. */
export function locationsOf(table: string, file: LoggedFile): string[] {
  const vector =
    "deletionVector" in file && file.deletionVector && deletionVectorLocation(table, file.deletionVector);
  return vector ? [fileLocation(table, file.path), vector] : [fileLocation(table, file.path)];
}

class Needs {
  readonly #present: ReadonlySet<string>;
  readonly #needed = new Set<string>();
  readonly #neededNames = new Set<string>();
  readonly #named = new Set<string>();

  constructor(
    private readonly table: string,
    present: readonly FileEntry[],
  ) {
    this.#present = new Set(present.map((file) => file.location));
  }

  keep(file: LoggedFile): void {
    for (const location of locationsOf(this.table, file)) {
      // A needed file that the listing lacks may be in it under another spelling: through a link or
      // another mount, or on a disk that ignores case. So everything of that name stays.
      if (this.#present.has(location)) this.#needed.add(location);
      else this.#neededNames.add(baseName(location).toLowerCase());
    }
  }

  note(file: LoggedFile, isNeeded: boolean): void {
    if (isNeeded) this.keep(file);
    else for (const location of locationsOf(this.table, file)) this.#named.add(location);
  }

  has({ location }: FileEntry): boolean {
    return this.#needed.has(location) || this.#neededNames.has(baseName(location).toLowerCase());
  }

  wasNamed({ location }: FileEntry): boolean {
    return this.#named.has(location);
  }
}

interface Removals {
  readonly version: number;
  readonly modifiedAt: number;
  readonly removed: readonly RemoveFile[];
  readonly changeFiles: readonly ChangeFile[];
}

/** What each commit removed. It reads back only as far as it is asked to, and each commit once. */
class RemovalHistory {
  readonly #read: Removals[] = [];
  #commits: readonly { version: number; modifiedAt: number }[] | undefined;

  constructor(
    private readonly store: Store,
    private readonly snapshot: Snapshot,
  ) {}

  async *newestFirst(): AsyncIterable<Removals> {
    const { location, version: latest } = this.snapshot;
    this.#commits ??= (await listCommits(this.store, location))
      .filter(({ version }) => version <= latest)
      .reverse();
    for (const [index, { version, modifiedAt }] of this.#commits.entries()) {
      if (version !== latest - index) return;
      this.#read[index] ??= {
        version,
        modifiedAt,
        ...removalsIn(await readCommit(this.store, location, version)),
      };
      yield this.#read[index];
    }
  }

  async oldestWithout(isLost: (location: string) => boolean): Promise<number> {
    let oldest = this.snapshot.version;
    for await (const { version, removed } of this.newestFirst()) {
      oldest = version;
      if (removed.some((file) => locationsOf(this.snapshot.location, file).some(isLost))) break;
    }
    return oldest;
  }
}

function removalsIn(actions: readonly Action[] = []): Pick<Removals, "removed" | "changeFiles"> {
  return {
    removed: actions.flatMap((action) => ("remove" in action ? action.remove : [])),
    changeFiles: actions.flatMap((action) => ("cdc" in action ? action.cdc : [])),
  };
}
