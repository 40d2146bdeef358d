import { randomUUID } from "node:crypto";
import type { Dirent } from "node:fs";
import * as fs from "node:fs/promises";
import { dirname, join } from "node:path";
import pMap from "p-map";
import { DeltaformError, messageOf, systemCodeOf } from "../core/errors.js";
import { joinLocation } from "./location.js";
import { type ByteRange, type FileEntry, FileNotFoundError, type ListOptions, type Store } from "./store.js";

const CONCURRENCY = 32;

export class LocalStore implements Store {
  async read(location: string, range?: ByteRange): Promise<Uint8Array> {
    try {
      return range ? await readRange(location, range) : await fs.readFile(location);
    } catch (error) {
      throw isAbsent(error) ? new FileNotFoundError(location, error) : failure("read", location, error);
    }
  }

  async stat(location: string): Promise<FileEntry | undefined> {
    try {
      const stats = await fs.stat(location);
      return stats.isFile()
        ? { location, size: stats.size, modifiedAt: Math.floor(stats.mtimeMs) }
        : undefined;
    } catch (error) {
      if (isAbsent(error)) return undefined;
      throw failure("read", location, error);
    }
  }

  async *list(folder: string, options: ListOptions = {}): AsyncIterable<FileEntry> {
    const pending = [""];
    for (let prefix = pending.pop(); prefix !== undefined; prefix = pending.pop()) {
      const files: string[] = [];
      for (const child of await readFolder(joinLocation(folder, prefix))) {
        const path = prefix + child.name;
        if (!child.isDirectory()) {
          if (path > (options.startAfter ?? "")) files.push(joinLocation(folder, path));
        } else if (options.recursive && !options.skipFolder?.(path)) pending.push(`${path}/`);
      }
      for (const entry of await pMap(files, (file) => this.stat(file), { concurrency: CONCURRENCY })) {
        if (entry) yield entry;
      }
    }
  }

  async putIfAbsent(location: string, body: Uint8Array): Promise<"created" | "exists"> {
    // A rename would overwrite, and an exclusive create would expose half a file. A hard link does neither.
    return writeThroughDraft(location, writeBody(body), async (draft) => {
      try {
        await fs.link(draft, location);
        return "created";
      } catch (error) {
        const code = systemCodeOf(error) ?? "";
        if (code === "EEXIST") return "exists";
        if (!["EPERM", "ENOTSUP", "EOPNOTSUPP", "ENOSYS"].includes(code)) throw error;
        throw new DeltaformError(
          "unsafe-store",
          `The file system at ${dirname(location)} has no hard links, so a commit could replace another.`,
          { fix: "Keep the table on a file system with hard links, or in an object store.", cause: error },
        );
      }
    });
  }

  async put(location: string, body: Uint8Array): Promise<void> {
    await writeThroughDraft(location, writeBody(body), (draft) => fs.rename(draft, location));
  }

  async delete(locations: readonly string[]): Promise<void> {
    const deleteOne = (location: string): Promise<void> =>
      fs.unlink(location).catch((error: unknown) => {
        if (!isAbsent(error)) throw failure("delete", location, error);
      });
    await pMap(locations, deleteOne, { concurrency: CONCURRENCY });
  }

  async upload(localPath: string, location: string): Promise<void> {
    await writeThroughDraft(
      location,
      (draft) => move(localPath, draft),
      (draft) => fs.rename(draft, location),
    );
  }

  async download(location: string, localPath: string): Promise<void> {
    try {
      await fs.copyFile(location, localPath);
    } catch (error) {
      throw (await this.stat(location)) ? failure("copy", location, error) : new FileNotFoundError(location);
    }
  }
}

/** Fills a hidden file beside `location` and flushes it; `publish` then gives it its name. */
async function writeThroughDraft<T>(
  location: string,
  fill: (draft: string) => Promise<void>,
  publish: (draft: string) => Promise<T>,
): Promise<T> {
  const folder = dirname(location);
  const draft = join(folder, `.${randomUUID()}.tmp`);
  try {
    await createFolder(folder);
    await fill(draft);
    await flush(draft, "r+");
    const result = await publish(draft);
    await flushFolder(folder);
    return result;
  } catch (error) {
    throw failure("write", location, error);
  } finally {
    // A draft left behind is hidden and harmless; its error must not mask the outcome of the write.
    await fs.unlink(draft).catch(() => undefined);
  }
}

function writeBody(body: Uint8Array): (draft: string) => Promise<void> {
  return (draft) => fs.writeFile(draft, body, { flag: "wx" });
}

async function move(from: string, to: string): Promise<void> {
  try {
    await fs.rename(from, to);
  } catch (error) {
    if (systemCodeOf(error) !== "EXDEV") throw error;
    await fs.copyFile(from, to);
    await fs.unlink(from);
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
  if (process.platform !== "win32") await flush(folder, "r");
}

async function flush(path: string, flags: string): Promise<void> {
  const handle = await fs.open(path, flags);
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

async function readRange(path: string, range: ByteRange): Promise<Uint8Array> {
  const handle = await fs.open(path, "r");
  try {
    const end = Math.min(range.end, (await handle.stat()).size);
    const bytes = new Uint8Array(Math.max(0, end - range.start));
    let filled = 0;
    while (filled < bytes.length) {
      const { bytesRead } = await handle.read(bytes, filled, bytes.length - filled, range.start + filled);
      if (bytesRead === 0) break;
      filled += bytesRead;
    }
    return bytes.subarray(0, filled);
  } finally {
    await handle.close();
  }
}

async function readFolder(folder: string): Promise<Dirent[]> {
  try {
    return await fs.readdir(folder, { withFileTypes: true });
  } catch (error) {
    if (isAbsent(error)) return [];
    throw failure("list", folder, error);
  }
}

function isAbsent(error: unknown): boolean {
  const code = systemCodeOf(error);
  return code === "ENOENT" || code === "ENOTDIR";
}

function failure(verb: string, location: string, cause: unknown): DeltaformError {
  if (cause instanceof DeltaformError) return cause;
  switch (systemCodeOf(cause)) {
    case "ENOSPC":
    case "EDQUOT":
      return new DeltaformError("disk-full", `Cannot ${verb} ${location}: the disk is full.`, {
        fix: "Free some space and run the command again.",
        cause,
      });
    case "EACCES":
    case "EPERM":
    case "EROFS":
      return new DeltaformError("access-denied", `Cannot ${verb} ${location}: access is denied.`, {
        fix: "Check the permissions of the file and its folders.",
        cause,
      });
    default:
      return new DeltaformError("storage-failed", `Cannot ${verb} ${location}: ${messageOf(cause)}`, {
        cause,
      });
  }
}
