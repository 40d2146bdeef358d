import { DeltaformError } from "../../core/errors.js";
import type { Action, AddFile } from "../../delta/actions.js";
import { isFeatureEnabled } from "../../delta/features.js";
import { fileKey } from "../../delta/log/replay.js";
import type { TableState } from "../../delta/table-state.js";

/** The difference between two lists of live files. A file whose deletion vector differs is removed and added again. */
export interface FileSwap {
  readonly added: readonly AddFile[];
  readonly removed: readonly AddFile[];
  /** Files that stay, and get back the row ids that they had. */
  readonly renumbered: readonly AddFile[];
}

export async function swapFiles(
  current: TableState | undefined,
  wanted: readonly AddFile[],
): Promise<FileSwap> {
  if (!current) return { added: wanted, removed: [], renumbered: [] };
  const unwanted = new Map((await current.files()).map((file) => [fileKey(current.location, file), file]));
  const added: AddFile[] = [];
  const renumbered: AddFile[] = [];
  for (const file of wanted) {
    const key = fileKey(current.location, file);
    const live = unwanted.get(key);
    unwanted.delete(key);
    if (!live) added.push(file);
    else if (file.baseRowId !== undefined && file.baseRowId !== live.baseRowId) renumbered.push(file);
  }
  if (unwanted.size > 0 && isFeatureEnabled(current, "appendOnly")) {
    throw new DeltaformError(
      "append-only",
      `${current.location} is append-only, so no rows can be taken out of it.`,
      { fix: "Set the property delta.appendOnly to false first, if that is intended." },
    );
  }
  return { added, removed: [...unwanted.values()], renumbered };
}

export function swapActions({ added, removed, renumbered }: FileSwap): Action[] {
  const deletionTimestamp = Date.now();
  return [
    ...added.map((file) => ({ add: { ...file, dataChange: true } })),
    ...renumbered.map((file) => ({ add: { ...file, dataChange: false } })),
    ...removed.map(({ modificationTime: _time, clusteringProvider: _provider, ...file }) => ({
      remove: { ...file, deletionTimestamp, dataChange: true, extendedFileMetadata: true },
    })),
  ];
}
