import { expect, onTestFinished, test } from "vitest";
import { openDuckDbEngine } from "../../../src/engine/duckdb/duckdb-engine.js";
import { runParameters } from "../../../src/sql/parameters.js";
import { openStore } from "../../../src/storage/open-store.js";

const rows = (...values) => ({ input: { kind: "rows", rows: values.map((x) => ({ x })) } });
const view = (sql: string, inputs = {}) => ({ input: { kind: "sql", sql, inputs, isView: true } });

async function run(sql: string, inputs, parameters = {}) {
  const engine = await openDuckDbEngine({ store: openStore(), parameters });
  onTestFinished(() => engine.close());
  const relation = await engine.open({ input: { kind: "sql", sql, inputs } });
  const found = [];
  for await (const lines of relation.jsonLines()) found.push(...lines.map((line) => JSON.parse(line)));
  return found;
}

test("a view's names are its own, whatever the query's inputs and CTEs are called", async () => {
  const inner = view("WITH t AS (SELECT x || '!' AS x FROM t) FROM t", { t: rows("deep") });
  const v = view("SELECT t.x AS a, o.x AS b, u.x AS c FROM t, s.t AS o, u", {
    t: rows("own"),
    "s.t": rows("dotted"),
    u: inner,
  });
  const sql = "WITH u AS (SELECT 'cte' AS x) SELECT v.*, p.x AS d, q.x AS e FROM m.v, t AS p, s.t AS q, u";
  expect(await run(sql, { "m.v": v, t: rows("outer"), "s.t": rows("other") })).toEqual([
    { a: "own", b: "dotted", c: "deep!", d: "outer", e: "other" },
  ]);
});

test("a view has the values of parameters and the run's clock, as a query has", async () => {
  const parameters = {
    ...runParameters(Date.UTC(2020, 1, 3, 4)),
    text: "') --\0\\",
    day: "2020-02-03",
    less: -2,
    half: 0.5,
    big: 2n ** 60n,
    flag: true,
  };
  const sql = `SELECT :text AS a, DATE '2020-02-03' = :day AS b, 1-:less AS c, :half AS d, :big::VARCHAR AS e, :flag AS f,
    :run_date AS g, :run_time AS h, now() AS i, current_date AS j, current_timestamp AS k`;
  const direct = await run(sql, {}, parameters);
  expect(direct).toMatchObject([{ a: parameters.text, b: true, c: 3, j: "2020-02-03" }]);
  expect(await run("FROM v", { v: view("FROM w", { w: view(sql) }) }, parameters)).toEqual(direct);
});

test("a view computes only what the query asks of it", async () => {
  const v = view("SELECT x, CAST('no' || x AS INT) AS broken FROM t", { t: rows("a") });
  expect(await run("SELECT x FROM w", { w: view("FROM v", { v }) })).toEqual([{ x: "a" }]);
});

test.each([
  ["SELECT 1 AS a, 2 AS a", "duplicate-column"],
  ["FROM t", "unknown-input"],
  ["FROM read_text('notes.txt')", "query-not-allowed"],
  ["SELECT 1); DROP VIEW t; (SELECT 1", "invalid-query"],
])("a view is held to a query's rules: %s", (sql, code) =>
  expect(run("FROM v, t", { v: view(sql), t: rows(1) })).rejects.toMatchObject({ code }),
);
