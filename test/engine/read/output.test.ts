import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../support/folders.js";
import { linesOf, openEngine, openSession, rowsOf, TestTable } from "./support.js";

const query = (sql: string) => ({ input: { kind: "sql", sql, inputs: {} } });

async function csvOf(relation, options?) {
  const lines = [];
  for await (const batch of relation.csvLines(options)) lines.push(...batch);
  return lines;
}

test.each([
  ["-9223372036854775807::BIGINT", "-9223372036854775807"],
  ["1.5::DECIMAL(5,2)", '"1.50"'],
  ["-0.5::DECIMAL(3,3)", '"-0.500"'],
  ["0.1::FLOAT", "0.1"],
  ["1e300::DOUBLE", "1e+300"],
  ["'nan'::DOUBLE", '"NaN"'],
  ["'-inf'::FLOAT", '"-Infinity"'],
  ["'a\"\\é😀' || chr(10) || chr(0)", '"a\\"\\\\é😀\\n\\u0000"'],
  ["'\\x00\\xFF'::BLOB", '"AP8="'],
  ["DATE '0001-01-01'", '"0001-01-01"'],
  ["DATE '0001-01-01' - 1", '"0000-12-31"'],
  ["DATE '5000000-01-01'", '"+5000000-01-01"'],
  ["TIMESTAMPTZ '1970-01-01 01:00:00+02'", '"1969-12-31T23:00:00.000000Z"'],
  ["TIMESTAMPTZ '1500-03-01 00:00:00.000001+00'", '"1500-03-01T00:00:00.000001Z"'],
  ["TIMESTAMP '2026-01-31 10:00:00.12'", '"2026-01-31T10:00:00.120000"'],
  ["NULL::VARCHAR", "null"],
  ["[]::INTEGER[]", "[]"],
  ["NULL::STRUCT(a INTEGER[])", "null"],
  ["MAP {DATE '2026-01-31': [NULL, 1]}", '{"2026-01-31":[null,1]}'],
  ["MAP {[1]: true}", '{"[1]":true}'],
])("%s is %s in jsonl, at any depth", async (value, json) => {
  const relation = await (await openEngine()).open(
    query(`SELECT ${value} AS "a""b", [{"it's": MAP {'k': ${value}}}] AS deep`),
  );
  expect(await linesOf(relation)).toEqual([`{"a\\"b":${json},"deep":[{"it's":{"k":${json}}}]}`]);
});

test("a variant is JSON, even with NaN in it", async () => {
  const relation = await (await openEngine()).open(
    query("SELECT {a: 'nan'::DOUBLE, b: 'x\"NaN'}::VARIANT AS v"),
  );
  expect(await rowsOf(relation)).toEqual([{ v: { a: "NaN", b: 'x"NaN' } }]);
});

test("columns and limit", async () => {
  const relation = await (await openEngine()).open(
    query("SELECT range AS id, 'x' AS name FROM range(10000)"),
  );
  expect(await linesOf(relation, { columns: ["NAME", "id"], limit: 2 })).toEqual([
    '{"name":"x","id":0}',
    '{"name":"x","id":1}',
  ]);
  expect(await linesOf(relation, { limit: 0 })).toEqual([]);
  await expect(linesOf(relation, { columns: ["nane"] })).rejects.toMatchObject({ fix: "Did you mean name?" });
  await expect(linesOf(relation, { limit: -1 })).rejects.toMatchObject({ code: "invalid-limit" });
});

test("exports CSV and Parquet", async () => {
  const relation = await (await openEngine()).open(
    query(`SELECT -1 AS n, '=1+1' AS "@text", '' AS blank, NULL::VARCHAR AS absent, [0.5] AS list,
      TIMESTAMPTZ '2026-01-31 10:00:00+00' AS moment`),
  );
  const path = join(temporaryFolder(), "it's out");
  const rest = '"",,"[""0.5""]",2026-01-31T10:00:00.000000Z';
  expect(await csvOf(relation)).toEqual(["n,@text,blank,absent,list,moment", `-1,=1+1,${rest}`]);
  expect(await csvOf(relation, { escapeFormulas: true })).toEqual([
    "n,'@text,blank,absent,list,moment",
    `-1,'=1+1,${rest}`,
  ]);
  await relation.writeParquet(path, { columns: ["moment", "n"] });
  expect(await (await openSession()).all("SELECT * FROM read_parquet($path)", { path })).toEqual([
    { moment: new Date("2026-01-31T10:00:00Z"), n: -1 },
  ]);
});

test("CSV quotes what needs it, and has its header even without rows", async () => {
  const relation = await (await openEngine()).open(
    query(`SELECT unnest(['a,b', 'a' || chr(10), chr(13), 'say "x"', ' é ', NULL]) AS "x,""y"`),
  );
  const header = '"x,""y"';
  expect(await csvOf(relation)).toEqual([header, '"a,b"', '"a\n"', '"\r"', '"say ""x"""', " é ", ""]);
  expect(await csvOf(relation, { limit: 0 })).toEqual([header]);
});

test("a variant inside another value leaves a query, and is exported", async () => {
  const relation = await (await openEngine()).open(
    query("SELECT {v: [1]::VARIANT} AS s, ['x'::VARIANT, NULL] AS l"),
  );
  expect(await rowsOf(relation)).toEqual([{ s: { v: [1] }, l: ["x", null] }]);
  const path = join(temporaryFolder(), "out.parquet");
  await relation.writeParquet(path);
  const sql = "SELECT name FROM parquet_schema($path) WHERE name = 'metadata'";
  expect(await (await openSession()).all(sql, { path })).toHaveLength(2);
});

test("counts come from the log only when it has them all, and a limit opens only the files it needs", async () => {
  const table = new TestTable("id int");
  const engine = await openEngine();
  await table.append("SELECT unnest([1, 2]) id", { stats: '{"numRecords":2}' });
  const second = await table.append("SELECT 3 id", { stats: '{"numRecords":1}' });
  const logged = await engine.open(await table.source());
  await table.append("SELECT 4 id");
  expect(await (await engine.open(await table.source())).count()).toBe(4);
  expect(await (await engine.open(await table.source({ where: "id > 1" }))).count()).toBe(3);
  rmSync(join(table.location, second.path));
  expect(await logged.count()).toBe(3);
  expect(await rowsOf(logged, { limit: 2 })).toEqual([{ id: 1 }, { id: 2 }]);
});

test("metadata, derive and where apply in that order", async () => {
  const table = new TestTable("a int, b int");
  await table.append("SELECT unnest([1, 5]) a, 2 b", { name: "x y.parquet" });
  const engine = await openEngine({ parameters: { run_time: { timestamp: "2026-01-31T10:00:00Z" } } });
  const relation = await engine.open(
    await table.source({
      metadata: { file: "origin", loadedAt: "loaded" },
      derive: { a: "b", b: "a", year: "year(loaded)" },
      where: "b = 5",
    }),
  );
  expect(await linesOf(relation)).toEqual([
    '{"a":2,"b":5,"origin":"x y.parquet","loaded":"2026-01-31T10:00:00.000000Z","year":2026}',
  ]);
});
