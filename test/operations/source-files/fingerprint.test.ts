import { createHash } from "node:crypto";
import { readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { afterEach, expect, test, vi } from "vitest";
import { findSourceFiles } from "../../../src/operations/source-files/find.js";
import { fingerprintFiles } from "../../../src/operations/source-files/fingerprint.js";
import { LocalStore } from "../../../src/storage/local-store.js";
import { temporaryFolder, writeFiles } from "../../support/folders.js";

const content = Buffer.alloc(8 * 1024 * 1024, "abc");
const hash = (bytes: Uint8Array) => createHash("sha256").update(bytes).digest();
const chunks = (bytes: Uint8Array) =>
  [0, 1, 2, 3, 4].map((n) => bytes.subarray(n * 2 ** 21, (n + 1) * 2 ** 21));
const sha256 = (bytes: Uint8Array) =>
  `sha256-chunks:${hash(Buffer.concat(chunks(bytes).map(hash))).toString("hex")}`;

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

function setUp({ settled }: { settled: boolean }) {
  const root = writeFiles(temporaryFolder(), { "a.csv": content });
  const cache = temporaryFolder();
  vi.stubEnv("XDG_CACHE_HOME", cache);
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + (settled ? 60_000 : 0) });
  const run = async () => {
    const store = new LocalStore();
    const read = vi.spyOn(store, "read");
    const fingerprints = await fingerprintFiles(store, await findSourceFiles(store, { root }));
    return { fingerprint: fingerprints.get("a.csv"), wasRead: read.mock.calls.length > 0 };
  };
  return { file: join(root, "a.csv"), cache, run };
}

test("a file is known by its content, and read once", async () => {
  const { run } = setUp({ settled: true });
  expect(await run()).toEqual({ fingerprint: sha256(content), wasRead: true });
  expect(await run()).toEqual({ fingerprint: sha256(content), wasRead: false });
});

test("a file too new for its times to be trusted is read every time", async () => {
  const { run } = setUp({ settled: false });
  await run();
  expect((await run()).wasRead).toBe(true);
});

test("a change is seen even when size and modification time are put back", async () => {
  const { file, run } = setUp({ settled: true });
  utimesSync(file, 1000, 1000);
  await run();
  // The file system's clock is not the faked one, and must tick.
  await setTimeout(20);
  const changed = Buffer.alloc(content.length, "abd");
  writeFileSync(file, changed);
  utimesSync(file, 1000, 1000);
  expect((await run()).fingerprint).toBe(sha256(changed));
});

test("a damaged or unwritable cache changes nothing", async () => {
  const { file, cache, run } = setUp({ settled: true });
  await run();
  const folder = join(cache, "deltaform/fingerprints");
  const entry = join(folder, String(readdirSync(folder)[0]));
  for (const damaged of [
    readFileSync(entry, "utf8").replace("sha256-chunks:", "sha256-chunks:0"),
    "{",
    "null",
  ]) {
    writeFileSync(entry, damaged);
    expect((await run()).fingerprint).toBe(sha256(content));
  }
  vi.stubEnv("XDG_CACHE_HOME", file);
  expect((await run()).fingerprint).toBe(sha256(content));
});

test("an object with an ETag is not read", async () => {
  const file = { location: "s3://bucket/a.csv", path: "a.csv", size: 3, modifiedAt: 0, etag: "abc" };
  expect(await fingerprintFiles(new LocalStore(), [file])).toEqual(new Map([["a.csv", "etag:3:abc"]]));
});
