import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pMap from "p-map";
import { expect, test } from "vitest";
import { FileNotFoundError, type ListOptions, listAll, type Store } from "../../src/storage/store.js";
import { temporaryFolder } from "../support/folders.js";

export const bytes = (text: string) => new TextEncoder().encode(text);
export const textOf = (data: Uint8Array) => new TextDecoder().decode(data);

export async function namesIn(store: Store, folder: string, options?: ListOptions) {
  return (await listAll(store, folder, options))
    .map(({ location }) => location.slice(folder.length + 1))
    .sort();
}

export function putAll(store: Store, root: string, names: string[]) {
  return pMap(names, (name) => store.put(`${root}/${name}`, bytes(name)), { concurrency: 16 });
}

export function numbered(prefix: string, count: number) {
  return Array.from({ length: count }, (_, index) => prefix + String(index).padStart(5, "0"));
}

export function localFile(content: Uint8Array) {
  const path = join(temporaryFolder(), "file");
  writeFileSync(path, content);
  return path;
}

const AWKWARD_NAMES = [
  "zone=up town/a b.parquet",
  "zone=15%25/100%",
  "zone=n%2Fa/%20",
  "zone=né?/#1",
  "zone=a+b/c&d=e;f",
  "zone=日本語/😀",
  "zone=<x>/'q\"",
  "zone=[a]{b}/*(c)~!$,@:",
  "zone= edge /.hidden",
  "_delta_log/..two",
];

