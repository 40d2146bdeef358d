import { expect, test } from "vitest";
import { overNamedInputs } from "../../src/sql/query/spark-names.js";
import { tableNamesIn } from "../../src/sql/query/table-names.js";

test.each([
  ["SELECT a, b FROM x, s.y AS y LEFT JOIN z USING (a, b), w WHERE a IN (b, c) ORDER BY a, b", "x s.y z w"],
  ['FROM "s"."y", "s.z", `t`.`u`, \'v\' SELECT a, b', "s.y s.z t.u v"],
  ["SELECT * FROM (x JOIN (y CROSS JOIN z) ON [a, b] = c), (SELECT a, b FROM w) AS v(a, b)", "x y z w"],
  ["WITH x AS (SELECT * FROM x), y(a, b) AS MATERIALIZED (FROM x, z) SELECT a, b FROM x, Y", "x z"],
  ["WITH RECURSIVE x AS (FROM y UNION FROM x) FROM x", "y"],
  ["SELECT (WITH x AS (SELECT 1) FROM x) FROM x", "x"],
  ["FROM (WITH x AS (SELECT 1), y AS (FROM z) FROM x, y)", "z"],
  ["WITH y AS (SELECT 1) FROM s.y", "s.y"],
  ["SELECT extract(day FROM a), trim(FROM b), substring((SELECT c FROM x) FROM d) FROM y", "x y"],
  ["SELECT a IS NOT DISTINCT FROM b, c AS from, t.from FROM x JOIN y ON a IS DISTINCT FROM b", "x y"],
  ["SELECT 'FROM a', $$ FROM b $$, e'\\' FROM c', '\\' -- FROM d\n/* /* */ FROM e */ FROM x", "x"],
  ["SELECT 'it\\'s FROM a' FROM x WHERE b = 'it\\'s'", "x"],
  ["FROM range(3), unnest(a) WITH ORDINALITY AS u(a, b), LATERAL (FROM x), (VALUES (1, a), (2, b))", "x"],
  ["SELECT * FROM x LATERAL VIEW explode(m) t AS a, b SORT BY a, b", "x"],
  ["PIVOT x ON a IN (1), b IN (2) USING sum(c)", "x"],
  ["FROM (UNPIVOT x ON a, b), y PIVOT (sum(a) FOR b IN (c, d)), z", "x y z"],
  ["TABLE x UNION ALL TABLE y", "x y"],
  ["FROM a: x, b: (FROM y)", "x y"],
  ["SELECT CAST(a AS TIMESTAMP WITH TIME ZONE), b FROM x WINDOW v AS (), w AS ()", "x"],
])("%s", (sql, expected) => {
  expect(tableNamesIn(sql).map(({ name }) => name)).toEqual(expected.split(" "));
});

test.each([
  ["SELECT b.id FROM a.b WHERE x; -- done\n", "SELECT b.id FROM `a.b` AS b WHERE x"],
  ["SELECT a.b.id, A.B.* FROM `a`.b JOIN c.b o", "SELECT b.id, B.* FROM `a.b` AS b JOIN `c.b` o"],
  [
    "SELECT a.b, 'a.b.c' FROM (TABLE c.b) a, `a.b`, d.b",
    "SELECT a.b, 'a.b.c' FROM (TABLE `c.b`) a, `a.b`, d.b",
  ],
])("for Spark, %s", (sql, expected) => {
  expect(overNamedInputs(sql, ["a.b", "c.b"]).replace(/`(\w)`/g, "$1")).toBe(expected);
});
