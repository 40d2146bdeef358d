// The local file system: durable changes, and the errors that users see when it fails.
import * as fs from "node:fs/promises";
import { dirname } from "node:path";
import pRetry from "p-retry";
import { DeltaformError, messageOf, systemCodeOf } from "../core/errors.js";
import { pathBelow } from "./location.js";

/** Runs `write`, creating `folder` if it turns out to be missing, and then flushes the folder. */
export async function writeInFolder<T>(folder: string, write: () => Promise<T>): Promise<T> {
  const result = await pRetry(write, {
    // One retry is not enough, since a vacuum may remove the new folder while it is still empty.
    retries: 3,
    minTimeout: 0,
    shouldRetry: async ({ error }) => {
      if (systemCodeOf(error) !== "ENOENT") return false;
      await createFolder(folder);
      return true;
    },
  });
  await flushFolder(folder);
  return result;
}

/** A new folder survives a power cut only once its parent is flushed. */
async function createFolder(folder: string): Promise<void> {
  const topmost = await fs.mkdir(folder, { recursive: true });
  if (topmost === undefined) return;
  for (let created = folder; created.length >= topmost.length; created = dirname(created)) {
    await flushFolder(dirname(created));
  }
}

async function flushFolder(folder: string): Promise<void> {
  // Windows cannot open a folder, and journals its entries instead.
  if (process.platform === "win32") return;
  await flush(folder, "r").catch((error: unknown) => {
    // Nor can some network and virtual file systems flush one.
    if (!["EINVAL", "ENOTSUP"].includes(systemCodeOf(error) ?? "")) throw error;
  });
}

export async function flush(path: string, flags: string = "r+"): Promise<void> {
  const handle = await fs.open(path, flags);
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** Removes those of the folders between `root` and the files that are empty. */
export async function removeEmptyFolders(root: string, files: readonly string[]): Promise<void> {
  const folders = new Set<string>();
  for (const file of files) {
    for (
      let folder = dirname(file);
      pathBelow(root, folder) && !folders.has(folder);
      folder = dirname(folder)
    ) {
      folders.add(folder);
    }
  }
  for (const folder of [...folders].sort((left, right) => right.length - left.length)) {
    // rmdir fails on a folder that is not empty, so there is no need to check first.
    await fs.rmdir(folder).catch(() => undefined);
  }
}

export function isNotFound(error: unknown): boolean {
  const code = systemCodeOf(error);
  return code === "ENOENT" || code === "ENOTDIR" || code === "EISDIR";
}

export function fileSystemError(verb: string, path: string, cause: unknown): DeltaformError {
  if (cause instanceof DeltaformError) return cause;
  switch (systemCodeOf(cause)) {
    case "ENOSPC":
    case "EDQUOT":
    case "EFBIG":
      return new DeltaformError("disk-full", `Cannot ${verb} ${path}: the disk is full.`, {
        fix: "Free some space and run the command again.",
        cause,
      });
    case "EACCES":
    case "EPERM":
    case "EROFS":
      return new DeltaformError("access-denied", `Cannot ${verb} ${path}: access is denied.`, {
        fix: "Check the permissions of the file and its folders.",
        cause,
      });
    default:
      return new DeltaformError("storage-failed", `Cannot ${verb} ${path}: ${messageOf(cause)}`, { cause });
  }
}
