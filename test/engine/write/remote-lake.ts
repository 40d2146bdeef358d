// Tables that the engine takes for remote ones, and a measure of the scratch space that it uses on them.
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { openStore } from "../../../src/storage/open-store.js";
import { temporaryFolder } from "../../support/folders.js";
import { openEngine } from "./tables.js";

const BUCKET = "s3://lake";

export function bytesIn(folder: string) {
  return readdirSync(folder, { recursive: true })
    .map((path) => statSync(join(folder, path), { throwIfNoEntry: false }))
    .reduce((sum, entry) => sum + (entry?.isFile() ? entry.size : 0), 0);
}

/** Scratch space is at its fullest after a download and before an upload, so it is measured then. */
export async function remoteLake(options = {}) {
  const [folder, scratch] = [temporaryFolder(), temporaryFolder()];
  const disk = openStore();
  const local = (location) => location.replace(BUCKET, folder);
  const seen = { peak: 0, downloads: 0, uploads: 0 };
  const measure = () => {
    seen.peak = Math.max(seen.peak, bytesIn(scratch));
  };
  const store = {
    read: (location, range) => disk.read(local(location), range),
    put: (location, body) => disk.put(local(location), body),
    putIfAbsent: (location, body) => disk.putIfAbsent(local(location), body),
    delete: (locations) => disk.delete(locations.map(local)),
    async stat(location) {
      const entry = await disk.stat(local(location));
      return entry && { ...entry, location };
    },
    async *list(location, listOptions) {
      for await (const entry of disk.list(local(location), listOptions))
        yield { ...entry, location: entry.location.replace(folder, BUCKET) };
    },
    async download(location, path) {
      seen.downloads++;
      await disk.download(local(location), path);
      measure();
    },
    async upload(path, location) {
      seen.uploads++;
      measure();
      await disk.upload(path, local(location));
    },
  };
  const engineWith = (own) => openEngine({ store, ...own });
  const { TMPDIR } = process.env;
  vi.stubEnv("TMPDIR", scratch);
  const engine = await engineWith(options).finally(() => vi.stubEnv("TMPDIR", TMPDIR));
  onTestFinished(() => vi.unstubAllEnvs());
  return { store, engine, engineWith, seen, folder, scratch, location: `${BUCKET}/table` };
}
