import { mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { expect, test } from "vitest";
import { formatType } from "../../../src/delta/types.js";
import { convertToDelta } from "../../../src/operations/convert/convert-to-delta.js";
import { FaultyStore } from "../../support/faulty-store.js";
import { columns, job, localProject, table } from "../../support/project.js";
import { actionsOf, commitOf, idsIn } from "../undo/support.js";

const duck = await (await DuckDBInstance.create()).connect();
const converted = (keys = {}) => table("t", { from: { parquet: true }, ...keys });

/** Writes each query's rows to a file in the folder of table `t`. */
async function folderOf(files, project = localProject()) {
  for (const [path, query] of Object.entries(files)) {
    const file = join(project.location("t"), path);
    mkdirSync(dirname(file), { recursive: true });
    await duck.run(`COPY (${query}) TO '${file}' (FORMAT parquet, ROW_GROUP_SIZE 2048)`);
  }
  return project.declare(converted());
}

test("P10: an escaped timestamp in a folder's name is that time", async () => {
  const project = await folderOf({
    "at=2025-06-01 08%3A30%3A00/a.parquet": "SELECT 1::BIGINT AS id",
    "at=__HIVE_DEFAULT_PARTITION__/b": "SELECT 2::BIGINT AS id",
  });
  project.write({ "lake/t/_SUCCESS": "", "lake/t/.a.crc": "x", "lake/t/_temporary/0/c.parquet": "x" });
  await project.expectRefused("partition-type-needed", "t");
  project.declare(converted({ columns: columns({ id: "long", at: "timestamp" }), partitionBy: ["at"] }));
  const { steps } = await project.plan();
  expect(project.exists("lake/t/_delta_log")).toBe(false);
  expect(steps).toMatchObject([{ action: "convert", data: { files: 2 }, rows: { inserted: 2 } }]);
  expect(await project.settle()).toMatchObject(steps);
  expect(await project.rows("t")).toEqual([
    { id: 1, at: "2025-06-01T08:30:00.000000Z" },
    { id: 2, at: null },
  ]);
  expect((await commitOf(project, "t", 0)).info).toMatchObject({
    operation: "CONVERT",
    operationParameters: { numFiles: "2", partitionedBy: '["at"]' },
  });
  expect(await convertToDelta(project.store, project.location("t"))).toEqual({
    version: 0,
    metrics: { numConvertedFiles: 0 },
  });
});

test("the files' schemas are merged at every depth", async () => {
  const project = await folderOf({
    "a.parquet": "SELECT 1 AS id, {x: 1} AS s, [{p: 1}] AS l, 200::UTINYINT AS u",
    "b.parquet": `SELECT {y: 'y'} AS s, 2 AS id, [{q: 2}] AS l, MAP {'k': 1.5} AS "the map", TIMESTAMP '2026-01-01' AS ntz`,
  });
  await project.settle();
  expect(formatType((await project.snapshot("t")).schema)).toBe(
    "struct<id:integer,s:struct<x:integer,y:string>,l:array<struct<p:integer,q:integer>>,u:short,`the map`:map<string,decimal(2,1)>,ntz:timestamp_ntz>",
  );
  expect(await project.rows("t")).toMatchObject([
    { id: 1, s: { x: 1, y: null }, l: [{ p: 1, q: null }], u: 200, "the map": null },
    { id: 2, s: { x: null, y: "y" }, l: [{ p: null, q: 2 }], u: null, "the map": { k: "1.5" } },
  ]);
});

test("statistics span the row groups, and leave out what a footer cannot vouch for", async () => {
  const project = await folderOf({
    "a.parquet": `SELECT 9007199254740993 + n AS id, CASE WHEN n >= 4096 THEN n END AS late, ['a'] AS list,
      CASE n WHEN 0 THEN '😀' WHEN 4999 THEN 'ｚ' ELSE 'm' END AS text, CASE n WHEN 7 THEN 'NaN'::DOUBLE ELSE 1 END AS ratio,
      (n / 100 - 0.07)::DECIMAL(9,2) AS price, 12345678901234567890.12::DECIMAL(30,2) AS wide, DATE '1500-01-01' AS old,
      DATE '2026-01-01' AS day, TIMESTAMPTZ '2026-01-01 00:00:00.004700Z' AS at, {x: n} AS s FROM range(5000) AS t(n)`,
  });
  await project.settle();
  const [{ stats }] = await (await project.snapshot("t")).files();
  const both = { day: "2026-01-01", at: "2026-01-01T00:00:00.004Z" };
  expect(JSON.parse(stats.replace(/(\d{16})/g, '"$1"'))).toEqual({
    numRecords: 5000,
    minValues: { ...both, id: "9007199254740993", late: 4096, text: "m", price: -0.07, s: { x: 0 } },
    maxValues: { ...both, id: "9007199254745992", late: 4999, text: "😀", price: 49.92, s: { x: 4999 } },
    nullCount: { id: 0, late: 4096, text: 0, ratio: 0, price: 0, wide: 0, old: 0, day: 0, at: 0 },
  });
});

test("the manifest and jobs come on top, and a file that arrives after the plan is taken in", async () => {
  const project = await folderOf({ "a=1/b=x/1.parquet": "SELECT unnest([1, 2]) AS id, 5 AS a" });
  const keys = {
    columns: [
      ...columns({ b: "string", a: "int", note: "string" }),
      { name: "id", type: "int", nullable: false },
    ],
    partitionBy: ["b", "a"],
    properties: { "delta.enableDeletionVectors": "true" },
  };
  project.declare(
    converted(keys),
    job("drop", { target: "t", mode: "delete", delete: { where: "id % 2 = 1" } }),
  );
  const prepared = await project.prepare();
  expect(prepared.plan.steps[2].rows.deleted).toBe(1);
  const manifests = readFileSync(join(project.folder, "project.yaml"));
  (await folderOf({ "a=2/b=y/2.parquet": "SELECT unnest([3, 4]) AS id" }, project)).write({
    "project.yaml": manifests,
  });
  expect(
    actionsOf((await project.finish(prepared)).steps.filter(({ status }) => status === "applied")),
  ).toEqual(["convert t", "alter t", "delete t"]);
  expect(await project.rows("t")).toEqual([
    { b: "x", a: 1, note: null, id: 2 },
    { b: "y", a: 2, note: null, id: 4 },
  ]);
  await project.expectSettled();
});

test.each(["before", "after"])("killed %s its commit, it can be run again", async (when) => {
  const project = await folderOf({ "a.parquet": "SELECT 1 AS id" });
  const store = new FaultyStore(project.store, {
    call: 1,
    when,
    permanent: true,
    matches: ({ method }) => method === "putIfAbsent",
  });
  expect((await project.apply({ store })).ok).toBe(false);
  await project.settle();
  expect([await project.version("t"), await idsIn(project, "t")]).toEqual([0, [1]]);
});

const ONE = "SELECT 1 AS id";
test.each([
  ["no-parquet-files", {}],
  ["conflicting-schemas", { a: ONE, b: "SELECT 'x' AS id" }],
  ["conflicting-schemas", { a: ONE, b: "SELECT 1 AS ID" }],
  ["unsupported-type", { a: "SELECT TIMESTAMP_NS '2026-01-01' AS id" }],
  ["unsupported-type", { a: "SELECT TIME '10:00' AS id" }],
  ["inconsistent-partitions", { a: ONE, "p=1/b": ONE }],
  ["inconsistent-partitions", { "archive/b": ONE }],
  ["invalid-partition-value", { "p=soon/a": ONE }],
  ["invalid-partition-value", { "p=1.239/a": ONE }],
  ["not-parquet", { a: ONE }, { "lake/t/README": "Some words about these files." }],
  ["not-parquet", { a: ONE }, { "lake/t/b": "PAR1 not a footer\x05\0\0\0PAR1" }],
  ["not-plain-parquet", { a: ONE }, { "lake/t/_spark_metadata/0": "v1" }],
  ["not-plain-parquet", { a: ONE }, { "lake/t/inner/_delta_log/0.json": "{}" }],
])("%s: %o", async (code, files, others = {}) => {
  const project = (await folderOf(files)).write(others);
  await project
    .declare(converted({ columns: columns({ id: "int", p: "decimal(5,2)" }) }))
    .expectRefused(code, "t");
});
