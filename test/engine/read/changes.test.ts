import { rmSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeCheckpoint } from "../../../src/delta/checkpoint.js";
import { writeDeletionVectors } from "../../../src/delta/files/deletion-vectors.js";
import { RowSet } from "../../../src/delta/files/row-set.js";
import { metadataOf, readSource, store, TestTable } from "./support.js";

const properties = { "delta.enableChangeDataFeed": "true" };
const commitFile = (table, version) =>
  join(table.location, `_delta_log/${String(version).padStart(20, "0")}.json`);

async function changesOf(table, fromVersion, shape = {}) {
  return readSource({ input: { kind: "changes", table: await table.snapshot(), fromVersion }, ...shape });
}

async function eventsOf(table, fromVersion, shape = {}) {
  const rows = await changesOf(table, fromVersion, shape);
  return rows.map((row) => `${row._commit_version} ${row._change_type} ${row.id}`).sort();
}

test("adds, removes and the differences between deletion vectors", async () => {
  const table = new TestTable("id int", { properties });
  const add = await table.append("SELECT unnest([1, 2, 3]) id, 'stray' _change_type");
  const sets = [RowSet.of([0]), RowSet.of([0, 1]), RowSet.of([2])];
  const { descriptors } = await writeDeletionVectors(store, table.location, sets);
  let live = add;
  for (const deletionVector of descriptors) {
    table.commit({ remove: live }, { add: { ...add, deletionVector } });
    live = { ...add, deletionVector };
  }
  table.commit({ remove: live });
  expect(await eventsOf(table, 0)).toEqual([
    ...["1 insert 1", "1 insert 2", "1 insert 3", "2 delete 1", "3 delete 2"],
    ...["4 delete 3", "4 insert 1", "4 insert 2", "5 delete 1", "5 delete 2"],
  ]);
  expect(await eventsOf(table, 4, { where: "_change_type = 'insert'" })).toEqual([
    "4 insert 1",
    "4 insert 2",
  ]);
  expect(await eventsOf(table, 6)).toEqual([]);
});

test("change files replace a commit's other files; compaction and an idle merge are no change", async () => {
  const table = new TestTable("id int", { properties });
  const [first, second, third, fourth] = [
    await table.append("SELECT 1 id"),
    await table.file("SELECT 2 id"),
    await table.file("SELECT 2 id"),
    await table.file("SELECT 2 id"),
  ];
  const cdc = await table.file(
    "SELECT unnest([1, 2]) id, unnest(['update_preimage', 'update_postimage']) _change_type",
    { name: "_change_data/cdc.parquet", dataChange: false },
  );
  table.commit({ remove: first }, { add: second }, { cdc });
  table.commit({ remove: { ...second, dataChange: false } }, { add: { ...third, dataChange: false } });
  const operationMetrics = {
    numTargetRowsInserted: "0",
    numTargetRowsUpdated: "0",
    numTargetRowsDeleted: "0",
  };
  table.commit({ commitInfo: { operation: "MERGE", operationMetrics } }, { remove: third }, { add: fourth });
  expect(await eventsOf(table, 2)).toEqual(["2 update_postimage 2", "2 update_preimage 1"]);
});

test("a remove without partition values takes them from its add", async () => {
  const table = new TestTable("id int, zone string", { partitionBy: ["zone"], properties });
  const { path } = await table.append("SELECT 1 id", { partitionValues: { zone: "east" } });
  table.commit({ remove: { path, dataChange: true } });
  expect(await changesOf(table, 2)).toMatchObject([{ id: 1, zone: "east", _change_type: "delete" }]);
});

test("a feed without a start gives the table's rows as inserts of its version", async () => {
  const table = new TestTable("id int", { properties });
  await table.append("SELECT 1 id");
  table.commit({ metaData: metadataOf("id int, note string", { properties }) });
  utimesSync(commitFile(table, 2), 4e9, 4e9);
  expect(await changesOf(table, undefined)).toEqual([
    {
      id: 1,
      note: null,
      _change_type: "insert",
      _commit_version: 2,
      _commit_timestamp: "2096-10-02T07:06:40.000000Z",
    },
  ]);
  expect(await changesOf(table, 1)).toMatchObject([{ id: 1, note: null, _commit_version: 1 }]);
});

test("versions at which the feed was off are refused", async () => {
  const table = new TestTable("id int");
  await table.append("SELECT 1 id");
  table.commit({ metaData: metadataOf("id int", { properties }) });
  await table.append("SELECT 2 id");
  await expect(changesOf(table, 1)).rejects.toMatchObject({
    code: "change-feed-off",
    message: expect.stringContaining("version 1"),
  });
  expect(await eventsOf(table, 2)).toEqual(["3 insert 2"]);
  await expect(changesOf(table, 9)).rejects.toMatchObject({ code: "version-out-of-range" });
});

test.each([
  ["id string, zone string", [], "column id changed from integer to string"],
  ["key int, zone string", [], "column id was renamed, dropped or replaced"],
  ["id int, zone string", ["zone"], "the partitioning changed"],
])("a change of schema to %s by %j is refused", async (columns, partitionBy, message) => {
  const table = new TestTable("id int, zone string", { properties });
  const add = await table.append("SELECT 1 id");
  table.commit({ metaData: metadataOf(columns, { properties, partitionBy }) }, { remove: add });
  await expect(changesOf(table, 1)).rejects.toThrow(message);
});

test("vacuumed files and expired commits are errors", async () => {
  const table = new TestTable("id int", { properties });
  const add = await table.append("SELECT 1 id");
  table.commit({ remove: add });
  rmSync(join(table.location, add.path));
  await expect(changesOf(table, 1)).rejects.toMatchObject({ code: "missing-data-file" });
  await writeCheckpoint(store, await table.snapshot());
  for (const version of [0, 1]) rmSync(commitFile(table, version));
  await expect(changesOf(table, 1)).rejects.toMatchObject({ code: "history-expired" });
});
