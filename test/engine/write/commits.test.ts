import { describe, expect, test } from "vitest";
import {
  ConcurrentAppendError,
  ConcurrentModificationError,
} from "../../../src/delta/commit/conflict-errors.js";
import { openStore } from "../../../src/storage/open-store.js";
import { append, define, FEED, newTable, overwrite, remove, upsert, VECTORS } from "./tables.js";

const ROWS = [1, 2, 3, 4].map((id) => ({ id, zone: id < 3 ? "east" : "west" }));

async function zones(options = {}) {
  const table = await newTable("id int, zone string", { partitionBy: ["zone"], ...options });
  await table.run(append(ROWS));
  return table;
}

const ids = async (table) => (await table.rows()).map((row) => row.id);

/** The table's definition with other columns and partitioning. */
function reshaped(table, columns, options) {
  const next = define(columns, options);
  return { ...next, metadata: { ...next.metadata, id: table.definition.metadata.id } };
}

describe("overwrites", () => {
  test("replaceWhere swaps rows inside files and whole files, and the feed holds all of it", async () => {
    const table = await zones({ properties: FEED });
    const replace = { kind: "where", predicate: "zone = 'east' OR id = 3" };
    expect(await table.refusal(overwrite([{ id: 9, zone: null }], replace))).toMatch(
      /^outside-replace-where: .*zone = null, id = 9/,
    );
    const prepared = await table.prepare(overwrite([{ id: 9, zone: "east" }], replace));
    expect((await prepared.sample(5)).map(({ before, after }) => (before ?? after).id).sort()).toEqual([
      1, 2, 3, 9,
    ]);
    expect((await prepared.commit()).rows).toEqual({ inserted: 1, updated: 0, deleted: 3 });
    expect(await ids(table)).toEqual([4, 9]);
    expect((await table.changes()).map((row) => `${row.id} ${row._change_type}`)).toEqual([
      "1 delete",
      "2 delete",
      "3 delete",
      "9 insert",
    ]);
  });

  test("a dynamic overwrite replaces only the source's partitions", async () => {
    const table = await zones();
    await table.run(
      overwrite(
        [
          { id: 8, zone: "west" },
          { id: 9, zone: null },
        ],
        { kind: "sourcePartitions" },
      ),
    );
    expect(await ids(table)).toEqual([1, 2, 8, 9]);
    expect(
      (await table.run(overwrite("SELECT 1 AS id WHERE false", { kind: "sourcePartitions" }))).version,
    ).toBeUndefined();
  });

  test("a new schema goes in the same commit, and old rows are shown by the old one", async () => {
    const table = await zones();
    const replace = { kind: "everything", of: await table.snapshot() };
    const prepared = await table.prepare({
      ...overwrite([{ id: "x" }], replace),
      definition: reshaped(table, "id string"),
    });
    expect((await prepared.sample(4)).filter(({ before }) => before).map(({ before }) => before)).toEqual(
      expect.arrayContaining(ROWS),
    );
    expect((await prepared.commit()).version).toBe(1);
    expect(await table.rows()).toEqual([{ id: "x" }]);
  });

  test("an empty write still creates the table", async () => {
    const table = await newTable("id int");
    expect(await table.run(append("SELECT 1 AS id WHERE false"))).toMatchObject({
      version: 0,
      filesAdded: 0,
    });
  });
});

describe("rewrites", () => {
  test("rows move to a new definition, or are refused if a value would not survive", async () => {
    const table = await zones();
    const rewrite = async (columns) => ({
      kind: "rewrite",
      from: await table.snapshot(),
      columns: { key: "id", zone: "zone" },
      definition: reshaped(table, columns, { partitionBy: ["key"] }),
    });
    const oneBadValue = { key: "id", zone: "CASE WHEN id = 3 THEN zone ELSE '1' END" };
    expect(await table.refusal({ ...(await rewrite("key string, zone int")), columns: oneBadValue })).toMatch(
      /^value-does-not-fit: Column zone .*'west'/,
    );
    expect(await table.run(await rewrite("key string, zone string"))).toMatchObject({
      rows: { updated: 4 },
      filesAdded: 4,
      filesRemoved: 2,
    });
    expect(await table.rows()).toEqual(ROWS.map(({ id, zone }) => ({ key: String(id), zone })));
  });

  test("purging deletion vectors changes no row", async () => {
    const table = await zones({ properties: { ...FEED, ...VECTORS } });
    await table.run(remove("id = 1"));
    const files = (await table.files()).filter((file) => file.deletionVector);
    const { location, protocol, metadata, schema, domains } = await table.snapshot();
    const from = { location, protocol, metadata, schema, domains, files: async () => files };
    await table.run({ kind: "rewrite", from, columns: { id: "id", zone: "zone" }, sameRows: true });
    expect([await ids(table), await table.changes()]).toEqual([[2, 3, 4], []]);
    expect((await table.files()).some((file) => file.deletionVector)).toBe(false);
  });
});

