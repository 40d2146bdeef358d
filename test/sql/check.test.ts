import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { checkExpression, checkPredicate } from "../../src/sql/check.js";
import { columnOf, conjuncts, equalities } from "../../src/sql/conjuncts.js";
import { FUNCTIONS } from "../../src/sql/functions/registry.js";
import { MAX_COSTLY_NESTING, MAX_LIST_LENGTH } from "../../src/sql/limits.js";
import { runParameters } from "../../src/sql/parameters.js";
import { raiseSql } from "../../src/sql/runtime-error.js";
import { toDuckDb } from "../../src/sql/translate.js";
import { column, duckdb, evaluate, scopeOf, translate, typeOf } from "./support/evaluate.js";

const merge = {
  relations: [
    { alias: "t", schema: typeOf("struct<id: long, Zone: string, geo: struct<lat: double>>") },
    { alias: "s", schema: typeOf("struct<id: long, code: string, n: int>") },
  ],
  parameters: { limit: 5 },
};
const mergeSql = (text: string) =>
  toDuckDb(checkPredicate(text, merge), (relation, name) => `${"ts"[relation]}."${name}"`);

describe("checking", () => {
  test("references are spelled as in the schema", () => {
    expect(checkExpression("zone || GEO.Lat || S.id || t.zone", merge).references).toEqual([
      { relation: 0, path: ["Zone"] },
      { relation: 0, path: ["geo", "lat"] },
      { relation: 1, path: ["id"] },
    ]);
  });

  test.each([
    ["id = 1", "ambiguous-column", "Write t.id or s.id."],
    ["t.zonee = ''", "unknown-column", "Did you mean Zone?"],
    ["geo.lot = 1", "unknown-column", "Did you mean lat?"],
    ["source.id = 1", "unknown-column", "t and s"],
    ["n > :limt", "unknown-parameter", "Did you mean :limit?"],
    ["n > :constructor", "unknown-parameter", "variable"],
    ["uper(code) = ''", "unsupported-function", "Did you mean upper?"],
    ["rand() > 0.5", "unsupported-function", "between plan and apply"],
    ["n", "type-mismatch", "Compare it"],
    ["n = geo", "type-mismatch", "Cast one"],
  ])("%s is %s", (text, code, fix) => {
    expect(() => checkPredicate(text, merge)).toThrow(
      expect.objectContaining({ code, fix: expect.stringContaining(fix) }),
    );
  });

  test.each([
    "a(?=b)",
    "(a)\\1",
    "a++",
    "[a&&b]",
    "[[:alpha:]]",
    "\\bword",
    "(?m)^a",
    "a{1001}",
    "\\p{IsGreek}",
  ])("the pattern %s is refused", (pattern) => {
    expect(() => checkPredicate(`code RLIKE r'${pattern}'`, merge)).toThrow(
      expect.objectContaining({ code: "unsupported-function" }),
    );
  });

  test("the clock is the run's, and makes an expression non-deterministic", async () => {
    const parameters = runParameters(Date.UTC(2026, 0, 2, 23, 4, 5));
    expect(await evaluate("current_date || ' ' || now()", parameters)).toBe("2026-01-02 2026-01-02 23:04:05");
    expect(checkExpression("current_timestamp", { relations: [] }).deterministic).toBe(false);
    expect(checkExpression(":run_date", { relations: [], parameters }).deterministic).toBe(true);
    await expect(evaluate("now()")).rejects.toMatchObject({ code: "unknown-parameter" });
  });

  test.each(["it's", "' OR 1=1 --", "a\\b\0c", ":other", 2n ** 62n, -1, true, null])(
    "the parameter %s stays a value",
    async (value) => {
      expect(await evaluate(":x", { x: value })).toBe(value);
    },
  );

  test("a predicate splits into conjuncts and equalities", () => {
    const predicate = checkPredicate(
      "s.id = t.id AND (zone <=> upper(code) AND n > 0) AND (t.id = n OR n = 1)",
      merge,
    );
    expect(conjuncts(predicate).map(({ references }) => references.length)).toEqual([2, 2, 1, 2]);
    expect(
      equalities(predicate, 0, 1).map(({ left, right, nullSafe }) => [
        columnOf(left),
        columnOf(right),
        nullSafe,
      ]),
    ).toEqual([
      [{ relation: 0, path: ["id"] }, { relation: 1, path: ["id"] }, false],
      [{ relation: 0, path: ["Zone"] }, undefined, true],
    ]);
  });
});

