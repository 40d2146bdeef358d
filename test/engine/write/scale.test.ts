import { expect, test } from "vitest";
import { append, FEED, newTable, openEngine, remove, update, upsert, VECTORS } from "./tables.js";

const MB = 2 ** 20;

test("a table of 1,000 columns is loaded and merged", async () => {
  const names = Array.from({ length: 999 }, (_, index) => `v${index}`);
  const table = await newTable(["id", ...names].map((name) => `${name} long NOT NULL`).join(", "));
  const source = (last) =>
    `SELECT i AS id, ${names.map((name) => `${name === "v998" ? last : "i"} AS ${name}`)} FROM range(3) t(i)`;
  await table.run(append(source("i")));
  expect((await table.run(upsert(source("1::BIGINT")))).rows.updated).toBe(2);
});

test("hundreds of partitions are written under a memory limit, a file each", async () => {
  const engine = await openEngine({ memoryLimit: 200 * MB });
  const table = await newTable("id long, p long", { partitionBy: ["p"], engine });
  const result = await table.run(append("SELECT i AS id, i % 400 AS p FROM range(100000) t(i)"));
  expect(result).toMatchObject({ filesAdded: 400, rows: { inserted: 100_000 } });
});

test.each([FEED, VECTORS])("row positions stay right across row groups and files: %j", async (properties) => {
  const table = await newTable("id long, v long", { properties });
  for (const start of [0, 150_000])
    await table.run(append(`SELECT ${start} + i AS id, 0 AS v FROM range(150000) t(i)`));
  await table.run(update({ v: "1" }, "id % 7 = 0 AND id >= 150000"));
  await table.run(upsert("SELECT i AS id, 2 AS v FROM range(0, 300000, 49999) t(i)"));
  await table.run(remove("v = 0 OR id < 299990 AND v = 1"));
  expect((await table.rows()).map(({ id, v }) => [id, v])).toEqual([
    ...[0, 1, 2, 3, 4, 5].map((step) => [step * 49_999, 2]),
    [299_992, 1],
    [299_994, 2],
    [299_999, 1],
  ]);
});
