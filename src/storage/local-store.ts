import { constants, stat } from "node:fs";
import * as fs from "node:fs/promises";
import { dirname, join } from "node:path";
import { DeltaformError, systemCodeOf } from "../core/errors.js";
import { temporaryName } from "./drafts.js";
import { fileSystemError, flush, isNotFound, removeEmptyFolders, writeInFolder } from "./local-files.js";
import { listFolder } from "./local-listing.js";
import { readRange, readWhole } from "./local-reads.js";
import { forEachConcurrently } from "./settle.js";
import {
  type ByteRange,
  type DeleteOptions,
  type FileEntry,
  FileNotFoundError,
  type ListOptions,
  type Store,
} from "./store.js";

const CONCURRENCY = 32;

export class LocalStore implements Store {
  async read(location: string, range?: ByteRange): Promise<Uint8Array> {
    try {
      return await (range ? readRange(location, range) : readWhole(location));
    } catch (error) {
      throw isNotFound(error)
        ? new FileNotFoundError(location, error)
        : fileSystemError("read", location, error);
    }
  }

  stat(location: string): Promise<FileEntry | undefined> {
    // The callback form is much the quicker, which shows in a large listing.
    return new Promise((resolve, reject) => {
      stat(location, (error, stats) => {
        if (error && !isNotFound(error)) reject(fileSystemError("read", location, error));
        else if (error || !stats.isFile()) resolve(undefined);
        else resolve({ location, size: stats.size, modifiedAt: Math.floor(stats.mtimeMs) });
      });
    });
  }

  list(folder: string, options: ListOptions = {}): AsyncIterable<FileEntry> {
    return listFolder(folder, options);
  }

  putIfAbsent(location: string, body: Uint8Array): Promise<"created" | "exists"> {
    return writeAtomically(location, async (temporary) => {
      await fs.writeFile(temporary, body, { flag: "wx", flush: true });
      return linkIfAbsent(temporary, location);
    });
  }

  put(location: string, body: Uint8Array): Promise<void> {
    return writeAtomically(location, async (temporary) => {
      await fs.writeFile(temporary, body, { flag: "wx", flush: true });
      await fs.rename(temporary, location);
    });
  }

  async delete(locations: readonly string[], options: DeleteOptions = {}): Promise<void> {
    await forEachConcurrently(locations, CONCURRENCY, (location) =>
      fs.unlink(location).catch((error: unknown) => {
        if (!isNotFound(error)) throw fileSystemError("delete", location, error);
      }),
    );
    if (options.emptyFoldersBelow) await removeEmptyFolders(options.emptyFoldersBelow, locations);
  }

  async upload(localPath: string, location: string): Promise<void> {
    try {
      await writeInFolder(dirname(location), () => move(localPath, location));
    } catch (error) {
      throw fileSystemError("write", location, error);
    }
  }

  async download(location: string, localPath: string): Promise<void> {
    try {
      await fs.copyFile(location, localPath, constants.COPYFILE_FICLONE);
    } catch (error) {
      throw (await this.stat(location))
        ? fileSystemError("copy", location, error)
        : new FileNotFoundError(location);
    }
  }
}

/** `write` fills a hidden file beside `location`, and gives it its name once it is whole. */
async function writeAtomically<T>(location: string, write: (temporary: string) => Promise<T>): Promise<T> {
  const folder = dirname(location);
  const temporary = join(folder, temporaryName());
  try {
    return await writeInFolder(folder, () => write(temporary));
  } catch (error) {
    throw fileSystemError("write", location, error);
  } finally {
    // A temporary file left behind is hidden and harmless; its error must not mask the outcome of the write.
    await fs.unlink(temporary).catch(() => undefined);
  }
}

/** A rename would overwrite, and an exclusive create would expose half a file. A hard link does neither. */
async function linkIfAbsent(temporary: string, location: string): Promise<"created" | "exists"> {
  try {
    await fs.link(temporary, location);
    return "created";
  } catch (error) {
    const code = systemCodeOf(error) ?? "";
    // NFS repeats a call whose reply was lost, and then finds our own link in the way.
    if (code === "EEXIST") return (await isLinkedAt(temporary, location)) ? "created" : "exists";
    if (!["EPERM", "ENOTSUP", "EOPNOTSUPP", "ENOSYS"].includes(code)) throw error;
    throw new DeltaformError(
      "unsafe-store",
      `The file system at ${dirname(location)} has no hard links, so a commit could replace another.`,
      { fix: "Keep the table on a file system with hard links, or in an object store.", cause: error },
    );
  }
}

async function isLinkedAt(temporary: string, location: string): Promise<boolean> {
  const { nlink, ino } = await fs.stat(temporary, { bigint: true });
  return nlink > 1n && (await fs.lstat(location, { bigint: true })).ino === ino;
}

async function move(from: string, to: string): Promise<void> {
  await flush(from);
  try {
    await fs.rename(from, to);
  } catch (error) {
    if (systemCodeOf(error) !== "EXDEV") throw error;
    await writeAtomically(to, async (temporary) => {
      await fs.copyFile(from, temporary);
      await flush(temporary);
      await fs.rename(temporary, to);
    });
    await fs.unlink(from);
  }
}
