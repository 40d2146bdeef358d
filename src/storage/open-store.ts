import type { Bucket } from "./cloud/bucket.js";
import { type BucketAddress, parseCloudLocation } from "./cloud-location.js";
import { hadoopLocation } from "./hadoop-location.js";
import { LocalStore } from "./local-store.js";
import { isLocal } from "./location.js";
import { type StorageOptions, StorageSettings } from "./options.js";
import type { ByteRange, DeleteOptions, FileEntry, ListOptions, Store } from "./store.js";

/**
 * The store that serves every location deltaform can reach. Opening it costs nothing and it needs no
 * closing: a cloud's SDK is loaded on first use, and idle connections do not keep the process alive.
 */
export function openStore(storageOptions?: StorageOptions): Store {
  return new RoutingStore(new StorageSettings(storageOptions));
}

class RoutingStore implements Store {
  // These are # fields, so that printing a store shows no credentials.
  readonly #settings: StorageSettings;
  readonly #local: Promise<Store> = Promise.resolve(new LocalStore());
  readonly #buckets = new Map<string, Promise<Store>>();

  constructor(settings: StorageSettings) {
    this.#settings = settings;
  }

  async read(location: string, range?: ByteRange): Promise<Uint8Array> {
    return (await this.#route(location)).read(location, range);
  }

  async stat(location: string): Promise<FileEntry | undefined> {
    return (await this.#route(location)).stat(location);
  }

  async *list(folder: string, options?: ListOptions): AsyncIterable<FileEntry> {
    yield* (await this.#route(folder)).list(folder, options);
  }

  async putIfAbsent(location: string, body: Uint8Array): Promise<"created" | "exists"> {
    return (await this.#route(location)).putIfAbsent(location, body);
  }

  async put(location: string, body: Uint8Array): Promise<void> {
    await (await this.#route(location)).put(location, body);
  }

  async delete(locations: readonly string[], options?: DeleteOptions): Promise<void> {
    const groups = new Map<Store, string[]>();
    for (const location of locations) {
      const store = await this.#route(location);
      const group = groups.get(store) ?? [];
      groups.set(store, group);
      group.push(location);
    }
    for (const [store, group] of groups) await store.delete(group, options);
  }

  async upload(localPath: string, location: string): Promise<void> {
    await (await this.#route(location)).upload(localPath, location);
  }

  async download(location: string, localPath: string): Promise<void> {
    await (await this.#route(location)).download(location, localPath);
  }

  hadoopLocation(location: string): string {
    return hadoopLocation(location, this.#settings);
  }

  withCredentials(credentials: StorageOptions): Store {
    const { given, hasSecretsInOptions } = this.#settings;
    return hasSecretsInOptions ? this : new RoutingStore(new StorageSettings(credentials, given));
  }

  #route(location: string): Promise<Store> {
    if (isLocal(location)) return this.#local;
    const address = parseCloudLocation(location);
    const store = this.#buckets.get(address.root) ?? openBucketStore(address, this.#settings);
    this.#buckets.set(address.root, store);
    return store;
  }
}

async function openBucketStore(address: BucketAddress, settings: StorageSettings): Promise<Store> {
  const { BucketStore } = await import("./cloud/bucket-store.js");
  return new BucketStore(await openBucket(address, settings), address, settings);
}

async function openBucket(address: BucketAddress, settings: StorageSettings): Promise<Bucket> {
  switch (address.provider) {
    case "s3":
      return (await import("./cloud/s3-bucket.js")).openS3Bucket(address, settings);
    case "azure":
      return (await import("./cloud/azure-bucket.js")).openAzureBucket(address, settings);
    case "gcs":
      return (await import("./cloud/gcs-bucket.js")).openGcsBucket(address, settings);
  }
}
