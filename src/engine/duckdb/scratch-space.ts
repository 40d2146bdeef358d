// The account of an engine's scratch space: copies of remote files, new files, and what DuckDB spills.
import { existsSync, readdirSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import { formatBytes } from "../../core/bytes.js";
import { KEPT_SHARE, scratchLimitError } from "../../storage/scratch.js";
import type { Store } from "../../storage/store.js";

/** A batch's copies lie beside its data files and change files, which a weaker codec can make larger. */
const BATCH_SHARE = 1 / 8;
const MOST_BATCH_BYTES = 2 ** 31;

export class ScratchSpace {
  readonly #files = new Map<string, number>();
  readonly #folders = new Set<string>();
  #fileBytes = 0;

  /** `store` may keep a rehearsal's files in scratch space too. */
  constructor(
    readonly limit: number,
    private readonly store?: Pick<Store, "scratchBytes">,
  ) {}

  /** The most bytes of a table's files to work on at once. */
  get batchBytes(): number {
    return Math.min(MOST_BATCH_BYTES, this.limit * BATCH_SHARE);
  }

  /** Whether this much more may lie idle until a commit. */
  canKeep(bytes: number = 0): boolean {
    return this.#used() + bytes <= this.limit * KEPT_SHARE;
  }

  /** The most that the session of this folder may spill. */
  roomToSpill(folder: string): number {
    return Math.max(0, this.limit - this.#used(folder));
  }

  /** `what` is the subject of the error's sentence. */
  assertRoom(bytes: number, what: string): void {
    if (bytes === 0) return;
    const used = this.#used();
    if (used + bytes <= this.limit) return;
    const inUse = used > 0 ? `, of which ${formatBytes(used)} is in use` : "";
    throw scratchLimitError(
      `${what} needs ${formatBytes(bytes)} of scratch space, but the limit is ${formatBytes(this.limit)}${inUse}.`,
    );
  }

  /** Counts more bytes for the file at `path`, until it is released. */
  claim(path: string, bytes: number, what: string): void {
    this.assertRoom(bytes, what);
    this.#files.set(path, (this.#files.get(path) ?? 0) + bytes);
    this.#fileBytes += bytes;
  }

  release(path: string): void {
    this.#fileBytes -= this.#files.get(path) ?? 0;
    this.#files.delete(path);
  }

  addFolder(folder: string): void {
    this.#folders.add(folder);
  }

  releaseFolder(folder: string): void {
    this.#folders.delete(folder);
    for (const path of this.#files.keys()) if (path.startsWith(folder + sep)) this.release(path);
  }

  #used(exceptSpillOf?: string): number {
    const folders = [...this.#folders].filter((folder) => folder !== exceptSpillOf);
    const fileBytes = this.#fileBytes + (this.store?.scratchBytes ?? 0);
    return folders.reduce((sum, folder) => sum + spilledBytes(folder), fileBytes);
  }
}

export function spillFolder(scratchFolder: string): string {
  return join(scratchFolder, "spill");
}

function spilledBytes(scratchFolder: string): number {
  const folder = spillFolder(scratchFolder);
  if (!existsSync(folder)) return 0;
  const sizeOf = (name: string): number => statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0;
  try {
    return readdirSync(folder).reduce((sum, name) => sum + sizeOf(name), 0);
  } catch {
    // A session that is closing removes its folder.
    return 0;
  }
}
