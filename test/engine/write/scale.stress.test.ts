import { expect, onTestFinished, test, vi } from "vitest";
import { Session } from "../../../src/engine/duckdb/session.js";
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

test.each([{}, VECTORS])("a merge builds no hash table from the table's files: %j", async (properties) => {
  const table = await newTable("id long, p long", { partitionBy: ["p"], properties });
  await table.run(append("SELECT i AS id, i % 2 AS p FROM range(50000) t(i)"));
  await table.run(remove("id = 7"));
  const run = vi.spyOn(Session.prototype, "run");
  onTestFinished(() => run.mockRestore());
  await table.prepare(upsert("SELECT i * 100 AS id, 1 AS p FROM range(600) t(i)"));

  const index = run.mock.calls.findIndex(([sql]) => sql.startsWith("INSERT") && sql.includes("read_parquet"));
  const [{ explain_value }] = await run.mock.contexts[index].all(
    `EXPLAIN (FORMAT json) ${run.mock.calls[index][0]}`,
  );
  const nodes = (node) => [node, ...node.children.flatMap(nodes)];
  const joins = JSON.parse(explain_value)
    .flatMap(nodes)
    .filter(({ name }) => name === "HASH_JOIN");
  const readsFiles = (node) => nodes(node).some(({ name }) => name === "READ_PARQUET");
  // DuckDB hashes a join's second child, and streams the first past it.
  expect(joins.some(({ children }) => readsFiles(children[0]))).toBe(true);
  expect(joins.some(({ children }) => readsFiles(children[1]))).toBe(false);
});
