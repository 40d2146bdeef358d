import { DeltaformError } from "../core/errors.js";
import type { StorageOptions } from "./options.js";

export interface FileEntry {
  readonly location: string;
  readonly size: number;
  /** Epoch milliseconds. */
  readonly modifiedAt: number;
  /** Set by stores whose tag changes whenever the content does. */
  readonly etag?: string;
}

/** Bytes `start` up to, not including, `end`. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

export interface ListOptions {
  /** Also list the files of subfolders. Links to folders are never followed. */
  readonly recursive?: boolean;
  /** Only entries whose path below the folder sorts after this one. */
  readonly startAfter?: string;
  /** Leaves out a subfolder, given as its path below the listed folder, with all it holds. */
  readonly skipFolder?: (path: string) => boolean;
  /** Hears of each thing that is in the folder but cannot be listed as a file. */
  readonly onSkipped?: (entry: SkippedEntry) => void;
}

export type SkipReason =
  /** A local file with a name in its path that is not UTF-8, so that no location can spell it. */
  | "not-utf8"
  /** A symbolic link whose target is missing, or that is part of a loop. */
  | "broken-link"
  | "linked-folder"
  /** A pipe, a socket or a device. */
  | "special-file"
  /** A key with `.` or `..` between slashes, which HTTP clients resolve to another key. */
  | "dot-segment"
  /** An object that is not empty, though its key ends with a slash as a folder marker's does. */
  | "trailing-slash";

export interface SkippedEntry {
  readonly reason: SkipReason;
  /** Below the listed folder. A name that is not UTF-8 is decoded as Latin-1, so this is for matching only. */
  readonly path: string;
  /** The path for a message. In a name that is not UTF-8, bytes past ASCII are written as `\xE9`. */
  readonly label: string;
}

export interface DeleteOptions {
  /** Also removes the local folders that this leaves empty, as far up as this one, which stays. */
  readonly emptyFoldersBelow?: string;
}

/**
 * Bytes at locations (see location.ts). Every write is atomic and durable once it returns.
 * Denied access is always an error, never "not there".
 */
export interface Store {
  /** Throws FileNotFoundError when there is no such file. */
  read(location: string, range?: ByteRange): Promise<Uint8Array>;
  stat(location: string): Promise<FileEntry | undefined>;
  /** Files only, in no promised order. A folder that does not exist is empty. */
  list(folder: string, options?: ListOptions): AsyncIterable<FileEntry>;
  /** Never replaces a file. After a thrown error the file may or may not have been created. */
  putIfAbsent(location: string, body: Uint8Array): Promise<"created" | "exists">;
  put(location: string, body: Uint8Array): Promise<void>;
  /** Files that are already gone are no error. */
  delete(locations: readonly string[], options?: DeleteOptions): Promise<void>;
  /** Moves a finished local file to a location that no other writer uses. */
  upload(localPath: string, location: string): Promise<void>;
  /** Copies a file to a local path. */
  download(location: string, localPath: string): Promise<void>;
  /** True while writes go only to a rehearsal's scratch space (see overlay-store.ts). */
  readonly isOverlay?: boolean;
  /** The scratch space that such writes take up. */
  readonly scratchBytes?: number;
  /** Where such a write lies on the local disk. */
  localPath?(location: string): string | undefined;
  /** Set by a store with settings of its own, which may name the account that a location leaves out. */
  hadoopLocation?(location: string): string;
  /** The same store, signing in with these in place of the environment's. Credentials in its own options stay. */
  withCredentials?(credentials: StorageOptions): Store;
}

export class FileNotFoundError extends DeltaformError {
  readonly location: string;

  constructor(location: string, cause?: unknown) {
    super("file-not-found", `There is no file at ${location}.`, { cause });
    this.location = location;
  }
}

export async function readIfPresent(store: Store, location: string): Promise<Uint8Array | undefined> {
  try {
    return await store.read(location);
  } catch (error) {
    if (error instanceof FileNotFoundError) return undefined;
    throw error;
  }
}

export async function listAll(store: Store, folder: string, options?: ListOptions): Promise<FileEntry[]> {
  const entries: FileEntry[] = [];
  for await (const entry of store.list(folder, options)) entries.push(entry);
  return entries;
}
