// A private view of a store, in which a rehearsal can write without changing anything.
import { copyFile, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { extname, join } from "node:path";
import { formatBytes } from "../core/bytes.js";
import { messageOf } from "../core/errors.js";
import { hadoopLocationIn } from "./hadoop-location.js";
import { readRange } from "./local-reads.js";
import { joinLocation } from "./location.js";
import { createScratchFolder, defaultScratchLimit, KEPT_SHARE, scratchLimitError } from "./scratch.js";
import type { ByteRange, DeleteOptions, FileEntry, ListOptions, Store } from "./store.js";
import { FileNotFoundError } from "./store.js";

/** A file that was written to the overlay, and waits in scratch space. */
export interface OverlayFile extends FileEntry {
  readonly localPath: string;
  /** How it was written, and so how to write it to the real store. */
  readonly method: "put" | "upload";
}

export interface OverlayChanges {
  /** In the order of writing. */
  readonly written: readonly OverlayFile[];
  readonly hasDeleted: boolean;
}

/**
 * Between `begin` and `end`, reads show the real store with the overlay's own writes and deletes on top. At other
 * times every call goes straight to the real store. The written files stay in scratch space until they are released.
 */
export class OverlayStore implements Store {
  /** Null for a file that was deleted. */
  readonly #files = new Map<string, OverlayFile | null>();
  readonly #held = new Set<OverlayFile>();
  #changes: { written: OverlayFile[]; hasDeleted: boolean } = { written: [], hasDeleted: false };
  #hides: (location: string) => boolean = () => false;
  #space: Promise<{ folder: string; limit: number }> | undefined;
  #names = 0;
  isOverlay = false;
  scratchBytes = 0;
  /** A write has failed for lack of room, whatever error its caller made of that. */
  hasOverflowed = false;

  constructor(private readonly real: Store) {}

  /** `hides` leaves files of the real store out of the view. */
  begin(hides: (location: string) => boolean): void {
    this.isOverlay = true;
    this.#hides = hides;
  }

  /** The changes since the last call. */
  takeChanges(): OverlayChanges {
    const changes = this.#changes;
    this.#changes = { written: [], hasDeleted: false };
    this.hasOverflowed = false;
    return changes;
  }

  end(): void {
    this.isOverlay = false;
    this.#files.clear();
    this.#hides = () => false;
  }

  /** Frees the scratch space of these files, or of all. */
  async release(files: Iterable<OverlayFile> = this.#held): Promise<void> {
    for (const file of [...files].filter((one) => this.#held.delete(one))) {
      if (this.#files.get(file.location) === file) this.#files.delete(file.location);
      this.scratchBytes -= file.size;
      await rm(file.localPath, { force: true });
    }
  }

  async close(): Promise<void> {
    const space = await this.#space?.catch(() => undefined);
    if (space) await rm(space.folder, { recursive: true, force: true });
  }

  localPath(location: string): string | undefined {
    return this.#files.get(location)?.localPath;
  }

  async read(location: string, range?: ByteRange): Promise<Uint8Array> {
    if (!this.#covers(location)) return this.real.read(location, range);
    const path = this.#pathOf(location);
    return range ? readRange(path, range) : readFile(path);
  }

  async stat(location: string): Promise<FileEntry | undefined> {
    return this.#covers(location) ? (this.#files.get(location) ?? undefined) : this.real.stat(location);
  }

  async *list(folder: string, options: ListOptions = {}): AsyncIterable<FileEntry> {
    for await (const entry of this.real.list(folder, options)) if (!this.#covers(entry.location)) yield entry;
    const prefix = joinLocation(folder, "");
    for (const file of [...this.#files.values()])
      if (file?.location.startsWith(prefix) && isListed(file.location.slice(prefix.length), options))
        yield file;
  }

  async download(location: string, localPath: string): Promise<void> {
    if (!this.#covers(location)) return this.real.download(location, localPath);
    return copyFile(this.#pathOf(location), localPath);
  }

  async putIfAbsent(location: string, body: Uint8Array): Promise<"created" | "exists"> {
    if (!this.isOverlay) return this.real.putIfAbsent(location, body);
    if (await this.stat(location)) return "exists";
    await this.put(location, body);
    return "created";
  }

  put(location: string, body: Uint8Array): Promise<void> {
    if (!this.isOverlay) return this.real.put(location, body);
    return this.#write({ location, size: body.length, method: "put" }, (path) => writeFile(path, body));
  }

  async upload(localPath: string, location: string): Promise<void> {
    if (!this.isOverlay) return this.real.upload(localPath, location);
    const { size } = await stat(localPath);
    return this.#write({ location, size, method: "upload" }, (path) => rename(localPath, path));
  }

  async delete(locations: readonly string[], options?: DeleteOptions): Promise<void> {
    if (!this.isOverlay) return this.real.delete(locations, options);
    for (const location of locations) this.#files.set(location, null);
    this.#changes.hasDeleted ||= locations.length > 0;
  }

  hadoopLocation(location: string): string {
    return hadoopLocationIn(this.real, location);
  }

  #covers(location: string): boolean {
    return this.#files.has(location) || this.#hides(location);
  }

  #pathOf(location: string): string {
    const path = this.localPath(location);
    if (path === undefined) throw new FileNotFoundError(location);
    return path;
  }

  async #write(
    entry: Pick<OverlayFile, "location" | "size" | "method">,
    write: (path: string) => Promise<void>,
  ): Promise<void> {
    this.#space ??= createScratchFolder().then(async (folder) => ({
      folder,
      limit: (await defaultScratchLimit(folder)) * KEPT_SHARE,
    }));
    this.scratchBytes += entry.size;
    try {
      const { folder, limit } = await this.#space;
      if (this.scratchBytes > limit) throw new Error(`it may keep ${formatBytes(limit)}`);
      const localPath = join(folder, `${++this.#names}${extname(entry.location)}`);
      await write(localPath);
      const file = { ...entry, localPath, modifiedAt: Date.now() };
      this.#files.set(entry.location, file);
      this.#held.add(file);
      this.#changes.written.push(file);
    } catch (error) {
      this.scratchBytes -= entry.size;
      this.hasOverflowed = true;
      throw scratchLimitError(`The rehearsal has no room for ${entry.location}: ${messageOf(error)}`, error);
    }
  }
}

function isListed(path: string, { recursive, startAfter = "", skipFolder }: ListOptions): boolean {
  if (path <= startAfter) return false;
  const folders = [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
  return recursive ? !folders.some((folder) => skipFolder?.(folder)) : folders.length === 0;
}
