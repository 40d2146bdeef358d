import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { formatType } from "../../../src/delta/types.js";
import { temporaryFolder, writeFiles } from "../../support/folders.js";
import { openEngine, readSource, rowsOf, TestTable } from "./support.js";

const query = (sql: string, inputs = {}) => ({ input: { kind: "sql", sql, inputs } });

async function orders() {
  const table = new TestTable("id int, zone string", { partitionBy: ["zone"], folder: "a [b]" });
  await table.append("SELECT unnest([1, 2]) id", { partitionValues: { zone: "east" } });
  await table.append("SELECT 3 id", { partitionValues: { zone: "west" } });
  return table;
}

test("joins tables, rows and other queries, under plain and dotted names", async () => {
  const table = await orders();
  const inputs = {
    "sales.orders": await table.source({ where: "id > 1" }),
    "main.ref.zones": {
      input: {
        kind: "rows",
        rows: [
          { zone: "east", rate: 2 },
          { zone: "west", rate: 5 },
        ],
      },
    },
    top: query("SELECT max(id) AS id FROM o", { o: await table.source() }),
    unused: query("this is never opened"),
  };
  const sql = `WITH joined AS (SELECT 'é😀', orders.id, z.rate FROM Sales.Orders JOIN main.ref.zones z ON z.zone = sales.orders.zone
      WHERE id IN (FROM "sales.orders" SELECT id))
    SELECT id * rate AS total, id = (SELECT id FROM top) AS last FROM joined ORDER BY id; -- done`;
  expect(await readSource(query(sql, inputs))).toEqual([
    { total: 4, last: false },
    { total: 15, last: true },
  ]);
});

test("parameters are values, and only where a value can stand", async () => {
  const parameters = {
    text: "'); DROP TABLE x; --",
    n: 2,
    digits: "7",
    big: 2n ** 60n,
    none: null,
    day: { date: "2026-01-31" },
    time: { timestamp: "2026-01-31T10:00:00.123Z" },
  };
  const sql = `SELECT :text AS a, ':n' AS ":n", $$:n$$ AS c, [1, 2, 3][1:n] AS d, :n::VARCHAR AS e, /* /* */ :x */
    :big = 1152921504606846976 AS f, :none IS NULL AS g, :day + 1 AS h, :time AS i, 8 > :digits AS j, :n + :n AS k
    FROM (SELECT 1 AS n)`;
  expect(await readSource(query(sql), { parameters })).toEqual([
    {
      a: parameters.text,
      ":n": ":n",
      c: ":n",
      d: [1],
      e: "2",
      f: true,
      g: true,
      h: "2026-02-01",
      i: "2026-01-31T10:00:00.123000Z",
      j: true,
      k: 4,
    },
  ]);
});

test("a query reaches nothing but its inputs", async () => {
  const folder = writeFiles(temporaryFolder(), { "other.csv": "a\n1\n" });
  const [other, written] = [join(folder, "other.csv"), join(folder, "written.csv")];
  const engine = await openEngine();
  const inputs = { o: await (await orders()).source() };
  for (const sql of [
    `SELECT * FROM read_csv('${other}')`,
    `SELECT * FROM '${other}'`,
    `SELECT (SELECT count(*) FROM glob('${folder}/*')) FROM o`,
    `SELECT * FROM query('SELECT 1')`,
    `COPY o TO '${written}'`,
    `SELECT 1; COPY o TO '${written}'`,
    `SELECT 1) TO '${written}'; --`,
    "WITH d AS (DELETE FROM o RETURNING *) SELECT * FROM d",
    "SELECT * FROM duckdb_tables()",
    "SELECT * FROM information_schema.tables",
    "SHOW TABLES",
    "SET memory_limit = '1GB'",
    "LOAD json",
    "",
  ]) {
    await expect(engine.open(query(sql, inputs)), sql).rejects.toMatchObject({
      code: expect.stringMatching(/^(query-not-allowed|unknown-input|invalid-query)$/),
    });
  }
  expect(existsSync(written)).toBe(false);

  // A name that some WITH clause defines passes the check of the text, which leaves the locked-down DuckDB.
  const outOfScope = `SELECT * FROM (WITH "${other}" AS (SELECT 1) SELECT 1), "${other}"`;
  await expect(engine.open(query(outOfScope))).rejects.toThrow("disabled by configuration");
});

test("results get the Delta type that holds them", async () => {
  const engine = await openEngine();
  const relation = await engine.open(
    query(`SELECT sum(1) AS a, 18446744073709551615::UBIGINT AS b, 'ffffffff-0000-0000-0000-000000000000'::UUID AS c,
      [{t: TIMESTAMP_NS '2020-01-01 00:00:00.000001'}] AS d, array_value(1, 2) AS e, '{"x":1}'::JSON AS f,
      {x: [1, NULL]}::VARIANT AS g, MAP {'k': 255::UTINYINT} AS h`),
  );
  expect(formatType(relation.schema)).toBe(
    "struct<a:decimal(38,0),b:decimal(20,0),c:string,d:array<struct<t:timestamp_ntz>>,e:array<integer>,f:string,g:variant,h:map<string,short>>",
  );
  expect(await rowsOf(relation)).toEqual([
    {
      a: "1",
      b: "18446744073709551615",
      c: "ffffffff-0000-0000-0000-000000000000",
      d: [{ t: "2020-01-01T00:00:00.000001" }],
      e: [1, 2],
      f: '{"x":1}',
      g: { x: [1, null] },
      h: { k: 255 },
    },
  ]);
});

test.each([
  ["SELECT INTERVAL 1 DAY AS wait", "unsupported-type", "wait"],
  ["SELECT [{t: TIMESTAMP_NS '2020-01-01 00:00:00.000000001'}] AS fine", "lossy-value", "fine"],
  ["SELECT 'infinity'::DATE AS never", "lossy-value", "never"],
  ["SELECT 1 AS id, 2 AS ID", "duplicate-column", "ID"],
  ["SELECT :run_dat", "unknown-parameter", ":run_dat"],
  ["SELECT 1\nFROM FROM", "invalid-query", "line 2"],
  ["SELECT nothing", "query-failed", "nothing"],
])("%s is refused", async (sql, code, named) => {
  const error = await readSource(query(sql)).catch((thrown) => thrown);
  expect(error).toMatchObject({ code, message: expect.stringContaining(named) });
  expect(error.message).not.toMatch(/LIMIT 0|COPY|deltaform-/);
});

test("a query that is not deterministic gives one fixed set of rows", async () => {
  const relation = await (await openEngine()).open(
    query("SELECT random() AS r, uuid() AS u, now() AS t FROM range(5)"),
  );
  expect(await rowsOf(relation)).toEqual(await rowsOf(relation));
  expect(await relation.count()).toBe(5);
});
