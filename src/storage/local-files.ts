// Durable changes to the local file system, for LocalStore.
import * as fs from "node:fs/promises";
import { dirname } from "node:path";
import { systemCodeOf } from "../core/errors.js";
import { pathBelow } from "./location.js";

/** Runs `write`, creating `folder` if it turns out to be missing, and then flushes the folder. */
export async function writeInFolder<T>(folder: string, write: () => Promise<T>): Promise<T> {
  // More than once, since a vacuum may remove the new folder while it is still empty.
  for (let attempts = 3; ; attempts--) {
    let result: T;
    try {
      result = await write();
    } catch (error) {
      if (systemCodeOf(error) !== "ENOENT" || attempts === 0) throw error;
      await createFolder(folder);
      continue;
    }
    await flushFolder(folder);
    return result;
  }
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
    // It fails on a folder that holds anything, which is the test.
    await fs.rmdir(folder).catch(() => undefined);
  }
}
