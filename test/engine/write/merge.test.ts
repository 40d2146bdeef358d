import { rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { fileLocation } from "../../../src/delta/files/paths.js";
import { append, define, FEED, MAPPING, merge, newTable, remove, update, upsert, VECTORS } from "./tables.js";

const insertAll = [{ action: "insert", set: "all" }];
const updateAll = [{ action: "update", set: "all" }];
const deleteAll = [{ action: "delete" }];

describe.each([
  { way: "rewriting files", properties: FEED },
  { way: "deletion vectors", properties: { ...FEED, ...VECTORS } },
])("with $way", ({ properties }) => {
  async function seeded(columns, rows, options = {}) {
    const table = await newTable(columns, {
      ...options,
      properties: { ...properties, ...options.properties },
    });
    await table.run(append(rows));
    return table;
  }

  test("the first clause whose condition holds takes the row", async () => {
    const table = await seeded("id int, v string", "SELECT i::INT AS id, 'old' AS v FROM range(1, 7) t(i)");
    const prepared = await table.prepare(
      merge("FROM (VALUES (1, 'D'), (2, 'U'), (3, NULL), (7, 'U'), (8, 'D')) t(id, op)", {
        on: { condition: "t.id = s.id" },
        whenMatched: [
          { action: "delete", condition: "op = 'D'" },
          { action: "update", condition: "op IS NOT NULL", set: { "t.v": "v || op" } },
        ],
        whenNotMatched: [{ action: "insert", condition: "op <> 'D'", set: { id: "id" } }],
        whenNotMatchedBySource: [
          { action: "update", condition: "id = 4", set: { v: "'stale'" } },
          { action: "delete", condition: "t.id < 6" },
        ],
      }),
    );
    expect([prepared.rows, prepared.sourceRows, await prepared.targetRows()]).toEqual([
      { inserted: 1, updated: 2, deleted: 2 },
      5,
      6,
    ]);
    expect(await prepared.sample(1)).toEqual([
      { change: "insert", after: { id: 7, v: null } },
      { change: "update", before: { id: 2, v: "old" }, after: { id: 2, v: "oldU" } },
      { change: "delete", before: { id: 1, v: "old" } },
    ]);
    await prepared.commit();
    expect((await table.rows()).map(Object.values)).toEqual([
      [2, "oldU"],
      [3, "old"],
      [4, "stale"],
      [6, "old"],
      [7, null],
    ]);
    const [info] = await table.logged("commitInfo");
    expect(info).toMatchObject({ operation: "MERGE", isBlindAppend: false });
    expect(info.operationMetrics).toMatchObject({
      numSourceRows: "5",
      numTargetRowsInserted: "1",
      numTargetRowsMatchedUpdated: "1",
      numTargetRowsNotMatchedBySourceDeleted: "1",
      numTargetRowsCopied: properties["delta.enableDeletionVectors"] ? "0" : "2",
    });
  });

  test("M1: two source rows for one target row are refused, naming the key", async () => {
    const table = await seeded("id int, v string", [{ id: 1, v: "a" }]);
    const twice = [
      { id: 1, v: "b" },
      { id: 1, v: "c" },
    ];
    expect(await table.refusal(upsert(twice))).toMatch(/^duplicate-key: .*2 rows with id = 1\./);
    const whenMatched = [{ action: "update", set: "all", condition: "s.v = 'b'" }];
    for (const on of [{ keys: ["id"] }, { condition: "t.id = s.id" }]) {
      expect(await table.refusal(merge(twice, { on, whenMatched }))).toMatch(/^multiple-matches: .*id = 1\./);
    }
    const unmatched = twice.map((row) => ({ ...row, id: 2 }));
    expect(await table.refusal(upsert(unmatched))).toMatch(/id = 2/);
    const result = await table.run(merge([...twice, ...unmatched], { whenNotMatched: insertAll }));
    expect(result.rows.inserted).toBe(2);
  });

  test("M2: null keys match each other", async () => {
    const table = await seeded("shop string, sku string, n int", [{ shop: "a", sku: "pen", n: 1 }]);
    await table.run(append([{ shop: "b", sku: "pen", n: 2 }]));
    for (const n of [3, 4])
      await table.run(upsert([{ shop: null, sku: "pen", n }], { on: { keys: ["shop", "sku"] } }));
    expect((await table.rows()).map((row) => row.n)).toEqual([1, 2, 4]);
  });

  test("a key matches in the form that the table stores it in", async () => {
    const table = await newTable("zone string, code char(3), id long, n int", {
      partitionBy: ["zone"],
      properties,
    });
    const load = upsert("SELECT '' AS zone, 'a' AS code, '007' AS id, 1 AS n", {
      on: { keys: ["zone", "code", "id"] },
    });
    await table.run(load);
    expect((await table.run(load)).version).toBeUndefined();
    expect(await table.rows()).toEqual([{ zone: null, code: "a  ", id: 7, n: 1 }]);
  });

  test("M3: pruning by the condition does not hide rows from a by-source clause", async () => {
    const table = await seeded(
      "id int, zone string",
      [
        { id: 1, zone: "east" },
        { id: 2, zone: "west" },
      ],
      { partitionBy: ["zone"] },
    );
    const on = { condition: "t.id = s.id AND t.zone = 'east'" };
    await table.run(merge([{ id: 1 }], { on, whenNotMatchedBySource: deleteAll }));
    expect(await table.rows()).toEqual([{ id: 1, zone: "east" }]);
  });

  test("M4: a null condition deletes nothing", async () => {
    const table = await seeded("qty int", [{ qty: 2 }, { qty: 9 }, { qty: null }]);
    await table.run(remove("qty > 5"));
    expect(await table.rows()).toEqual([{ qty: 2 }, { qty: null }]);
  });

  test("M5: a row that a delete-only merge lists twice goes once", async () => {
    const table = await seeded("id int", [{ id: 4 }, { id: 5 }]);
    const result = await table.run(merge([{ id: 4 }, { id: 4 }], { whenMatched: deleteAll }));
    expect(result.rows.deleted).toBe(1);
    expect(await table.changes()).toEqual([{ id: 4, _change_type: "delete" }]);
  });

  test("M6: identical rows make no change", async () => {
    const rows = [
      { id: 1, v: null, tags: ["a", null] },
      { id: 2, v: "b", tags: null },
    ];
    const table = await seeded("id int, v string, tags array<string>", rows);
    const whenMatched = [{ action: "update", set: "all", condition: "NOT t.v <=> s.v" }];
    for (const operation of [upsert(rows), merge(rows, { whenMatched })]) {
      expect(await table.run(operation)).toMatchObject({
        version: undefined,
        filesAdded: 0,
        bytesWritten: 0,
      });
    }
    await (await table.prepare(upsert(rows))).commit({ marks: [{ appId: "job", version: 1n }] });
    expect(await table.logged("txn")).toMatchObject([{ appId: "job" }]);
    expect(await table.changes()).toEqual([]);
  });

  test("an incidental column is written with a change, and is never one by itself", async () => {
    const table = await seeded(
      "id int, v int, run int",
      [1, 2].map((id) => ({ id, v: 0, run: 1 })),
    );
    const source = "FROM (VALUES (1, 0, 2, 'x'), (2, 5, 2, 'x')) t(id, v, run, raw)";
    await table.run(upsert(source, { incidentalColumns: ["run"], usedColumns: ["RAW"] }));
    expect((await table.rows()).map((row) => row.run)).toEqual([1, 2]);
  });

  test("M7: names keep their spelling, and a dot in one is no path", async () => {
    const columns =
      "orderId int NOT NULL, `unit price` double, `geo.lat` double, clause int, row_position int, c0 int";
    const row = { orderId: 1, "unit price": 2, "geo.lat": 3, clause: 4, row_position: 5, c0: 6 };
    const table = await seeded(columns, [row, { ...row, orderId: 2 }], { properties: MAPPING });
    await table.run(
      upsert('SELECT 1 AS orderid, 5 AS "UNIT PRICE", 6 AS "geo.lat"', { on: { keys: ["ORDERID"] } }),
    );
    await table.run(update({ "`geo.lat`": "`geo.lat` + 1" }, "orderId = 1"));
    expect(await table.rows()).toEqual([
      { ...row, "unit price": 5, "geo.lat": 7 },
      { ...row, orderId: 2 },
    ]);
  });

  test("P2: a removal repeats the path of its add", async () => {
    const rows = (n) => [1, 2].map((id) => ({ id, zone: "up town", n }));
    const table = await seeded("id int, zone string, n int", rows(0), { partitionBy: ["zone"] });
    for (const n of [1, 2]) {
      const [{ path }] = await table.files();
      await table.run(upsert(rows(n)));
      expect(await table.logged("remove")).toMatchObject([{ path }]);
      expect(await table.rows()).toEqual(rows(n));
    }
  });

  test("nested fields are assigned one by one, and those that the source lacks stay", async () => {
    const table = await seeded("id int, a struct<x: int, b: struct<y: int, z: int>>", [
      { id: 1, a: { x: 1, b: { y: 2, z: 3 } } },
      { id: 2, a: null },
    ]);
    await table.run(update({ "a.b.y": "id * 10", "A.x": "a.b.y" }));
    await table.run(upsert("SELECT 1 AS id, {'b': {'z': 9}} AS a"));
    expect(await table.rows()).toEqual([
      { id: 1, a: { x: 2, b: { y: 10, z: 9 } } },
      { id: 2, a: { x: null, b: { y: 20, z: null } } },
    ]);
    expect(await table.refusal(update({ a: "null", "a.x": "1" }))).toMatch(
      /^conflicting-assignments: Column a /,
    );
    expect(await table.refusal(update({ "a.w": "1" }))).toMatch(/^unknown-column: Column a has no field w/);
  });

  test("an expression is evaluated only for the rows of its clause", async () => {
    const table = await seeded(
      "id int, n int NOT NULL",
      [1, 2, 3].map((id) => ({ id, n: 0 })),
    );
    await table.run(
      merge("FROM (VALUES (1, '5'), (2, 'x'), (8, 'y'), (9, '6')) t(id, n)", {
        whenMatched: [{ action: "update", condition: "s.id = 1", set: "all" }, { action: "delete" }],
        whenNotMatched: [{ action: "insert", condition: "s.id = 9", set: "all" }],
      }),
    );
    expect((await table.rows()).map((row) => row.n)).toEqual([5, 0, 6]);
  });

  test("a condition is not evaluated for rows that cannot reach it", async () => {
    const rows = [
      { id: 1, v: "x", n: 2 ** 31 - 1 },
      { id: 2, v: "5", n: 0 },
      { id: 3, v: "6", n: 0 },
    ];
    const table = await seeded("id int, v string, n int", rows);
    const source = [rows[0], { id: 4, v: "7", n: 0 }];
    const cast = "CAST(v AS INT) > 5";
    for (const condition of [cast, "n + n + id > 2"]) {
      const whenNotMatched = [{ action: "insert", set: "all", condition }];
      const whenNotMatchedBySource = [{ action: "delete", condition }];
      expect((await table.prepare(merge(source, { whenNotMatched }))).rows.inserted).toBe(1);
      expect((await table.prepare(merge(source, { whenNotMatched, whenNotMatchedBySource }))).rows).toEqual({
        inserted: 1,
        updated: 0,
        deleted: 1,
      });
    }
    const whenNotMatchedBySource = [{ action: "update", set: { n: "n + n + id" } }];
    expect(
      (await table.prepare(merge(source, { whenNotMatchedBySource, skipUnchanged: true }))).rows.updated,
    ).toBe(2);
    await table.run(remove("id = 1"));
    for (const where of [cast, "n + n + id > 2"])
      expect((await table.prepare(remove(where))).rows.deleted).toBe(1);
  });

  test("a column that changes in every sampled row settles no row in which it stays", async () => {
    const row = (id, at, v) => ({ id, at, v, w: "w" });
    const table = await seeded("id int, at long, v string, w string", [row(1, 0, "a"), row(2, 0, "a")]);
    for (const id of [3, 5, 7]) await table.run(append([row(id, 0, "a"), row(id + 1, 0, "a")]));
    // The sample comes from one file, so each in turn holds the rows that keep their `at`.
    for (const odd of [1, 3, 5, 7]) {
      const before = await table.rows();
      const source = before.map(({ id, at: old, v }) =>
        id === odd ? row(id, old, `${v}!`) : id === odd + 1 ? row(id, old, v) : row(id, 9, v),
      );
      expect((await table.prepare(upsert(source))).rows).toEqual({ inserted: 0, updated: 7, deleted: 0 });
    }
    const source = [1, 2, 3, 4, 7, 8].map((id) => row(id, 9, "b")).concat(row(5, 0, "b"), row(6, 0, "a"));
    await table.run(upsert(source));
    expect((await table.rows()).map(({ at, v }) => at + v).join()).toBe("9b,9b,9b,9b,0b,0a,9b,9b");
  });

  test("prune keeps other rows out, and refuses to write one", async () => {
    const table = await seeded(
      "id int, day int, v int",
      [1, 2].map((day) => ({ id: 1, day, v: 0 })),
    );
    const prune = "t.day = 2";
    await table.run(upsert([{ id: 1, v: 5 }], { prune, whenNotMatchedBySource: deleteAll }));
    expect((await table.rows()).map((row) => row.v)).toEqual([0, 5]);
    expect(await table.refusal(upsert([{ id: 2, day: 3 }], { prune }))).toMatch(
      /^outside-prune: A row with day = 3, id = 2/,
    );
  });

  test("a condition need not be an equality", async () => {
    const table = await seeded(
      "id int, v int",
      [1, 5, 9].map((id) => ({ id, v: 0 })),
    );
    const source = "FROM (VALUES (0, 6, 1), (20, 30, 2)) t(low, high, v)";
    const on = { condition: "t.id BETWEEN s.low AND s.high OR t.id = -s.v" };
    const whenNotMatched = [{ action: "insert", set: { id: "low", v: "v" } }];
    expect((await table.prepare(merge(source, { on, whenNotMatched }))).rows.inserted).toBe(1);
    await table.run(
      merge(source, { on, whenNotMatched, whenMatched: [{ action: "update", set: { v: "s.v" } }] }),
    );
    expect((await table.rows()).map((row) => row.v)).toEqual([1, 1, 0, 2]);
  });
});

describe("files that cannot match are not read", () => {
  /** Four files of 10,000 ids each; those in `missing` are then deleted from disk. */
  async function withMissing(missing: number[], partitionBy = []) {
    const table = await newTable("id long, name string, part int, v int", { partitionBy });
    for (const part of [0, 1, 2, 3]) {
      await table.run(append(source(`i // 10000 = ${part}`, 0)));
      const [{ path }] = await table.logged("add");
      if (missing.includes(part)) rmSync(fileLocation(table.location, path));
    }
    return table;
  }
  const source = (where: string, v = 1) =>
    `SELECT i AS id, 'n' || (100000 + i) AS name, (i // 10000)::INT AS part, ${v} AS v FROM range(40000) t(i) WHERE ${where}`;

  test.each([
    { by: "a few keys", where: "i IN (5, 39999)", on: { keys: ["id"] }, updated: 2 },
    {
      by: "many keys in two clusters",
      where: "i < 5000 OR i >= 35000",
      on: { keys: ["id"] },
      updated: 10_000,
    },
    { by: "text keys", where: "i IN (5, 39999)", on: { condition: "s.name = t.name" }, updated: 2 },
    { by: "many text keys", where: "i < 5000", on: { keys: ["name"] }, updated: 5000 },
    {
      by: "the target's own conjunct",
      where: "i = 5",
      on: { condition: "t.id % 40000 = s.id AND t.part = 0" },
      updated: 1,
    },
    {
      by: "partition values",
      where: "i IN (5, 39999)",
      on: { condition: "t.id % 40000 = s.id AND t.part = s.part" },
      updated: 2,
      partitionBy: ["part"],
    },
  ])("by $by", async ({ where, on, updated, partitionBy }) => {
    const table = await withMissing([1, 2], partitionBy);
    expect((await table.run(merge(source(where), { on, whenMatched: updateAll }))).rows.updated).toBe(
      updated,
    );
    expect(await table.refusal(upsert(source("i = 15000")))).toMatch(/^missing/);
  });

  test("only a file with a changed row is rewritten", async () => {
    const table = await withMissing([]);
    const result = await table.run(upsert(`${source("i < 30000", 0)} UNION ALL ${source("i = 30001")}`));
    expect(result).toMatchObject({ rows: { updated: 1 }, filesRemoved: 1 });
  });

  test("an expiry drops files by their statistics, and rewrites the rest", async () => {
    const table = await withMissing([0]);
    const definition = define("id long, name string, part int, v int", { properties: VECTORS });
    const result = await table.run({ ...remove("id < 15000"), expiry: true, definition });
    expect(result).toMatchObject({ rows: { deleted: 15_000 }, filesRemoved: 2, filesAdded: 1 });
  });

  test("whole partitions are deleted and counted from the log", async () => {
    const table = await withMissing([0, 1, 2, 3], ["part"]);
    expect((await table.run(remove("part IN (1, 2)"))).rows.deleted).toBe(20_000);
    expect((await table.run(remove())).rows.deleted).toBe(20_000);
  });
});

test.each([
  [{}, /^invalid-merge: .*no clause/],
  [{ whenMatched: [...deleteAll, ...updateAll] }, /^invalid-merge: Only the last whenMatched/],
  [{ whenNotMatched: deleteAll }, /^invalid-merge: .*cannot delete/],
  [{ whenNotMatchedBySource: updateAll }, /^invalid-merge: .*no source row/],
  [{ whenNotMatchedBySource: [{ action: "delete", condition: "s.id = 1" }] }, /^unknown-column/],
  [{ whenNotMatched: [{ action: "insert", set: { id: "t.id" } }] }, /^unknown-column/],
  [{ whenMatched: deleteAll, on: { keys: ["v"] } }, /^unknown-column: The source has no column v/],
  [{ whenMatched: updateAll, missingColumns: "error" }, /^missing-columns: .*column v /],
])("a malformed merge is refused: %j", async (clauses, message) => {
  const table = await newTable("id int, v int");
  expect(await table.refusal(merge([{ id: 1 }], clauses))).toMatch(message);
});
