import { createHash, webcrypto } from "node:crypto";
import { stat } from "node:fs/promises";
import { dirname } from "node:path";
import pMap from "p-map";
import { isLocal } from "../../storage/location.js";
import type { Store } from "../../storage/store.js";
import type { FoundFile } from "./find.js";
import { FingerprintCache } from "./fingerprint-cache.js";

const CONCURRENCY = 8;
/** Stored fingerprints depend on this size. */
const CHUNK_BYTES = 2 * 1024 * 1024;
const CHUNKS_AT_ONCE = 4;
/** A folder with less than this is hashed as quickly as its cache is read. */
const WORTH_CACHING_BYTES = 256 * 1024;
/** File times can be as coarse as two seconds, so a newer file could change again and keep its times. */
const SETTLED_MILLISECONDS = 3000;

/** For each file's path, a text that changes when its content does, and is the same in any copy of it. */
export async function fingerprintFiles(
  store: Store,
  files: readonly FoundFile[],
): Promise<Map<string, string>> {
  const caches = await openCaches(files);
  const fingerprint = (file: FoundFile): string | Promise<string> => {
    if (file.etag !== undefined) return `etag:${file.size}:${file.etag}`;
    const cache = caches.get(dirname(file.location));
    return cache ? hashThroughCache(store, file.location, cache) : hashContent(store, file.location);
  };
  const entries = await pMap(files, async (file) => [file.path, await fingerprint(file)] as const, {
    concurrency: CONCURRENCY,
  });
  await pMap(caches.values(), (cache) => cache.save(), { concurrency: CONCURRENCY });
  return new Map(entries);
}

async function openCaches(files: readonly FoundFile[]): Promise<Map<string, FingerprintCache>> {
  const sizes = new Map<string, number>();
  for (const { location, size } of files.filter((file) => isLocal(file.location))) {
    sizes.set(dirname(location), (sizes.get(dirname(location)) ?? 0) + size);
  }
  const folders = [...sizes].filter(([, size]) => size >= WORTH_CACHING_BYTES);
  return new Map(
    await pMap(folders, async ([folder]) => [folder, await FingerprintCache.open(folder)] as const, {
      concurrency: CONCURRENCY,
    }),
  );
}

async function hashThroughCache(store: Store, path: string, cache: FingerprintCache): Promise<string> {
  const identity = await settledIdentity(path);
  const known = identity && cache.get(path, identity);
  if (known) return known;
  const fingerprint = await hashContent(store, path);
  if (identity && identity === (await settledIdentity(path))) cache.set(path, identity, fingerprint);
  return fingerprint;
}

/** Facts that any later write changes. Undefined while the file is too new to promise that. */
async function settledIdentity(path: string): Promise<string | undefined> {
  const settledBefore = Date.now() - SETTLED_MILLISECONDS;
  // The store words the error, when it comes to read the file.
  const facts = await stat(path, { bigint: true }).catch(() => undefined);
  if (!facts || facts.ctimeMs > settledBefore || facts.mtimeMs > settledBefore) return undefined;
  return `${facts.size}:${facts.ino}:${facts.mtimeNs}:${facts.ctimeNs}`;
}

/** A file of several chunks is known by the hash of their hashes, which lets every core take part. */
async function hashContent(store: Store, location: string): Promise<string> {
  const hashes = await pMap(
    chunksOf(store, location),
    async (chunk) => Buffer.from(await webcrypto.subtle.digest("SHA-256", chunk)),
    { concurrency: CHUNKS_AT_ONCE },
  );
  if (hashes.length === 1) return `sha256:${hashes[0]?.toString("hex")}`;
  return `sha256-chunks:${createHash("sha256").update(Buffer.concat(hashes)).digest("hex")}`;
}

/** The last is the one that is not full, and may be empty. */
async function* chunksOf(store: Store, location: string): AsyncIterable<Uint8Array> {
  for (let start = 0; ; start += CHUNK_BYTES) {
    const chunk = await store.read(location, { start, end: start + CHUNK_BYTES });
    yield chunk;
    if (chunk.length < CHUNK_BYTES) return;
  }
}
