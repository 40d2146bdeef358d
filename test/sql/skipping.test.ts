import fc from "fast-check";
import { expect, test } from "vitest";
import { checkExpression, checkPredicate } from "../../src/sql/check.js";
import { runParameters } from "../../src/sql/parameters.js";
import { compileCertainMatch, compileSkipping } from "../../src/sql/skipping.js";
import { sweepSize } from "../support/sweep.js";
import { column, duckdb, scopeOf, translate } from "./support/evaluate.js";

/** Each column's type, its values in ascending order, and other things to compare it with. */
const COLUMNS = {
  i: {
    type: "int",
    values: ["-5", "0", "1", "7"],
    others: ["0.5", "'1'", "7L", "1e0", "p", "d", "try_cast(p AS int)", "try_cast(i AS decimal(1,1))"],
  },
  p: {
    type: "decimal(6,2)",
    values: ["'-0.5'", "'1'", "'1.25'"],
    others: ["1", "1.251", "1.25e0", "int(p)"],
  },
  d: {
    type: "double",
    values: ["'-1'", "'0'", "'4.5'", "double('inf')", "double('nan')"],
    others: ["-0e0", "4.5"],
  },
  s: {
    type: "string",
    values: ["''", "'10'", "'9'", "'a'", "'ab'", "'\ufffd'", "'😀'"],
    others: ["'aa'", "string(i)", "string(try_cast(s AS int))"],
  },
  day: {
    type: "date",
    values: ["'1969-12-31'", "'2026-01-30'", "'2026-01-31'"],
    others: ["date(ts)", "ts", "day + 1", ":run_date - INTERVAL 1 DAY", "add_months(day, 1)"],
  },
  ts: {
    type: "timestamp",
    values: ["'1969-12-31 23:00:00'", "'2026-01-30'", "'2026-01-30 00:00:00.000001'"],
    others: [":run_time", "day", "ts - INTERVAL 1 HOUR"],
  },
};
const entries = Object.entries(COLUMNS);
const scope = scopeOf(
  entries.map(([name, { type }]) => `${name}: ${type}`).join(),
  runParameters(Date.UTC(2026, 0, 31)),
);
const valueText = (name: string, rank: number | null) =>
  `CAST(${rank === null ? "NULL" : COLUMNS[name].values[rank]} AS ${COLUMNS[name].type})`;

function boundsOf(file: Record<string, (number | null)[]>) {
  const known = Object.entries(file).map(([name, ranks]) => {
    const present = ranks.filter((rank) => rank !== null);
    const bound = (rank: number) =>
      present.length > 0 ? checkExpression(valueText(name, rank), scope).root.value : undefined;
    const [min, max] = [bound(Math.min(...present)), bound(Math.max(...present))];
    return [
      name,
      {
        type: checkExpression(name, scope).type,
        min,
        max,
        mayHaveNulls: ranks.includes(null),
        mayHaveValues: present.length > 0,
      },
    ];
  });
  return ([name]) => Object.fromEntries(known)[name];
}

const file = { i: [1, 2], p: [1, null], s: [3, 4], day: [2, 2], ts: [1, 2], d: [null, null] };

test.each([
  ...[
    "i > 1",
    "i = 0.5 + i AND i < 0",
    "i IN (-1, 2)",
    "i NOT IN (5, NULL)",
    "NOT i BETWEEN 0 AND 1",
    "i IS NULL",
    "i = '7'",
    "p <> 1",
    "d > 0",
    "s LIKE 'b%c'",
    "s >= '😀'",
  ].map((text) => [text, "none"]),
  ...[
    "day < :run_date",
    "year(day) = 2025",
    "date(ts) = day",
    "ts > current_date - 1 + INTERVAL 1 HOUR",
    "i = CAST('3' AS int)",
    "(i > 5) IS TRUE",
  ].map((text) => [text, "none"]),
  ...["i = 1", "p = 1", "p IS NULL", "s LIKE 'a%b'", "i % 2 = 5", "i = 1 OR d > 0"].map((text) => [
    text,
    "some",
  ]),
  ...[
    "i <= 1",
    "s LIKE 'a%'",
    "day IN ('2026-01-31')",
    "d IS NULL",
    "i >= 0 OR p > 5",
    "NOT p <=> 2",
    "true",
  ].map((text) => [text, "all"]),
])("S6 %s matches %s of the file", (text, expected) => {
  const predicate = checkPredicate(text, scope);
  const found = [compileSkipping, compileCertainMatch].map((compile) => compile(predicate)(boundsOf(file)));
  expect(found).toEqual([expected !== "none", expected === "all"]);
});

