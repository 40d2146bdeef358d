import { join } from "node:path";
import { expect, test } from "vitest";
import { type FileQuery, findSourceFiles } from "../../../src/operations/source-files/find.js";
import { openStore } from "../../../src/storage/open-store.js";
import { temporaryFolder, writeFiles } from "../../support/folders.js";

async function find(names: string[], query: Partial<FileQuery> = {}) {
  const folder = writeFiles(temporaryFolder(), Object.fromEntries(names.map((name) => [name, "x"])));
  const found = await findSourceFiles(openStore(), { ...query, root: join(folder, query.root ?? "") });
  return found.map(({ path }) => path);
}

test("a folder gives its files in order, without hidden files and leftovers", async () => {
  const kept = ["B.csv", "_day=1/c.csv", "a.csv", "sub/d.CSV.gz"];
  const skipped = [
    ".a.csv.crc",
    "_SUCCESS",
    "_temporary/x.csv",
    ".git/x",
    "~$a.csv",
    "a.csv~",
    ".~lock.a.csv#",
    "Thumbs.db",
  ];
  expect(await find([...skipped, ...kept.toReversed()])).toEqual(kept);
});

test("a format leaves out only the files that name another", async () => {
  expect(await find(["a.csv", "b.json", "c.txt"], { format: "csv" })).toEqual(["a.csv", "c.txt"]);
});

test("a file is found by its own name, whatever that is", async () => {
  expect(await find(["in/_a.csv"], { root: "in/_a.csv" })).toEqual(["_a.csv"]);
  expect(await find(["a[1].csv", "a1.csv"], { glob: "a[1].csv" })).toEqual(["a[1].csv"]);
  expect(await find([], { root: "missing" })).toEqual([]);
});

test.each([
  ["*.csv", ["a (1).csv", "a.csv"]],
  ["* (1).csv", ["a (1).csv"]],
  ["*/*.csv", ["x/b.csv"]],
  ["x/**/*.{csv,json}", ["x/b.csv", "x/y/c.json"]],
  ["_*.csv", ["_e.csv"]],
])("the glob %s", async (glob, expected) => {
  expect(await find(["a.csv", "a (1).csv", "_e.csv", "x/b.csv", "x/y/c.json", "x/.d.csv"], { glob })).toEqual(
    expected,
  );
});

test("a Delta table's files are refused, however they are reached", async () => {
  const names = ["a.csv", "t/_delta_log/00000000000000000000.json", "t/p=1/a.parquet"];
  for (const query of [{}, { root: "t" }, { glob: "**/*.parquet" }, { root: "t", glob: "*/*.parquet" }]) {
    await expect(find(names, query)).rejects.toMatchObject({ code: "source-is-table" });
  }
  expect(await find(names, { glob: "**/*.csv" })).toEqual(["a.csv"]);
});