/** The promises of Store. `open` gives a store and an empty folder in it. */
export function storeContract(open: () => Promise<{ store: Store; root: string }>) {
  test("reads what was put, and put replaces", async () => {
    const { store, root } = await open();
    await store.put(`${root}/a/b`, bytes("first"));
    await store.put(`${root}/a/b`, bytes("..second..").subarray(2, 8));
    await store.put(`${root}/empty`, new Uint8Array());
    expect(textOf(await store.read(`${root}/a/b`))).toBe("second");
    expect(await store.read(`${root}/empty`)).toHaveLength(0);
    expect(await store.read(`${root}/empty`, { start: 0, end: 8 })).toHaveLength(0);
  });

  test("a range is cut to the file", async () => {
    const { store, root } = await open();
    await store.put(`${root}/f`, bytes("0123456789"));
    const read = async (start, end) => textOf(await store.read(`${root}/f`, { start, end }));
    const ranges = [read(0, 1), read(2, 5), read(7, 99), read(0, 10), read(4, 4), read(10, 12), read(50, 60)];
    expect(await Promise.all(ranges)).toEqual(["0", "234", "789", "0123456789", "", "", ""]);
  });

  test("neither a missing file nor a folder is a file", async () => {
    const { store, root } = await open();
    const scratch = temporaryFolder();
    expect(await store.stat(`${root}/missing`)).toBeUndefined();
    await putAll(store, root, ["folder/f"]);
    for (const location of [`${root}/missing`, `${root}/folder`, `${root}/folder/f/below`]) {
      expect(await store.stat(location)).toBeUndefined();
      await expect(store.read(location)).rejects.toThrow(FileNotFoundError);
      await expect(store.read(location, { start: 0, end: 4 })).rejects.toThrow(FileNotFoundError);
      await expect(store.download(location, join(scratch, "copy"))).rejects.toThrow(FileNotFoundError);
    }
    expect(readdirSync(scratch)).toEqual([]);
    expect(await namesIn(store, `${root}/missing`)).toEqual([]);
    expect(await namesIn(store, `${root}/folder/f`)).toEqual([]);
  });

  test("stat and list agree, and a tag changes with the content", async () => {
    const { store, root } = await open();
    await store.put(`${root}/f`, bytes("one"));
    const entry = await store.stat(`${root}/f`);
    const [listed] = await listAll(store, root);
    expect(entry).toMatchObject({ location: `${root}/f`, size: 3 });
    expect(Math.abs(entry.modifiedAt - Date.now())).toBeLessThan(3_600_000);
    expect({ ...listed, modifiedAt: 0 }).toEqual({ ...entry, modifiedAt: 0 });
    expect(Math.abs(listed.modifiedAt - entry.modifiedAt)).toBeLessThan(1000);
    await store.put(`${root}/f`, bytes("two"));
    expect((await store.stat(`${root}/f`)).etag === entry.etag).toBe(root.startsWith("/"));
  });

  test("lists one folder or all below it, and not a neighbour with a longer name", async () => {
    const { store, root } = await open();
    await putAll(store, root, ["t/a", "t/b", "t/s/c", "t/s/u/d", "t/s0", "t/s2/e", "t2/x", "t.csv"]);
    const list = (options) => namesIn(store, `${root}/t`, options);
    expect(await list({})).toEqual(["a", "b", "s0"]);
    expect(await list({ recursive: true })).toEqual(["a", "b", "s/c", "s/u/d", "s0", "s2/e"]);
    expect(await list({ startAfter: "a" })).toEqual(["b", "s0"]);
    expect(await list({ recursive: true, startAfter: "s/c" })).toEqual(["s/u/d", "s0", "s2/e"]);
    expect(await list({ recursive: true, skipFolder: (path) => path === "s" })).toEqual([
      "a",
      "b",
      "s0",
      "s2/e",
    ]);
    expect(await list({ recursive: true, skipFolder: (path) => path === "s/u" })).not.toContain("s/u/d");
  });

  test("lists and deletes more than 1,000 files", async () => {
    const { store, root } = await open();
    const many = numbered("log/", 1050);
    await putAll(store, root, ["a", ...many, "log0", "z/z"]);
    expect(await namesIn(store, root, { recursive: true })).toEqual(["a", ...many, "log0", "z/z"]);
    expect(await namesIn(store, `${root}/log`, { startAfter: "00009" })).toEqual(
      numbered("", 1050).slice(10),
    );
    const skipFolder = (path) => path === "log";
    expect(await namesIn(store, root, { recursive: true, skipFolder })).toEqual(["a", "log0", "z/z"]);
    await store.delete([...many, "never-there"].map((name) => `${root}/${name}`));
    expect(await namesIn(store, root, { recursive: true })).toEqual(["a", "log0", "z/z"]);
  });

  test("awkward names stay as they are", async () => {
    const { store, root } = await open();
    for (const name of AWKWARD_NAMES) {
      expect(await store.putIfAbsent(`${root}/${name}`, bytes(name))).toBe("created");
      expect(textOf(await store.read(`${root}/${name}`))).toBe(name);
      expect((await store.stat(`${root}/${name}`)).size).toBe(bytes(name).length);
      const [folder, file] = name.split("/");
      expect(await namesIn(store, `${root}/${folder}`)).toEqual([file]);
    }
    expect(await namesIn(store, root, { recursive: true })).toEqual(AWKWARD_NAMES.toSorted());
    await store.delete(AWKWARD_NAMES.map((name) => `${root}/${name}`));
    expect(await namesIn(store, root, { recursive: true })).toEqual([]);
  });

  test("deleting nothing, or what is gone, is no error and spares the rest", async () => {
    const { store, root } = await open();
    await putAll(store, root, ["folder/kept", "gone"]);
    for (const names of [[], ["gone"], ["gone"], ["folder"], ["folder", "gone"]]) {
      await store.delete(names.map((name) => `${root}/${name}`));
    }
    expect(await namesIn(store, root, { recursive: true })).toEqual(["folder/kept"]);
  });

  test("putIfAbsent never replaces, even with the same bytes", async () => {
    const { store, root } = await open();
    const put = (text) => store.putIfAbsent(`${root}/0.json`, bytes(text));
    expect([await put("first"), await put("second"), await put("first")]).toEqual([
      "created",
      "exists",
      "exists",
    ]);
    expect(textOf(await store.read(`${root}/0.json`))).toBe("first");
    expect(await namesIn(store, root)).toEqual(["0.json"]);
  });

  test("racing writers have one winner, whose bytes are the file's", async () => {
    const { root } = await open();
    const writers = await Promise.all(Array.from({ length: 8 }, async () => (await open()).store));
    for (const location of numbered(`${root}/_delta_log/`, 10)) {
      const results = await Promise.all(
        writers.map((store, id) => store.putIfAbsent(location, bytes(`${id}`))),
      );
      expect(results.filter((result) => result === "created")).toHaveLength(1);
      expect(textOf(await writers[0].read(location))).toBe(`${results.indexOf("created")}`);
    }
  });

  test.each([0, 1000, 16 * 2 ** 20 + 1])("upload moves %i bytes, and download copies them", async (size) => {
    const { store, root } = await open();
    const content = randomBytes(size);
    const path = localFile(content);
    const location = `${root}/zone=a b%2F/part+0.parquet`;
    await store.upload(path, location);
    expect(existsSync(path)).toBe(false);
    await store.download(location, path);
    expect(readFileSync(path).equals(content)).toBe(true);
    expect(await listAll(store, root, { recursive: true })).toMatchObject([{ location, size }]);
  });
}
