import pMap from "p-map";
import { DeltaformError } from "../../core/errors.js";
import { listSome, plural } from "../../core/text.js";
import type { AddFile } from "../../delta/actions.js";
import { deletionVectorLocation } from "../../delta/files/deletion-vectors.js";
import { fileLocation } from "../../delta/files/paths.js";
import type { Snapshot } from "../../delta/table-state.js";
import { pathBelow } from "../../storage/location.js";
import type { Store } from "../../storage/store.js";

/** Past this many files, one listing of the table's folder costs less than a request for each. */
const WORTH_LISTING = 500;
const STATS_AT_ONCE = 32;

/** Where these logged files and their deletion vectors are stored. */
export function storedLocations(
  table: string,
  files: Iterable<Pick<AddFile, "path" | "deletionVector">>,
): Set<string> {
  const locations = new Set<string>();
  for (const { path, deletionVector } of files) {
    locations.add(fileLocation(table, path));
    const vector = deletionVector && deletionVectorLocation(table, deletionVector);
    if (vector) locations.add(vector);
  }
  return locations;
}

/** Refuses a version of which any of these files, or their deletion vectors, are gone. */
export async function assertFilesPresent(
  store: Store,
  { location, version }: Snapshot,
  files: readonly AddFile[],
): Promise<void> {
  const unseen = storedLocations(location, files);
  if (unseen.size > WORTH_LISTING) {
    const skipFolder = (path: string): boolean => path === "_delta_log" || path === "_deltaform";
    for await (const entry of store.list(location, { recursive: true, skipFolder }))
      unseen.delete(entry.location);
  }
  const ifMissing = async (file: string): Promise<string[]> =>
    (await store.stat(file)) ? [] : [pathBelow(location, file) ?? file];
  const missing = (await pMap(unseen, ifMissing, { concurrency: STATS_AT_ONCE })).flat().sort();
  if (missing.length === 0) return;
  throw new DeltaformError(
    "files-vacuumed",
    `Version ${version} of ${location} has lost ${plural(missing.length, "file")}, probably to a vacuum: ${listSome(missing, 3)}.`,
    {
      fix: "Recover them from a backup, or use a later version. retention.timeTravel sets how long files are kept.",
    },
  );
}
