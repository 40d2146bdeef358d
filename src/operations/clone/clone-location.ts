// Whether a clone may be made at a location.
import { DeltaformError } from "../../core/errors.js";
import { ConcurrentWriteError } from "../../delta/commit/conflict-errors.js";
import { findSnapshot } from "../../delta/snapshot.js";
import { baseName, pathBelow, sameLocation } from "../../storage/location.js";
import type { Store } from "../../storage/store.js";
import { isClonedCopy } from "./clone-files.js";

export function assertApart(source: string, location: string): void {
  const isNested = pathBelow(source, location) !== undefined || pathBelow(location, source) !== undefined;
  if (!isNested && !sameLocation(source, location)) return;
  throw new DeltaformError(
    "nested-location",
    `A clone at ${location} would share a folder with its source, ${source}, and a vacuum of one could delete the other.`,
    { fix: "Give the clone a folder of its own." },
  );
}

/** The copies that an interrupted clone has left in a folder with no table. Anyone else's file is refused. */
export async function leftoverCopies(store: Store, location: string): Promise<Set<string>> {
  const copies = new Set<string>();
  for await (const entry of store.list(location, {
    recursive: true,
    skipFolder: (path) => path === "_deltaform",
  })) {
    const path = pathBelow(location, entry.location) ?? entry.location;
    if (isClonedCopy(path)) copies.add(entry.location);
    else if (!baseName(path).startsWith(".")) {
      if (await findSnapshot(store, location))
        throw new ConcurrentWriteError({ location, version: 0, operation: undefined }, "created the table");
      throw new DeltaformError(
        "folder-not-empty",
        `A clone cannot be made in ${location}, which holds other files, such as ${path}.`,
        {
          fix: "Choose another location, or move those files away: a vacuum of the table would delete them.",
        },
      );
    }
  }
  return copies;
}
