import * as arrow from "apache-arrow";
import { describe, expect, test } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { EVERY_TYPE, EVERY_VALUE, freshPath, rowsOf, tableOf } from "./support.js";

const typesOf = async (table) =>
  Object.fromEntries((await table.detail()).columns.map(({ name, type }) => [name, type]));

async function created(data) {
  const path = freshPath();
  await DeltaTable.write(path, data);
  return DeltaTable.forPath(path);
}

const column = (data) => new arrow.Table({ x: new arrow.Vector([data]) });

describe("Arrow", () => {
  test("every type survives rows, Arrow's IPC format, and a slice", async () => {
    const table = await tableOf(EVERY_TYPE).execute();
    await table.write(EVERY_VALUE);
    expect(await rowsOf(table)).toEqual(EVERY_VALUE);
    const read = await table.toArrow();
    expect(read.getChild("at").data[0].values[0]).toBe(-1n);
    const copy = await created(arrow.tableFromIPC(arrow.tableToIPC(read)));
    expect(await typesOf(copy)).toEqual(await typesOf(table));
    expect(await rowsOf(copy)).toEqual(EVERY_VALUE);
    await copy.write(read.slice(1), { mode: "overwrite" });
    expect(await rowsOf(copy)).toEqual(EVERY_VALUE.slice(1));
  });

  test("a stream crosses chunks and batches, filtered and with long lists", async () => {
    const rows = Array.from({ length: 5000 }, (_, id) => ({
      id,
      text: id % 7 === 0 ? null : `${id}é`.repeat(id % 1000 === 1 ? 3000 : id % 9),
      flag: id % 5 === 0 ? null : id % 3 === 0,
      list:
        id % 11 === 0
          ? null
          : Array.from({ length: id % 6 }, (_, at) =>
              at === 3 ? null : { word: `word number ${id % 40} ${at}` },
            ),
    }));
    const table = await tableOf({
      id: "int",
      text: "string",
      flag: "boolean",
      list: "array<struct<word:string>>",
    }).execute();
    await table.write(rows);
    const copy = await created(table.toArrowBatches({ where: "id % 3 <> 1" }));
    expect(await rowsOf(copy)).toEqual(rows.filter(({ id }) => id % 3 !== 1));
    const { batches } = await table.toArrow({ batchSize: 1999, limit: 4000 });
    expect(batches.map(({ numRows }) => numRows)).toEqual([1999, 1999, 2]);
    expect(await rowsOf(await created(batches))).toEqual(rows.slice(0, 4000));
  });

  test("a variant travels as JSON, nested too", async () => {
    const table = await tableOf({ id: "int", v: "variant", s: "struct<v:variant>" }).execute();
    const rows = [
      { id: 1, v: { a: [1, "two", null], big: 2n ** 62n }, s: { v: "text" } },
      { id: 2, v: null, s: null },
    ];
    await table.write(rows);
    const copy = await created(await table.toArrow());
    expect(await typesOf(copy)).toEqual({ id: "integer", v: "variant", s: "struct<v:variant>" });
    expect(await rowsOf(copy)).toEqual(rows);
  });

  test("a table without rows keeps its schema", async () => {
    const read = await (await tableOf({ id: "long", tags: "map<string,date>" }).execute()).toArrow();
    expect([read.numRows, read.schema.names]).toEqual([0, ["id", "tags"]]);
    expect(await typesOf(await created(read))).toEqual({ id: "long", tags: "map<string,date>" });
  });

  test("Arrow's own guesses fit declared columns", async () => {
    const table = await tableOf({ id: "int", name: "string", at: "timestamp" }).execute();
    await table.write(
      arrow.tableFromArrays({ id: [1, 2], name: ["a", null], at: [new Date(1), new Date(-1)] }),
    );
    expect(await rowsOf(table, { timestamps: "Date" })).toEqual([
      { id: 1, name: "a", at: new Date(1) },
      { id: 2, name: null, at: new Date(-1) },
    ]);
  });

  const text = (offsets, bytes) =>
    column(
      arrow.makeData({
        type: new arrow.Utf8(),
        length: offsets.length - 1,
        valueOffsets: offsets,
        data: bytes,
      }),
    );
  test.each([
    [
      "lossy-value",
      () => column(arrow.makeData({ type: new arrow.TimestampNanosecond(), data: BigInt64Array.of(1n) })),
    ],
    [
      "unsupported-type",
      () => column(arrow.makeData({ type: new arrow.DurationSecond(), data: BigInt64Array.of(1n) })),
    ],
    ["invalid-arrow", () => text([0, 1, 2], [0xc3, 0xa9])],
    ["invalid-arrow", () => text([0, 900], [65])],
    [
      "invalid-arrow",
      () => column(arrow.makeData({ type: new arrow.Int32(), length: 9, data: Int32Array.of(1) })),
    ],
    ["invalid-arrow", () => [{ x: [1] }, { y: [1] }].flatMap((one) => arrow.tableFromArrays(one).batches)],
  ])("bad data is refused, and no table is made: %s %#", async (code, make) => {
    const path = freshPath();
    await expect(DeltaTable.write(path, make())).rejects.toMatchObject({ code });
    expect(await DeltaTable.isDeltaTable(path)).toBe(false);
  });
});

describe("plain objects", () => {
  test("a new column takes its values' own type", async () => {
    const at = new Date("2026-01-02T03:04:05.678Z");
    const row = {
      id: 1n,
      day: "2026-01-02",
      share: 2,
      at,
      raw: Uint8Array.of(1),
      tags: new Map([[1n, ["a"]]]),
      ["__proto__"]: "x",
    };
    const table = await created([row, { id: 2, share: 0.5 }]);
    expect(Object.values(await typesOf(table))).toEqual([
      "long",
      "string",
      "double",
      "timestamp",
      "binary",
      "map<long,array<string>>",
      "string",
    ]);
    expect(Object.entries((await rowsOf(table, { timestamps: "Date" }))[0])).toEqual(Object.entries(row));
  });

  const loop = {};
  loop.loop = loop;
  test.each([
    ["an inexact number", [{ id: 2 ** 60 }], /too large/],
    ["an invalid Date", [{ x: new Date(Number.NaN) }], /invalid Date/],
    ["a Set", [{ x: new Set([1]) }], /no Delta type/],
    ["bytes for text", [{ name: Uint8Array.of(1) }], /holds bytes/],
    ["half a character", [{ name: "\ud800" }], /surrogate/],
    ["mixed kinds", [{ x: 1 }, { x: "a" }], /x of row 2/],
    ["a cycle", [loop], /levels deep/],
    ["a fraction", [{ id: 1.5 }], /1\.5/],
    ["no object", [7], /not an object/],
  ])("%s is refused", async (_name, rows, message) => {
    const table = await tableOf({ id: "long", name: "string" }).execute();
    await expect(table.write(rows, { mergeSchema: true })).rejects.toThrow(message);
  });
});