describe("translation", () => {
  const tables =
    "WITH t AS (SELECT range AS id, 'z' || range % 3 AS Zone FROM range(100)), s AS (SELECT range AS id, if(range % 2 = 0, 'x', range::VARCHAR) AS code, (range % 2)::INT AS n FROM range(100))";

  test("plain conditions stay plain", () => {
    expect(mergeSql("t.id = s.id AND n > '5'")).toBe('((t."id" = s."id") AND (s."n" > 5))');
  });

  test("a guarded key that can fail is still hashed, and fails on no row that its guard rules out", async () => {
    const query = `${tables} SELECT count(*) FROM t JOIN s ON ${mergeSql("zone <> 'q' AND code <> 'x' AND t.id = code")}`;
    expect(await column(query)).toEqual([50n]);
    expect(String((await duckdb.runAndReadAll(`EXPLAIN ${query}`)).getRows())).toMatch(/hash.join/i);
  });

  test.each(["n <> 0 AND 1 / n > 0", "NOT (n = 0 OR int(code) < 0)", "if(n = 0, 0, code + 1) > 0"])(
    "%s stops early",
    async (text) => {
      expect(await column(`${tables} SELECT count(*) FROM s WHERE ${mergeSql(text)}`)).toEqual([50n]);
    },
  );

  test.each([
    ["1 / 0", "division-by-zero"],
    ["2147483647 + 1", "arithmetic-overflow"],
    ["CAST('1.7' AS int)", "invalid-cast"],
    ["array(1)[1]", "invalid-index"],
    ["map(1, 1, 1, 2)", "invalid-map"],
  ])("%s raises %s", (text, code) => expect(evaluate(text)).rejects.toMatchObject({ code }));

  test("a raised error keeps its code, message and fix", async () => {
    const raise = raiseSql(
      "null-key",
      ["Row ", { sql: "'it''s\n7'" }, " has ", { sql: "NULL" }, "."],
      "Fix it.",
    );
    await expect(column(`SELECT ${raise}`)).rejects.toMatchObject({
      code: "null-key",
      message: "Row it's\n7 has null.",
      fix: "Fix it.",
    });
  });

  test.each([
    ["nullif(@, 0)", 1],
    ["int(string(@))", 1],
    ["int(1 / @)", 1],
    ["CASE @ WHEN 0 THEN 0 WHEN 1 THEN 1 END", 1],
    ["int(@ BETWEEN 1 AND n + 1)", 1],
    ["int(@ + 0 = 1 AND n + 0 = 1)", 1],
  ])("nesting %s grows in proportion", async (shape, expected) => {
    const nested = (depth: number) =>
      translate(
        Array(depth)
          .fill(shape)
          .reduce((inner, each) => each.replace("@", inner), "n"),
        scopeOf("n: int"),
      );
    expect(nested(24).length).toBeLessThan(nested(12).length * 3);
    expect(await column(`SELECT ${nested(24)} FROM (SELECT range::INT AS n FROM range(1, 2))`)).toEqual([
      expected,
    ]);
  });

  test.each(["round(@, 2)", "(@ / p)", "xxhash64(@)"])("nesting %s is refused past its limit", (shape) => {
    const start = shape.startsWith("round") ? "d" : "p";
    const nested = (depth: number) =>
      translate(
        Array(depth)
          .fill(shape)
          .reduce((inner, each) => each.replace("@", inner), start),
        scopeOf("d: double, p: decimal(9,2)"),
      );
    expect(() => nested(MAX_COSTLY_NESTING)).not.toThrow();
    expect(() => nested(MAX_COSTLY_NESTING + 3)).toThrow(
      expect.objectContaining({ code: "expression-too-large" }),
    );
  });

  test("the longest list is translated, and a longer one refused", () => {
    expect(translate(`1 IN (${Array(MAX_LIST_LENGTH).fill(2)})`)).toMatch(/2, 2\)\)$/);
    expect(() => translate(`1 IN (${Array(400_000).fill(2)})`)).toThrow(
      expect.objectContaining({ code: "expression-too-large" }),
    );
  });

  test("long runs of OR, IN and || are no deeper than short ones", async () => {
    const numbers = Array.from({ length: 1200 }, (_, index) => index);
    expect(await evaluate(numbers.map((number) => `1199 = ${number}`).join(" OR "))).toBe(true);
    expect(await evaluate(`1199 IN (${numbers})`)).toBe(true);
    expect(await evaluate(numbers.map(() => "'a'").join(" || "))).toBe("a".repeat(1200));
  });
});

test("the manual lists every function", () => {
  const manual = readFileSync("docs/reference/expressions.md", "utf8").toLowerCase();
  expect(
    [...FUNCTIONS.keys()].filter((name) => /^\w+$/.test(name) && !manual.includes(`\`${name}\``)),
  ).toEqual([]);
});
