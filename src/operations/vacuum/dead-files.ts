// Which files in a table's folder no retained version needs. A file is kept unless it is certainly unneeded.
import { DAY } from "../../core/duration.js";
import { compareText } from "../../core/text.js";
import type { Snapshot } from "../../delta/table-state.js";
import { baseName } from "../../storage/location.js";
import type { FileEntry } from "../../storage/store.js";
import { type FileHistory, locationsOf } from "./file-history.js";
import type { TableFile } from "./table-files.js";

/** A file that no commit names may belong to a write that is still under way. */
const UNCOMMITTED_GRACE = DAY;

export interface DeadFileRules {
  /** Epoch milliseconds. */
  readonly now: number;
  /** Milliseconds of history to keep. */
  readonly retention: number;
  /** The locations that clones and readers still need. Called only if there is a file to delete. */
  heldFiles(candidates: ReadonlySet<string>): Promise<Iterable<string>>;
}

/** The `present` files that no retained version needs, sorted by location. */
export async function findDeadFiles(
  snapshot: Snapshot,
  present: readonly TableFile[],
  history: FileHistory,
  { now, retention, heldFiles }: DeadFileRules,
): Promise<FileEntry[]> {
  const cutoff = now - retention;
  const needs = new NeededFiles(present);
  for (const file of await snapshot.files()) needs.keep(locationsOf(snapshot.location, file));
  for (const tombstone of await snapshot.tombstones()) {
    needs.note(locationsOf(snapshot.location, tombstone), (tombstone.deletionTimestamp ?? 0) > cutoff);
  }
  const unneeded = present.filter((file) => file.modifiedAt <= cutoff && !needs.has(file));
  if (unneeded.length === 0) return [];

  // A checkpoint drops tombstones by the retention in force when it was written, which may have been shorter than
  // it is now. So the commits are read too.
  const horizon = unneeded.some((file) => file.isInHiddenFolder)
    ? -Infinity
    : Math.min(cutoff, now - UNCOMMITTED_GRACE);
  for await (const { modifiedAt, removed, changeFiles } of history.newestFirst()) {
    for (const { locations, removedAt } of removed) needs.note(locations, removedAt > cutoff);
    // Change files are written before their commit, but their retention counts from the commit.
    needs.note(changeFiles, retention > 0 && modifiedAt > cutoff);
    if (modifiedAt <= horizon) break;
  }
  const isAbandoned = (file: TableFile): boolean =>
    !file.isInHiddenFolder && file.modifiedAt <= now - UNCOMMITTED_GRACE;
  const dead = unneeded.filter((file) => !needs.has(file) && (needs.wasLogged(file) || isAbandoned(file)));
  if (dead.length > 0) needs.keep(await heldFiles(new Set(dead.map(({ location }) => location))));
  return dead
    .filter((file) => !needs.has(file))
    .sort((left, right) => compareText(left.location, right.location));
}

class NeededFiles {
  readonly #present: ReadonlySet<string>;
  readonly #needed = new Set<string>();
  readonly #neededNames = new Set<string>();
  readonly #named = new Set<string>();

  constructor(present: readonly FileEntry[]) {
    this.#present = new Set(present.map((file) => file.location));
  }

  keep(locations: Iterable<string>): void {
    for (const location of locations) {
      // A needed file that the listing lacks may be in it under another spelling: through a link or
      // another mount, or on a disk that ignores case. So everything of that name stays.
      if (this.#present.has(location)) this.#needed.add(location);
      else this.#neededNames.add(nameOf(location));
    }
  }

  note(locations: readonly string[], isNeeded: boolean): void {
    if (isNeeded) this.keep(locations);
    else for (const location of locations) this.#named.add(location);
  }

  has({ location }: FileEntry): boolean {
    return (
      this.#needed.has(location) || (this.#neededNames.size > 0 && this.#neededNames.has(nameOf(location)))
    );
  }

  wasLogged({ location }: FileEntry): boolean {
    return this.#named.has(location);
  }
}

function nameOf(location: string): string {
  return baseName(location).normalize().toLowerCase();
}
