import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeCheckpoint } from "../../../src/delta/checkpoint.js";
import { partitionMatcher } from "../../../src/engine/file-skipping.js";
import { checkPredicate } from "../../../src/sql/check.js";
import { store, TestTable } from "./support.js";

/** Bounds are JSON text, so that a test can spell numbers as other writers do. */
function stats(numRecords: number, min: string, max: string, nulls = 0) {
  return `{"numRecords":${numRecords},"minValues":{"x":${min}},"maxValues":{"x":${max}},"nullCount":{"x":${nulls}}}`;
}

const k32 = "k".repeat(32);

test.each([
  [
    "S1",
    "timestamp",
    "TIMESTAMPTZ '2025-01-01 09:15:00.0047+00'",
    '"2025-01-01T09:15:00.004Z"',
    "x > TIMESTAMP '2025-01-01 09:15:00.0045'",
  ],
  ["S2", "decimal(20,0)", `${"9".repeat(20)}::DECIMAL(20,0)`, "9".repeat(20), `x = ${"9".repeat(20)}`],
  ["S3", "decimal(24,12)", "0::DECIMAL(24,12)", "0E-12", "x = 0"],
  ["S7", "string", `'${k32}😀'`, `"${k32}"`, `x = '${k32}😀'`],
  [
    "a decimal logged through a double",
    "decimal(20,0)",
    "12345678901234567891::DECIMAL(20,0)",
    "1.2345678901234567e19",
    "x = 12345678901234567891",
  ],
  ["a long beyond 2^53", "long", "9007199254740993", "9007199254740993", "x > 9007199254740992"],
  ["a float widened to a double", "double", "0.7::FLOAT", "0.7", "x < 0.7D"],
  [
    "a date widened to a timestamp",
    "timestamp_ntz",
    "DATE '2025-01-01'",
    '"2025-01-01"',
    "x = TIMESTAMP_NTZ '2025-01-01 00:00:00'",
  ],
])("%s: inexact bounds never hide a row", async (_, type, value, bound, where) => {
  const table = new TestTable(`x ${type}`);
  await table.append(`SELECT ${value} x`, { stats: stats(1, bound, bound) });
  expect(await table.read({ where })).toHaveLength(1);
  await writeCheckpoint(store, await table.snapshot());
  expect(await table.read({ where })).toHaveLength(1);
});

test("S4: a finite maximum may hide NaN and infinity", async () => {
  const table = new TestTable("x double");
  await table.append("SELECT unnest([4.5, 'inf'::DOUBLE]) x", { stats: stats(2, "4.5", '"Infinity"') });
  await table.append("SELECT unnest([4.5, 'nan'::DOUBLE]) x", { stats: stats(2, "4.5", "4.5") });
  expect((await table.read({ where: "x > 100" })).map(({ x }) => x).sort()).toEqual(["Infinity", "NaN"]);
});

test("S5: absent or unreadable statistics mean unknown", async () => {
  const table = new TestTable("x int, qty int");
  await table.append("SELECT 1 x, 8 qty", { stats: stats(1, "1", "1") });
  await writeCheckpoint(store, await table.snapshot());
  await table.append("SELECT 2 x, 9 qty");
  await table.append("SELECT 3 x, 9 qty", { stats: '{"minValues":' });
  expect(await table.read({ where: "qty > 5" })).toHaveLength(3);
});

test("S6: bounds say nothing of nulls", async () => {
  const table = new TestTable("x int");
  await table.append("SELECT unnest([6, NULL]) x", { stats: stats(2, "6", "6", 1) });
  expect(await table.read({ where: "x IS NULL" })).toEqual([{ x: null }]);
});

async function twoPartitions() {
  const table = new TestTable("x int, zone string", { partitionBy: ["zone"] });
  const add = (x, zone) =>
    table.append(`SELECT ${x} x`, { stats: stats(1, x, x), partitionValues: { zone } });
  return { table, east: await add(1, "east"), west: await add(9, "west") };
}

test.each(["zone = 'east'", "x < 5", "zone IS NULL OR x = 1"])("%s opens no other file", async (where) => {
  const { table, west } = await twoPartitions();
  rmSync(join(table.location, west.path));
  expect(await table.read({ where })).toEqual([{ x: 1, zone: "east" }]);
});

test("a derived column is not pruned by the column that it replaces", async () => {
  const { table } = await twoPartitions();
  const derive = { X: "x * 100", zone: "upper(zone)" };
  expect(await table.read({ derive, where: "x = 900 AND zone = 'WEST'" })).toEqual([
    { X: 900, zone: "WEST" },
  ]);
});

test("conflict checks look at partitions alone", async () => {
  const { table, east, west } = await twoPartitions();
  const snapshot = await table.snapshot();
  const predicate = checkPredicate("zone = 'east' AND x = 5", { relations: [{ schema: snapshot.schema }] });
  expect([east, west].map(partitionMatcher(snapshot, predicate))).toEqual([true, false]);
});
