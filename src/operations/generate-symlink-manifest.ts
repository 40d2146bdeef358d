// Writes the manifests that symlink-manifest.ts finds missing or out of date.
import pMap from "p-map";
import type { TableState } from "../delta/table-state.js";
import { isLocal, joinLocation } from "../storage/location.js";
import type { Store } from "../storage/store.js";
import type { ManifestChanges } from "./symlink-manifest.js";
import { findManifestChanges, MANIFEST_FOLDER, MANIFEST_NAME } from "./symlink-manifest.js";

const FILES_AT_ONCE = 16;

/** Brings the manifests up to date with `table`, each one atomically. It makes no commit. */
export async function generateSymlinkManifest(store: Store, table: TableState): Promise<ManifestChanges> {
  const changes = await findManifestChanges(store, table);
  const locationOf = (path: string): string => joinLocation(table.location, path);
  if (isLocal(table.location)) {
    // Hadoop keeps a checksum beside each local file that it writes, and refuses a file that no longer fits it.
    const touched = [...changes.write.keys(), ...changes.remove];
    await store.delete(
      touched.map((path) => locationOf(`${path.slice(0, -MANIFEST_NAME.length)}.${MANIFEST_NAME}.crc`)),
    );
  }
  const write = ([path, locations]: [string, readonly string[]]): Promise<void> =>
    store.put(locationOf(path), Buffer.from(locations.map(lineOf).join("")));
  await pMap(changes.write, write, { concurrency: FILES_AT_ONCE });
  await store.delete(changes.remove.map(locationOf), { emptyFoldersBelow: locationOf(MANIFEST_FOLDER) });
  return changes;
}

/** Hadoop paths are not percent-encoded. */
function lineOf(location: string): string {
  return `${isLocal(location) ? "file:" : ""}${location}\n`;
}