describe("races", () => {
  test("C1: of two overwrites the loser conflicts, and leaves no file behind", async () => {
    const table = await zones();
    const loser = await table.prepare(overwrite([{ id: 20, zone: "south" }]));
    await table.run(overwrite([{ id: 10, zone: "north" }]));
    const before = table.filesOnDisk();
    await expect(loser.commit()).rejects.toBeInstanceOf(ConcurrentModificationError);
    expect([await ids(table), table.filesOnDisk()]).toEqual([[10], before]);
  });

  test("a lost race removes deletion vectors and change files too", async () => {
    const table = await zones({ properties: { ...FEED, ...VECTORS } });
    const loser = await table.prepare(remove("id = 1"));
    await table.run(remove("id = 2"));
    const before = table.filesOnDisk();
    await expect(loser.commit()).rejects.toBeInstanceOf(ConcurrentModificationError);
    expect(table.filesOnDisk()).toEqual(before);
  });

  test("a merge conflicts with new rows in its source's partitions, and with no others", async () => {
    const table = await zones();
    const into = (zone) => table.prepare(upsert([{ id: 9, zone }], { on: { keys: ["id", "zone"] } }));
    const [north, south] = [await into("north"), await into("south")];
    const staged = await table.prepare(
      upsert([{ id: 9, zone: "south" }], { on: { keys: ["zone"] }, readsWholeTable: true }),
    );
    await table.run(append([{ id: 9, zone: "north" }]));
    await expect(staged.commit()).rejects.toBeInstanceOf(ConcurrentAppendError);
    await expect(north.commit()).rejects.toBeInstanceOf(ConcurrentAppendError);
    expect((await south.commit()).version).toBe(2);
    expect(await table.logged("commitInfo")).toMatchObject([{ isBlindAppend: false }]);
  });

  test("appends never conflict", async () => {
    const table = await zones();
    const late = await table.prepare(append([{ id: 5, zone: "east" }]));
    await table.run(remove());
    await late.commit();
    expect(await ids(table)).toEqual([5]);
    expect(await table.logged("commitInfo")).toMatchObject([{ isBlindAppend: true, operation: "WRITE" }]);
  });
});

describe("storage failures", () => {
  /** The real store, with some methods replaced once `armed` is set. */
  function failing(replace) {
    const real = openStore();
    const state = { armed: false };
    const faults = replace(real);
    const store = new Proxy(real, {
      get: (_, name) => (state.armed && faults[name]) || real[name]?.bind(real),
    });
    return { store, state };
  }

  test("a failed upload takes back the files that did arrive", async () => {
    const { store, state } = failing((real) => ({
      upload: (path, location) =>
        location.includes("west") ? Promise.reject(new Error("full")) : real.upload(path, location),
    }));
    const table = await zones({ store });
    const before = table.filesOnDisk();
    state.armed = true;
    await expect(table.run(append(ROWS))).rejects.toThrow("full");
    expect(table.filesOnDisk()).toEqual(before);
  });

  test("files stay when the commit may have landed", async () => {
    const { store, state } = failing((real) => ({
      async putIfAbsent(location, body) {
        await real.putIfAbsent(location, body);
        throw new Error("no reply");
      },
      read: () => Promise.reject(new Error("no reply")),
    }));
    const table = await zones({ store });
    const prepared = await table.prepare(append([{ id: 5, zone: "east" }]));
    state.armed = true;
    await expect(prepared.commit()).rejects.toMatchObject({ name: "CommitOutcomeUnknownError" });
    state.armed = false;
    expect(await ids(table)).toEqual([1, 2, 3, 4, 5]);
  });
});
