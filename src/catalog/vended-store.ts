// Credential vending: a `Store` that accesses each table with the temporary credentials that its catalog gives for it.
import { groupedBy } from "../core/collections.js";
import { MINUTE } from "../core/duration.js";
import { hadoopLocationIn } from "../storage/hadoop-location.js";
import { isLocal, pathBelow, sameLocation } from "../storage/location.js";
import type { ByteRange, DeleteOptions, FileEntry, ListOptions, Store } from "../storage/store.js";
import type { Access, Catalog } from "./catalog.js";

/** How long before they expire credentials are renewed: long enough for a running upload to finish. */
const RENEW_BEFORE = 10 * MINUTE;

interface Lease {
  readonly store: Store;
  readonly renewAt: number;
}

export function withVendedCredentials(store: Store, catalog: Catalog, tables: readonly Access[]): Store {
  const remote = tables.filter(({ location }) => !isLocal(location));
  return catalog.credentials && store.withCredentials && remote.length > 0
    ? new VendedStore(store, catalog, remote)
    : store;
}

class VendedStore implements Store {
  readonly #leases = new Map<Access, Promise<Lease>>();

  constructor(
    private readonly store: Store,
    private readonly catalog: Catalog,
    private readonly tables: readonly Access[],
  ) {}

  async read(location: string, range?: ByteRange): Promise<Uint8Array> {
    return (await this.#storeFor(location)).read(location, range);
  }

  async stat(location: string): Promise<FileEntry | undefined> {
    return (await this.#storeFor(location)).stat(location);
  }

  async *list(folder: string, options?: ListOptions): AsyncIterable<FileEntry> {
    yield* (await this.#storeFor(folder)).list(folder, options);
  }

  async putIfAbsent(location: string, body: Uint8Array): Promise<"created" | "exists"> {
    return (await this.#storeFor(location)).putIfAbsent(location, body);
  }

  async put(location: string, body: Uint8Array): Promise<void> {
    await (await this.#storeFor(location)).put(location, body);
  }

  async delete(locations: readonly string[], options?: DeleteOptions): Promise<void> {
    for (const group of groupedBy(locations, (location) => this.#tableOf(location)).values())
      await (await this.#storeFor(group[0])).delete(group, options);
  }

  async upload(localPath: string, location: string): Promise<void> {
    await (await this.#storeFor(location)).upload(localPath, location);
  }

  async download(location: string, localPath: string): Promise<void> {
    await (await this.#storeFor(location)).download(location, localPath);
  }

  hadoopLocation(location: string): string {
    return hadoopLocationIn(this.store, location);
  }

  #tableOf(location: string): Access | undefined {
    if (isLocal(location)) return undefined;
    return this.tables.find(
      (table) => pathBelow(table.location, location) !== undefined || sameLocation(table.location, location),
    );
  }

  async #storeFor(location: string): Promise<Store> {
    const table = this.#tableOf(location);
    if (!table) return this.store;
    const known = this.#leases.get(table);
    const lease = known && (await known.catch(() => undefined));
    if (lease && Date.now() < lease.renewAt) return lease.store;
    // Another request may have begun the renewal while this one waited.
    if (this.#leases.get(table) === known) this.#leases.set(table, this.#lease(table));
    return (await this.#leases.get(table))?.store ?? this.store;
  }

  async #lease(table: Access): Promise<Lease> {
    const credentials = await this.catalog.credentials?.(table);
    if (!credentials) return { store: this.store, renewAt: Infinity };
    const { options, expiresAt } = credentials;
    const margin = Math.min(RENEW_BEFORE, (expiresAt - Date.now()) / 2);
    return { store: this.store.withCredentials?.(options) ?? this.store, renewAt: expiresAt - margin };
  }
}
