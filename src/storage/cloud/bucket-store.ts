import { randomUUID } from "node:crypto";
import { DeltaformError } from "../../core/errors.js";
import { type BucketAddress, parseCloudLocation } from "../cloud-location.js";
import { temporaryName } from "../drafts.js";
import { joinLocation } from "../location.js";
import type { StorageSettings } from "../options.js";
import { type ByteRange, type FileEntry, FileNotFoundError, type ListOptions, type Store } from "../store.js";
import type { Bucket, ObjectInfo } from "./bucket.js";
import { deleteObjects } from "./deletion.js";
import { listObjects } from "./listing.js";
import { failedWith, Requests } from "./requests.js";
import { Transfers } from "./transfers.js";

/** The Store for S3, Azure and GCS. It adds retries, paging and safe put-if-absent to a Bucket's single requests. */
export class BucketStore implements Store {
  readonly #bucket: Bucket;
  readonly #root: string;
  readonly #requests: Requests;
  readonly #transfers: Transfers;
  #probe: Promise<boolean> | undefined;

  constructor(bucket: Bucket, address: BucketAddress, settings: StorageSettings) {
    this.#bucket = bucket;
    this.#root = address.root;
    this.#requests = new Requests(bucket, address, settings);
    this.#transfers = new Transfers(bucket, this.#requests);
  }

  async read(location: string, range?: ByteRange): Promise<Uint8Array> {
    const key = keyOf(location);
    // HTTP has no empty range.
    const bytes =
      range && range.end <= range.start
        ? (await this.#head(key)) && new Uint8Array()
        : await this.#transfers.read(key, range);
    if (!bytes) throw new FileNotFoundError(location);
    return bytes;
  }

  async stat(location: string): Promise<FileEntry | undefined> {
    if (parseCloudLocation(location).key === "") return undefined;
    const object = await this.#head(keyOf(location));
    return object && entryOf(location, object);
  }

  async *list(folder: string, options: ListOptions = {}): AsyncIterable<FileEntry> {
    const prefix = parseCloudLocation(folder).key === "" ? "" : `${keyOf(folder)}/`;
    for await (const objects of listObjects(this.#bucket, this.#requests, prefix, options)) {
      for (const object of objects)
        yield entryOf(joinLocation(folder, object.key.slice(prefix.length)), object);
    }
  }

  async putIfAbsent(location: string, body: Uint8Array): Promise<"created" | "exists"> {
    const key = keyOf(location);
    if (!this.#bucket.supportsConditionalWrites) await this.#assertConditionalWritesWork(key);
    return this.#create(key, bufferOf(body));
  }

  async put(location: string, body: Uint8Array): Promise<void> {
    await this.#transfers.put(keyOf(location), bufferOf(body));
  }

  async delete(locations: readonly string[]): Promise<void> {
    await deleteObjects(this.#bucket, this.#requests, locations.map(keyOf));
  }

  async upload(localPath: string, location: string): Promise<void> {
    await this.#transfers.upload(localPath, keyOf(location));
  }

  async download(location: string, localPath: string): Promise<void> {
    if (!(await this.#transfers.download(keyOf(location), localPath))) throw new FileNotFoundError(location);
  }

  #head(key: string): Promise<ObjectInfo | undefined> {
    return this.#requests.sendIfPresent({ verb: "read", key }, (signal) => this.#bucket.head(key, signal));
  }

  async #create(key: string, body: Buffer): Promise<"created" | "exists"> {
    const writeId = randomUUID();
    let attempts = 0;
    try {
      await this.#requests.send({ verb: "write", key, bytesSent: body.length }, (signal) => {
        attempts++;
        return this.#bucket.put(key, body, writeId, signal);
      });
      return "created";
    } catch (error) {
      if (!failedWith(error, "already-exists")) throw error;
    }
    // The object in the way may be our own earlier attempt, whose reply was lost.
    return attempts > 1 && (await this.#head(key))?.writeId === writeId ? "created" : "exists";
  }

  async #assertConditionalWritesWork(key: string): Promise<void> {
    this.#probe ??= this.#refusesSecondWrite(key).catch((error: unknown) => {
      this.#probe = undefined;
      throw error;
    });
    if (await this.#probe) return;
    throw new DeltaformError(
      "unsafe-store",
      `The server that holds ${this.#root} ignores conditional writes, so a commit could replace another.`,
      {
        fix: "Upgrade it, or use one that honours them. Google Cloud Storage does at gs://, but not at s3://.",
      },
    );
  }

  /** Writes a temporary object twice. It goes next to `key`, since credentials often cover only one table's folder. */
  async #refusesSecondWrite(key: string): Promise<boolean> {
    const scratch = key.slice(0, key.lastIndexOf("/") + 1) + temporaryName();
    await this.#create(scratch, Buffer.from("first"));
    try {
      return (await this.#create(scratch, Buffer.from("second"))) === "exists";
    } finally {
      // A writer need not be allowed to delete, and a hidden file harms no table.
      await this.#requests
        .send({ verb: "delete", key: scratch }, (signal) => this.#bucket.delete(scratch, signal))
        .catch(() => undefined);
    }
  }
}

function keyOf(location: string): string {
  const { key } = parseCloudLocation(location);
  // HTTP clients resolve dots, and an empty key is the bucket itself: either would reach something else.
  if (key === "" || /(?:^|\/)\.\.?(?:\/|$)/.test(key)) {
    throw new DeltaformError("invalid-location", `${location} cannot be the location of a file.`, {
      fix: 'Give a path after the bucket, with no "." or ".." in it.',
    });
  }
  return key;
}

function entryOf(location: string, { size, modifiedAt, etag }: ObjectInfo): FileEntry {
  // Servers put an ETag in quotes in some replies and not in others.
  return { location, size, modifiedAt, ...(etag && { etag: etag.replaceAll('"', "") }) };
}

function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
