import pMap from "p-map";
import { joinLocation } from "../../../../storage/location.js";
import type { Target } from "../target.js";
import type { WrittenFile } from "./parquet-files.js";

const CONCURRENT_UPLOADS = 8;

/** The files that one attempt at a commit has put in the table's folder. */
export class Uploads {
  readonly #locations: string[] = [];
  #bytes = 0;

  constructor(private readonly target: Target) {}

  get bytes(): number {
    return this.#bytes;
  }

  note(file: { readonly location: string; readonly size: number }): void {
    this.#locations.push(file.location);
    this.#bytes += file.size;
  }

  /** After a failure it starts no more, and waits for those under way, so that `discard` misses none. */
  async upload(files: readonly WrittenFile[]): Promise<void> {
    const { store, signal } = this.target.session.options;
    const failures: unknown[] = [];
    await pMap(
      files,
      async ({ localPath, path, size }) => {
        if (failures.length > 0 || signal?.aborted) return;
        const location = joinLocation(this.target.table.location, path);
        this.note({ location, size });
        await store.upload(localPath, location).catch((error: unknown) => failures.push(error));
        this.target.session.scratch.release(localPath);
      },
      { concurrency: CONCURRENT_UPLOADS },
    );
    if (failures.length > 0) throw failures[0];
    this.target.session.throwIfStopped();
  }

  /** Only for a commit that certainly failed. What cannot be deleted now is left to vacuum. */
  async discard(): Promise<void> {
    await this.target.session.options.store.delete(this.#locations).catch(() => undefined);
  }
}