test("S5 absent statistics, and other relations, prove nothing", () => {
  const predicate = checkPredicate("i > 5", scope);
  expect(compileSkipping(predicate)(() => undefined)).toBe(true);
  expect(compileSkipping(predicate, 1)(boundsOf(file))).toBe(true);
});

const comparison = fc.constantFrom(...entries).chain(([name, { values, others }]) => {
  const operand = fc.constantFrom("NULL", ...others, ...values.map((_, rank) => valueText(name, rank)));
  return fc.oneof(
    fc
      .tuple(fc.constantFrom("=", "<>", "<", "<=", ">", ">=", "<=>"), operand)
      .map(([operator, other]) => `${name} ${operator} ${other}`),
    fc
      .tuple(operand, operand)
      .chain(([a, b]) =>
        fc.constantFrom(`${name} IN (${a}, ${b})`, `${name} BETWEEN ${a} AND ${b}`, `${a} IS NULL`),
      ),
    fc.constantFrom(
      "s LIKE 'a%'",
      "s LIKE 'a_'",
      "s LIKE 'a'",
      "startswith(s, '')",
      "try_cast(s AS int) > 9",
      "year(ts) = 1969",
    ),
  );
});
const { predicate } = fc.letrec((tie) => ({
  predicate: fc.oneof(
    { maxDepth: 2 },
    comparison,
    tie("predicate").chain((inner) =>
      fc.constantFrom(`NOT (${inner})`, `(${inner}) IS FALSE`, `(${inner}) IS NOT TRUE`),
    ),
    fc
      .tuple(tie("predicate"), fc.constantFrom("AND", "OR"), tie("predicate"))
      .map(([a, joiner, b]) => `(${a}) ${joiner} (${b})`),
  ),
}));

test("no file with a match is skipped, and none with a miss is taken whole", async () => {
  const ranks = entries.map(([name, { values }]) => [
    name,
    fc.array(fc.option(fc.nat(values.length - 1)), { minLength: 2, maxLength: 2 }),
  ]);
  const files = fc.sample(fc.record(Object.fromEntries(ranks)), { seed: 1, numRuns: 60 });
  const rows = files.flatMap((each, index) =>
    [0, 1].map(
      (row) => `(${index}, ${entries.map(([name]) => translate(valueText(name, each[name][row])))})`,
    ),
  );
  await duckdb.run(`CREATE TABLE files AS FROM (VALUES ${rows}) AS t(file, ${Object.keys(COLUMNS)})`);
  const bounds = files.map(boundsOf);
  const proved = { none: 0, all: 0 };
  for (const text of fc.sample(predicate, { seed: 2, numRuns: sweepSize({ slice: 400, full: 20_000 }) })) {
    const matches = await column(
      `SELECT count(*) FILTER (${translate(text, scope)}) FROM files GROUP BY file ORDER BY file`,
    );
    const [mayMatch, allMatch] = [compileSkipping, compileCertainMatch].map((compile) =>
      compile(checkPredicate(text, scope)),
    );
    const [none, all] = [
      matches.filter((_, index) => !mayMatch(bounds[index])),
      matches.filter((_, index) => allMatch(bounds[index])),
    ];
    expect([none.every((count) => count === 0n), all.every((count) => count === 2n)], text).toEqual([
      true,
      true,
    ]);
    proved.none += none.length;
    proved.all += all.length;
  }
  expect(Math.min(proved.none, proved.all)).toBeGreaterThan(1000);
});
