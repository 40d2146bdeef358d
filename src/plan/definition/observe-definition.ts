// The I/O that a diff needs: as little of the table, or of the folder it will be made in, as will do.
import type { Diagnostic } from "../../core/diagnostics.js";
import type { AddFile } from "../../delta/actions.js";
import type { Snapshot } from "../../delta/table-state.js";
import { type DefinitionDiff, diffDefinition } from "../../diff/diff-definition.js";
import type { DiffOptions, FileFacts } from "../../diff/inputs.js";
import type { TableManifest } from "../../manifest/model.js";
import { SYSTEM_IDS_AND_CLOCK } from "../../operations/definition/edit-definition.js";
import { baseName, pathBelow } from "../../storage/location.js";
import type { Store } from "../../storage/store.js";

/** A diff, with what it was made from. */
export interface Comparison {
  readonly snapshot: Snapshot | undefined;
  readonly diff: DefinitionDiff;
  /** The table's files, where the diff depends on them. */
  readonly files?: readonly AddFile[];
}

const OWN_FOLDER = "_deltaform";

/** Lists the table's files only for a change that would be made differently without them. */
export async function compare(
  manifest: TableManifest,
  snapshot: Snapshot | undefined,
  options: DiffOptions,
): Promise<Comparison> {
  const diffWith = (facts: FileFacts): DefinitionDiff =>
    diffDefinition(manifest, { definition: snapshot, ...facts }, options, SYSTEM_IDS_AND_CLOCK);
  if (!snapshot) return { snapshot, diff: diffWith(factsOf([])) };
  const worstCase = diffWith({ hasFiles: true, hasDeletionVectors: true, hasUncountedFiles: true });
  const { changes, checks, fileWork, reason, diagnostics, risks } = worstCase;
  const mayDiffer =
    checks.ofOldValues.length + diagnostics.length + risks.length > 0 ||
    fileWork !== undefined ||
    reason !== undefined;
  if (changes.length === 0 || !mayDiffer) return { snapshot, diff: worstCase };
  const files = await snapshot.files();
  return {
    snapshot,
    files,
    diff: diffWith({ ...factsOf(files), ...(options.awaitsFiles && { hasFiles: true }) }),
  };
}

/** Refuses a folder that holds anyone else's files: they would be the table's for vacuum to delete. */
export async function checkFolderIsFree(
  store: Store,
  manifest: TableManifest,
): Promise<Diagnostic | undefined> {
  const { name, location } = manifest;
  for await (const entry of store.list(location, {
    recursive: true,
    skipFolder: (path) => path === OWN_FOLDER,
  })) {
    if (baseName(entry.location).startsWith(".")) continue;
    return {
      severity: "error",
      code: "folder-not-empty",
      message: `Table ${name} cannot be created in ${location}, which holds other files, such as ${pathBelow(location, entry.location)}.`,
      fix: "Choose another location, or move those files away: a vacuum of the table would delete them.",
      ...manifest.at("location"),
    };
  }
  return undefined;
}

export function factsOf(files: readonly AddFile[]): FileFacts {
  return {
    hasFiles: files.length > 0,
    hasDeletionVectors: files.some((file) => file.deletionVector),
    hasUncountedFiles: files.some((file) => !file.stats?.includes('"numRecords"')),
  };
}
