// Finds what a destroy would delete, and whether one has begun. It writes nothing.
import { DeltaformError } from "../../core/errors.js";
import { assertWritable, isFeatureEnabled } from "../../delta/features.js";
import { listCommits, readCommit } from "../../delta/history.js";
import { findSnapshot } from "../../delta/snapshot.js";
import type { Store } from "../../storage/store.js";
import { type FolderContents, loggedPaths, sortFolder } from "./own-files.js";

export interface Destruction extends FolderContents {
  readonly location: string;
  readonly tableId: string;
  /** The version of the commit that locks the table. */
  readonly version: number;
  /** An earlier attempt has made that commit already. */
  readonly isLocked: boolean;
}

interface LockCommit {
  readonly tableId: string;
  readonly version: number;
  readonly files: readonly string[];
}

export const LOCK_FEATURE = "beingDestroyed";

/** Undefined when there is no table. It writes nothing. */
export async function prepareDestruction(store: Store, location: string): Promise<Destruction | undefined> {
  const lock = await findLockCommit(store, location);
  if (lock) {
    const { tableId, version, files } = lock;
    return {
      location,
      tableId,
      version,
      isLocked: true,
      ...(await sortFolder(store, location, new Set(files))),
    };
  }
  const table = await findSnapshot(store, location);
  if (!table) return undefined;
  assertWritable(table);
  if (isFeatureEnabled(table, "appendOnly")) {
    throw new DeltaformError(
      "append-only",
      `${location} is append-only, which also protects it from destruction.`,
      {
        fix: "Set the property delta.appendOnly to false first, if that is intended.",
      },
    );
  }
  const contents = await sortFolder(store, location, await loggedPaths(store, table));
  return { location, tableId: table.metadata.id, version: table.version + 1, isLocked: false, ...contents };
}

/** Whether a destroy of the table has begun and not ended. */
export async function isBeingDestroyed(store: Store, location: string): Promise<boolean> {
  return (await findLockCommit(store, location)) !== undefined;
}

export async function findLockCommit(store: Store, location: string): Promise<LockCommit | undefined> {
  const version = (await listCommits(store, location)).at(-1)?.version;
  if (version === undefined) return undefined;
  const actions = await readCommit(store, location, version);
  const listed = actions?.find((action) => "commitInfo" in action)?.commitInfo[LOCK_FEATURE];
  const { tableId, files } = (listed ?? {}) as Partial<LockCommit>;
  return typeof tableId === "string" && Array.isArray(files) ? { tableId, version, files } : undefined;
}
