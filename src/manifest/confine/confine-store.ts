// Manifests are not all that names a location: so do globs, Delta logs, run records and catalogs.
// Checking each access covers them all.
import { dirname } from "node:path";
import { DeltaformError } from "../../core/errors.js";
import { hadoopLocationIn } from "../../storage/hadoop-location.js";
import { isLocal } from "../../storage/location.js";
import type { ByteRange, DeleteOptions, FileEntry, ListOptions, Store } from "../../storage/store.js";
import { breachOf, type Confinement } from "./confinement.js";

/** A store that refuses every location outside the confinement, if there is one. */
export function confineStore(store: Store, confinement: Confinement | undefined): Store {
  return confinement ? new ConfinedStore(store, confinement) : store;
}

class ConfinedStore implements Store {
  readonly #store: Store;
  readonly #confinement: Confinement;

  constructor(store: Store, { roots }: Confinement) {
    this.#store = store;
    this.#confinement = { roots: [...roots, ...roots.flatMap((root) => withOwnAccount(store, root))] };
  }

  async read(location: string, range?: ByteRange): Promise<Uint8Array> {
    return this.#store.read(this.#readable(location), range);
  }

  async stat(location: string): Promise<FileEntry | undefined> {
    return this.#store.stat(this.#readable(location));
  }

  /** A link among the files is refused once it is opened, so one that nothing reads does no harm. */
  async *list(folder: string, options?: ListOptions): AsyncIterable<FileEntry> {
    yield* this.#store.list(this.#readable(folder), options);
  }

  async putIfAbsent(location: string, body: Uint8Array): Promise<"created" | "exists"> {
    return this.#store.putIfAbsent(this.#writable(location), body);
  }

  async put(location: string, body: Uint8Array): Promise<void> {
    await this.#store.put(this.#writable(location), body);
  }

  async delete(locations: readonly string[], options?: DeleteOptions): Promise<void> {
    for (const location of locations) this.#writable(location);
    await this.#store.delete(locations, options);
  }

  async upload(localPath: string, location: string): Promise<void> {
    await this.#store.upload(localPath, this.#writable(location));
  }

  async download(location: string, localPath: string): Promise<void> {
    await this.#store.download(this.#readable(location), localPath);
  }

  /** A log that is told of a file outside would hand it to every later reader. */
  hadoopLocation(location: string): string {
    return hadoopLocationIn(this.#store, this.#readable(location));
  }

  #readable(location: string): string {
    const breach = breachOf(this.#confinement, location);
    if (breach) throw breach;
    return location;
  }

  /** Writing replaces a link rather than following it, so its folder counts too. */
  #writable(location: string): string {
    this.#readable(location);
    if (isLocal(location)) this.#readable(dirname(location));
    return location;
  }
}

/** Logs spell out the account that `az://container` leaves to the environment. */
function withOwnAccount(store: Store, root: string): string[] {
  try {
    return root.startsWith("az://") ? [hadoopLocationIn(store, root)] : [];
  } catch (error) {
    if (error instanceof DeltaformError) return [];
    throw error;
  }
}
