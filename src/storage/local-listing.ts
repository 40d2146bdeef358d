// Lists a local folder. Whatever it holds is listed as a file, searched as a folder, or reported as skipped.
import { isUtf8 } from "node:buffer";
import { type Dirent, type Stats, stat } from "node:fs";
import * as fs from "node:fs/promises";
import pMap from "p-map";
import { systemCodeOf } from "../core/errors.js";
import { fileSystemError, isNotFound } from "./local-files.js";
import { joinLocation } from "./location.js";
import type { FileEntry, ListOptions, SkippedEntry, SkipReason } from "./store.js";

const FOLDERS_AT_ONCE = 32;
/** A stat holds no file open, so many can be queued. */
const STATS_AT_ONCE = 512;

interface Item extends Pick<SkippedEntry, "path" | "label"> {
  /** Bytes, when a name in it is not UTF-8. */
  readonly location: string | Buffer;
}

interface Child extends Item {
  readonly type: Dirent | Stats;
}

export async function* listFolder(root: string, options: ListOptions): AsyncIterable<FileEntry> {
  const { recursive, startAfter = "", skipFolder, onSkipped } = options;
  const pending: Item[] = [{ location: root, path: "", label: "" }];
  while (pending.length > 0) {
    const listings = await Promise.all(pending.splice(-FOLDERS_AT_ONCE).map(childrenOf));
    const files: Child[] = [];
    for (const child of listings.flat()) {
      // Nothing with such a name can be listed, so it matters only to a caller that asks what was skipped.
      if (typeof child.location !== "string" && !onSkipped) continue;
      if (!child.type.isDirectory()) {
        if (child.path > startAfter) files.push(child);
      } else if (recursive && !skipFolder?.(child.path)) pending.push(child);
    }
    for (let start = 0; start < files.length; start += STATS_AT_ONCE) {
      const batch = files.slice(start, start + STATS_AT_ONCE);
      for (const found of await Promise.all(batch.map(examine))) {
        if (found && "reason" in found) onSkipped?.(found);
        else if (found) yield found;
      }
    }
  }
}

/** Undefined for a file that was deleted after its folder was read. */
function examine({ location, path, label, type }: Child): Promise<FileEntry | SkippedEntry | undefined> {
  // The callback form is much the quicker, which shows in a large listing.
  return new Promise((resolve, reject) => {
    const skip = (reason: SkipReason): void => resolve({ reason, path, label });
    stat(location, (error, stats) => {
      if (error && !isNotFound(error) && error.code !== "ELOOP")
        reject(fileSystemError("read", String(location), error));
      else if (error && type.isSymbolicLink()) skip("broken-link");
      else if (error) resolve(undefined);
      else if (stats.isDirectory()) skip("linked-folder");
      else if (!stats.isFile()) skip("special-file");
      else if (typeof location !== "string") skip("not-utf8");
      else resolve({ location, size: stats.size, modifiedAt: Math.floor(stats.mtimeMs) });
    });
  });
}

async function childrenOf(folder: Item): Promise<Child[]> {
  try {
    return (await childrenByText(folder)) ?? (await childrenByBytes(folder));
  } catch (error) {
    if (isNotFound(error)) return [];
    throw fileSystemError("list", String(folder.location), error);
  }
}

/** The quick way. Undefined when it could miss something. */
async function childrenByText({ location, path }: Item): Promise<Child[] | undefined> {
  if (typeof location !== "string") return undefined;
  const entries = await fs
    .readdir(location, { withFileTypes: true })
    .catch((error: NodeJS.ErrnoException) => {
      // Where a file system gives no types, Node looks up each name, and fails the whole call if one is not found.
      if (error.syscall !== "lstat") throw error;
    });
  // Node replaces the bytes that are not UTF-8 with this character.
  if (!entries || entries.some(({ name }) => name.includes("\uFFFD"))) return undefined;
  return entries.map((type) => {
    const own = below(path, type.name);
    return { location: joinLocation(location, type.name), path: own, label: own, type };
  });
}

async function childrenByBytes(folder: Item): Promise<Child[]> {
  const prefix = Buffer.concat([
    Buffer.from(folder.location),
    Buffer.from(folder.location === "/" ? "" : "/"),
  ]);
  const childNamed = async (name: Buffer): Promise<Child[]> => {
    const bytes = Buffer.concat([prefix, name]);
    const type = await fs.lstat(bytes).catch((error: unknown) => {
      if (systemCodeOf(error) !== "ENOENT") throw error;
    });
    if (!type) return [];
    const text = name.toString(isUtf8(name) ? "utf8" : "latin1");
    const label = below(folder.label, isUtf8(name) ? text : text.replace(/[\x80-\xff]/g, escapeByte));
    return [
      { location: isUtf8(bytes) ? bytes.toString() : bytes, path: below(folder.path, text), label, type },
    ];
  };
  const names = await fs.readdir(folder.location, { encoding: "buffer" });
  return (await pMap(names, childNamed, { concurrency: STATS_AT_ONCE })).flat();
}

function below(folder: string, name: string): string {
  return folder === "" ? name : `${folder}/${name}`;
}

function escapeByte(character: string): string {
  return `\\x${character.charCodeAt(0).toString(16).toUpperCase()}`;
}
