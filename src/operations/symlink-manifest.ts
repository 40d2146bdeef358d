// `_symlink_format_manifest/<partition>/manifest` lists the live files, for engines that cannot read the log.
import pMap from "p-map";
import { DeltaformError } from "../core/errors.js";
import { compareText } from "../core/text.js";
import { fileLocation, partitionFolder } from "../delta/files/paths.js";
import { tableProperties } from "../delta/properties.js";
import type { TableState } from "../delta/table-state.js";
import { canonicalUrl } from "../storage/cloud-location.js";
import { baseName, joinLocation, pathBelow } from "../storage/location.js";
import { listAll, readIfPresent, type Store } from "../storage/store.js";

export const MANIFEST_FOLDER = "_symlink_format_manifest";
export const MANIFEST_NAME = "manifest";
const FILES_AT_ONCE = 16;

/** A manifest is identified by its path below the table. */
export interface ManifestChanges {
  /** The manifests that are missing or out of date, each with the locations that it should list. */
  readonly write: ReadonlyMap<string, readonly string[]>;
  /** Those of partitions that have no file left. */
  readonly remove: readonly string[];
}

/** Refuses a table whose files, read without the log, would give wrong rows. */
export async function assertReadableWithoutLog(table: TableState): Promise<void> {
  const refuse = (cause: string, fix: string): never => {
    const message = `${table.location} cannot have a symlink manifest: ${cause}.`;
    throw new DeltaformError("symlink-manifest-unsupported", message, { fix });
  };
  if (tableProperties(table.metadata).columnMappingMode !== "none") {
    refuse(
      "under column mapping, its files know the columns by other names",
      "Drop the feature columnMapping.",
    );
  }
  if ((await table.files()).some((file) => file.deletionVector)) {
    refuse("its readers would see the rows that deletion vectors hide", "Drop the feature deletionVectors.");
  }
}

/** What `generateSymlinkManifest` would do. It writes nothing. */
export async function findManifestChanges(store: Store, table: TableState): Promise<ManifestChanges> {
  await assertReadableWithoutLog(table);
  const wanted = await wantedManifests(table);
  const present = (await listAll(store, joinLocation(table.location, MANIFEST_FOLDER), { recursive: true }))
    .filter(({ location }) => baseName(location) === MANIFEST_NAME)
    .flatMap(({ location }) => pathBelow(table.location, location) ?? []);
  const isCurrent = async (path: string): Promise<boolean> => {
    const locations = wanted.get(path);
    const bytes = locations && (await readIfPresent(store, joinLocation(table.location, path)));
    return Boolean(bytes && listedIn(bytes).join("\n") === locations?.join("\n"));
  };
  const verdicts = await pMap(present, isCurrent, { concurrency: FILES_AT_ONCE });
  const current = new Set(present.filter((_, index) => verdicts[index]));
  return {
    write: new Map([...wanted].filter(([path]) => !current.has(path))),
    remove: present.filter((path) => !wanted.has(path)).sort(),
  };
}

async function wantedManifests(table: TableState): Promise<Map<string, string[]>> {
  const columns = table.metadata.partitionColumns;
  const pathOf = (folder: string): string =>
    [MANIFEST_FOLDER, folder, MANIFEST_NAME].filter(Boolean).join("/");
  const wanted = new Map<string, string[]>(columns.length === 0 ? [[pathOf(""), []]] : []);
  for (const { path, partitionValues } of await table.files()) {
    const manifest = pathOf(partitionFolder(columns, partitionValues));
    const locations = wanted.get(manifest) ?? [];
    locations.push(fileLocation(table.location, path));
    wanted.set(manifest, locations);
  }
  for (const locations of wanted.values()) locations.sort();
  return new Map([...wanted].sort(([left], [right]) => compareText(left, right)));
}

/** The locations in a manifest, normalised and sorted, so that one which Spark keeps up to date is left alone. */
function listedIn(bytes: Uint8Array): string[] {
  return Buffer.from(bytes)
    .toString()
    .split("\n")
    .filter(Boolean)
    .map((line) => canonicalUrl(line.replace(/^file:(\/\/)?/, "")))
    .sort();
}
