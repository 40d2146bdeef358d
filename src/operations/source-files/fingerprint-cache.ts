import { randomUUID } from "node:crypto";
import { mkdir, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { basename, dirname, isAbsolute, join } from "node:path";
import { stableHash } from "../../core/hash.js";

/** Changes with the way a file is hashed, so that two releases on one machine share no entry. */
const HASH_VERSION = 1;

type Entry = readonly [identity: string, fingerprint: string];

/** The fingerprints of one folder's files. It is disposable: no failure to read or write it is an error. */
export class FingerprintCache {
  #changed = false;

  private constructor(
    private readonly folder: string,
    private readonly entries: Map<string, Entry>,
  ) {}

  static async open(folder: string): Promise<FingerprintCache> {
    try {
      const { checksum, entries } = JSON.parse(await readFile(cacheFile(folder), "utf8"));
      return new FingerprintCache(folder, new Map(checksum === stableHash(entries) ? entries : []));
    } catch {
      return new FingerprintCache(folder, new Map());
    }
  }

  get(path: string, identity: string): string | undefined {
    const entry = this.entries.get(basename(path));
    return entry?.[0] === identity ? entry[1] : undefined;
  }

  set(path: string, identity: string, fingerprint: string): void {
    this.entries.set(basename(path), [identity, fingerprint]);
    this.#changed = true;
  }

  async save(): Promise<void> {
    if (this.#changed) await this.#write().catch(() => undefined);
  }

  async #write(): Promise<void> {
    const present = new Set(await readdir(this.folder));
    const entries = [...this.entries].filter(([name]) => present.has(name));
    const file = cacheFile(this.folder);
    const draft = `${file}.${randomUUID()}`;
    await mkdir(dirname(file), { recursive: true, mode: 0o700 });
    try {
      await writeFile(draft, JSON.stringify({ checksum: stableHash(entries), entries }));
      await rename(draft, file);
    } finally {
      await rm(draft, { force: true });
    }
  }
}

function cacheFile(folder: string): string {
  const configured = process.env.XDG_CACHE_HOME;
  const home = configured && isAbsolute(configured) ? configured : join(homedir(), ".cache");
  return join(home, "deltaform", "fingerprints", `${stableHash([HASH_VERSION, folder])}.json`);
}
