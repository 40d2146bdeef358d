import { existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import fs from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { isDraft } from "../../src/storage/drafts.js";
import { openStore } from "../../src/storage/open-store.js";
import { temporaryFolder, writeFiles } from "../support/folders.js";
import { bytes, localFile, namesIn, putAll, storeContract } from "./contract.js";

// A full disk, or one without hard links, cannot be had without root. Calls are real unless a test says not.
const real = { ...fs };
beforeEach(() => {
  for (const name of ["link", "rename", "writeFile"]) vi.spyOn(fs, name);
  syncBuiltinESMExports();
});
afterEach(() => {
  vi.restoreAllMocks();
  syncBuiltinESMExports();
});

const systemError = (code: string) => Object.assign(new Error(code), { code });
const store = openStore();

describe("the contract", () => {
  storeContract(async () => ({ store: openStore(), root: temporaryFolder() }));
});

test.each(["EPERM", "ENOTSUP"])("C4: a commit is refused where a hard link gives %s", async (code) => {
  const root = temporaryFolder();
  vi.mocked(fs.link).mockRejectedValue(systemError(code));
  await expect(store.putIfAbsent(`${root}/0.json`, bytes("x"))).rejects.toMatchObject({
    code: "unsafe-store",
  });
  expect(readdirSync(root)).toEqual([]);
});

test("a link that NFS made and then reported as taken is ours", async () => {
  vi.mocked(fs.link).mockImplementationOnce(async (from, to) => {
    await real.link(from, to);
    await real.link(from, to);
  });
  expect(await store.putIfAbsent(`${temporaryFolder()}/0.json`, bytes("x"))).toBe("created");
});

test.each(["put", "putIfAbsent"])(
  "a disk that fills during %s leaves things as they were",
  async (method) => {
    const root = writeFiles(temporaryFolder(), { f: "old" });
    vi.mocked(fs.writeFile).mockImplementationOnce(async (path) => {
      await real.writeFile(path, "ha");
      throw systemError("ENOSPC");
    });
    await expect(store[method](`${root}/f`, bytes("half"))).rejects.toMatchObject({ code: "disk-full" });
    expect(isDraft(vi.mocked(fs.writeFile).mock.calls[0][0])).toBe(true);
    expect(readdirSync(root)).toEqual(["f"]);
    expect(readFileSync(`${root}/f`, "utf8")).toBe("old");
  },
);

test("an upload from another file system is copied", async () => {
  const root = temporaryFolder();
  const path = localFile(bytes("rows"));
  vi.mocked(fs.rename).mockRejectedValueOnce(systemError("EXDEV"));
  await store.upload(path, `${root}/p=1/f`);
  expect(readdirSync(`${root}/p=1`)).toEqual(["f"]);
  expect(readFileSync(`${root}/p=1/f`, "utf8")).toBe("rows");
  expect(existsSync(path)).toBe(false);
});

test("writing below a file is a clear error", async () => {
  const root = writeFiles(temporaryFolder(), { f: "" });
  await expect(store.put(`${root}/f/g`, bytes("x"))).rejects.toMatchObject({ code: "storage-failed" });
});

test("a delete removes the folders it empties only when asked, and only below the given one", async () => {
  const root = temporaryFolder();
  await putAll(store, root, ["t/a=1/b=1/f", "t/a=1/b=2/f", "t/a=2/b=1/f", "t/a=2/kept", "t/a=3/f", "u/f"]);
  await store.delete([`${root}/t/a=3/f`]);
  const doomed = ["t/a=1/b=1/f", "t/a=1/b=2/f", "t/a=2/b=1/f", "u/f"].map((name) => `${root}/${name}`);
  await store.delete(doomed, { emptyFoldersBelow: `${root}/t` });
  expect(readdirSync(root, { recursive: true }).sort()).toEqual(["t", "t/a=2", "t/a=2/kept", "t/a=3", "u"]);
});

test("links to files are listed, links to folders are not followed, and a delete spares the target", async () => {
  const root = writeFiles(temporaryFolder(), { "outside/f": "data", "t/own": "" });
  symlinkSync(`${root}/outside/f`, `${root}/t/file`);
  symlinkSync(`${root}/outside`, `${root}/t/folder`);
  symlinkSync(`${root}/nowhere`, `${root}/t/dangling`);
  symlinkSync(`${root}/t`, `${root}/alias`);
  expect(await namesIn(store, `${root}/alias`, { recursive: true })).toEqual(["file", "own"]);
  await store.delete([`${root}/t/file`]);
  expect(readFileSync(`${root}/outside/f`, "utf8")).toBe("data");
});
