// Seeded random merges, judged by Spark's MERGE. One statement costs Spark seconds, so it makes many
// cases at once, in a table whose column `c` keeps them apart. We make each case by itself.
import { expect, test } from "vitest";
import { Random, randomMerge, randomTable, show } from "../engine/write/model.js";
import { append, FEED, newTable, openEngine, VECTORS } from "../engine/write/tables.js";
import { sweepSize } from "../support/sweep.js";
import { spark, sparkTable } from "./support/peers.js";

const CASES_PER_STATEMENT = 20;

function randomCase(seed: number) {
  const random = new Random(seed);
  const shape = randomTable(random, 0);
  const loads = [shape.rows(), shape.rows()];
  const operation = randomMerge(random, shape);
  const partners = (row) => operation.source.filter((source) => operation.matches(row, source));
  return {
    seed,
    shape,
    loads,
    operation,
    matchesTwice: loads.flat().some((row) => partners(row).length > 1),
  };
}

function actionSql({ action, set }) {
  if (action === "delete") return "DELETE";
  if (set === "all") return action === "update" ? "UPDATE SET *" : "INSERT *";
  if (action === "insert") return `INSERT (c, ${Object.keys(set)}) VALUES (s.c, ${Object.values(set)})`;
  return `UPDATE SET ${Object.entries(set).map((pair) => pair.join(" = "))}`;
}

function mergeSql(table: string, cases) {
  const clauses = (when, key, side) =>
    cases.flatMap(({ seed, operation }) =>
      operation[key].map((clause) => {
        const tests = [cases.length > 1 && `${side}.c = ${seed}`, clause.condition].filter(Boolean);
        return `WHEN ${when} ${tests.map((sql) => `AND (${sql})`).join(" ")} THEN ${actionSql(clause)}`;
      }),
    );
  const source = cases.flatMap(({ seed, operation }) =>
    operation.source.map(({ id, n }) => `(${seed}, INT(${id}), INT(${n}))`),
  );
  const conditions = cases.map(
    ({ seed, operation: { on } }) =>
      `WHEN ${seed} THEN ${on.condition ?? on.keys.map((key) => `t.${key} <=> s.${key}`).join(" AND ")}`,
  );
  return [
    `MERGE INTO ${table} t USING (VALUES ${source} AS v(c, id, n)) s`,
    `ON t.c = s.c AND CASE t.c ${conditions.join(" ")} END`,
    ...clauses("MATCHED", "whenMatched", "t"),
    ...clauses("NOT MATCHED", "whenNotMatched", "s"),
    ...clauses("NOT MATCHED BY SOURCE", "whenNotMatchedBySource", "t"),
  ].join("\n");
}

/** The rows after the merge, and then its change feed; undefined if Spark refuses it. */
async function mergeInSpark(engine, cases) {
  const table = await newTable("c int, id int, n int", { engine, properties: FEED });
  await table.run(
    append(cases.flatMap(({ seed, loads }) => loads.flat().map((row) => ({ c: seed, ...row })))),
  );
  const name = sparkTable(table.location);
  const failure = await spark.sql(mergeSql(name, cases)).catch((error) => error);
  if (failure instanceof Error) {
    expect(failure.message).toMatch(/MULTIPLE_SOURCE_ROW_MATCHING/);
    return undefined;
  }
  return [
    ...(await spark.sql(`SELECT *, 'row' AS kind FROM ${name}`)),
    ...(await spark.sql(
      `SELECT c, _change_type AS kind FROM table_changes("${name}", 0) WHERE _commit_version = 1`,
    )),
  ];
}

async function expectSame(engine, { seed, shape, loads, operation }, properties, theirs) {
  const context = show({ seed, properties, operation });
  const table = await newTable(shape.columns, { engine, partitionBy: shape.partitionBy, properties });
  for (const rows of loads) await table.run(append(rows));
  if (!theirs) return expect(await table.refusal(operation), context).toMatch(/^multiple-matches/);

  const of = (kind) => theirs.filter((row) => row.c === seed && row.kind === kind);
  const counts = {
    inserted: of("insert").length,
    updated: of("update_postimage").length,
    deleted: of("delete").length,
  };
  const planned = await table.prepare(operation, { willCommit: false });
  await planned.close();
  expect(planned.rows, context).toEqual(counts);
  expect((await table.run(operation)).rows, context).toEqual(counts);
  const sorted = (rows) => rows.map(({ id, n }) => show([id, n])).sort();
  expect(sorted(await table.rows()), context).toEqual(sorted(of("row")));
}

const cases = Array.from({ length: sweepSize({ slice: 20, full: 220 }) }, (_, seed) => randomCase(seed));
// Whether Spark allows several matches depends on the whole statement, so such a case has its own.
const statements = cases.filter(({ matchesTwice }) => matchesTwice).map((each) => [each]);
const others = cases.filter(({ matchesTwice }) => !matchesTwice);
while (others.length > 0) statements.push(others.splice(0, CASES_PER_STATEMENT));

test.each(statements.map((cases) => ({ cases, seeds: cases.map(({ seed }) => seed).join() })))(
  "random merges give Spark's rows and counts, with and without deletion vectors (seeds $seeds)",
  async ({ cases }) => {
    const engine = await openEngine();
    const theirs = await mergeInSpark(engine, cases);
    for (const each of cases) {
      for (const properties of [{}, VECTORS]) await expectSame(engine, each, properties, theirs);
    }
  },
);
