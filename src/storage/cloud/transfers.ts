import * as fs from "node:fs/promises";
import { dirname, join } from "node:path";
import pLimit from "p-limit";
import { DeltaformError } from "../../core/errors.js";
import { temporaryName } from "../drafts.js";
import { fileSystemError } from "../local-files.js";
import { readRange } from "../local-reads.js";
import { forEachConcurrently } from "../settle.js";
import type { ByteRange } from "../store.js";
import type { Bucket } from "./bucket.js";
import { failedWith, type Requests } from "./requests.js";

const PART_SIZE = 8 * 1024 * 1024;
/** S3's limit. Files past 80 GB get larger parts. */
const MAX_PARTS = 10_000;
/** Bounds the memory of all uploads to one bucket together. */
const MAX_PARTS_IN_MEMORY = 16;
const MAX_PARTS_OF_A_FILE = 4;

/** Moves bytes between a bucket and memory or the local disk. */
export class Transfers {
  readonly #inMemory = pLimit(MAX_PARTS_IN_MEMORY);
  readonly #bucket: Bucket;
  readonly #requests: Requests;

  constructor(bucket: Bucket, requests: Requests) {
    this.#bucket = bucket;
    this.#requests = requests;
  }

  /** Undefined when there is no such object. */
  async read(key: string, range: ByteRange | undefined): Promise<Uint8Array | undefined> {
    try {
      return await this.#requests.sendIfPresent({ verb: "read", key }, async (signal, progress) => {
        const chunks: Uint8Array[] = [];
        let length = 0;
        for await (const chunk of await this.#bucket.get(key, range, signal)) {
          progress();
          chunks.push(chunk);
          length += chunk.length;
          if (range && length > range.end - range.start) {
            throw new DeltaformError("storage-failed", `The server ignored the byte range asked of ${key}.`);
          }
        }
        // Not from Node's shared pool: Parquet readers take the whole underlying ArrayBuffer.
        const bytes = Buffer.allocUnsafeSlow(length);
        chunks.reduce((offset, chunk) => {
          bytes.set(chunk, offset);
          return offset + chunk.length;
        }, 0);
        return bytes;
      });
    } catch (error) {
      if (failedWith(error, "range-not-satisfiable")) return new Uint8Array();
      throw error;
    }
  }

  /** False when there is no such object. `localPath` appears whole or not at all. */
  async download(key: string, localPath: string): Promise<boolean> {
    const onDisk = <T>(work: Promise<T>): Promise<T> => local("write", localPath, work);
    const found = await this.#requests.sendIfPresent({ verb: "read", key }, async (signal, progress) => {
      const temporary = join(dirname(localPath), temporaryName());
      const file = await onDisk(fs.open(temporary, "wx"));
      try {
        for await (const chunk of await this.#bucket.get(key, undefined, signal)) {
          await onDisk(file.appendFile(chunk));
          progress();
        }
        await onDisk(file.close());
        signal.throwIfAborted();
        await onDisk(fs.rename(temporary, localPath));
        return true;
      } catch (error) {
        await file.close().catch(() => undefined);
        await fs.rm(temporary, { force: true });
        throw error;
      }
    });
    return found ?? false;
  }

  async put(key: string, body: Buffer): Promise<void> {
    await this.#requests.send({ verb: "write", key, bytesSent: body.length }, (signal) =>
      this.#bucket.put(key, body, undefined, signal),
    );
  }

  async upload(localPath: string, key: string): Promise<void> {
    const { size } = await local("read", localPath, fs.stat(localPath));
    if (size > PART_SIZE) await this.#uploadInParts(localPath, key, size);
    else
      await this.#inMemory(async () => this.put(key, await local("read", localPath, fs.readFile(localPath))));
    await local("delete", localPath, fs.unlink(localPath));
  }

  async #uploadInParts(localPath: string, key: string, size: number): Promise<void> {
    const summary = { verb: "write", key };
    const partSize = PART_SIZE * Math.ceil(size / PART_SIZE / MAX_PARTS);
    const upload = await this.#requests.send(summary, (signal) =>
      this.#bucket.startUpload(key, size, signal),
    );
    const sendPart = async (index: number): Promise<void> => {
      const offset = index * partSize;
      const bytes = await local(
        "read",
        localPath,
        readRange(localPath, { start: offset, end: offset + partSize }),
      );
      await this.#requests.send({ ...summary, bytesSent: bytes.length }, (signal) =>
        upload.putPart({ index, offset, bytes }, signal),
      );
    };
    try {
      const indexes = Array(Math.ceil(size / partSize)).keys();
      const concurrency = upload.sequential ? 1 : MAX_PARTS_OF_A_FILE;
      await forEachConcurrently(indexes, concurrency, (index) => this.#inMemory(sendPart, index));
      if (upload.complete) await this.#requests.send({ ...summary, bytesSent: partSize }, upload.complete);
    } catch (error) {
      // If the reply to `complete` was lost, the retry gets a 404, because the server forgets a completed upload.
      if (failedWith(error, "not-found") && (await this.#sizeOf(key)) === size) return;
      // The first error is the one to report.
      if (upload.abort) await this.#requests.send(summary, upload.abort).catch(() => undefined);
      throw error;
    }
  }

  async #sizeOf(key: string): Promise<number | undefined> {
    const summary = { verb: "write", key };
    return (await this.#requests.sendIfPresent(summary, (signal) => this.#bucket.head(key, signal)))?.size;
  }
}

function local<T>(verb: string, path: string, work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    throw fileSystemError(verb, path, error);
  });
}
