// Seeded random merges, each made by Spark on a copy of the same table.
import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { Random, randomMerge, randomTable, show } from "../engine/write/model.js";
import { append, newTable, VECTORS } from "../engine/write/tables.js";
import { sweepSize } from "../support/sweep.js";
import { spark, sparkTable } from "./support/peers.js";

function mergeSql(location, { source, on, whenMatched, whenNotMatched, whenNotMatchedBySource }) {
  const action = ({ action, set }) => {
    if (action === "delete") return "DELETE";
    if (set === "all") return action === "update" ? "UPDATE SET *" : "INSERT *";
    if (action === "insert") return `INSERT (${Object.keys(set)}) VALUES (${Object.values(set)})`;
    return `UPDATE SET ${Object.entries(set).map((pair) => pair.join(" = "))}`;
  };
  const clauses = (when, list) =>
    list
      .map(
        (clause) =>
          `WHEN ${when} ${clause.condition ? `AND ${clause.condition}` : ""} THEN ${action(clause)}`,
      )
      .join(" ");
  return `MERGE INTO ${sparkTable(location)} t
    USING (VALUES ${source.map(({ id, n }) => `(INT(${id}), INT(${n}))`)} AS v(id, n)) s
    ON ${on.condition ?? on.keys.map((key) => `t.${key} <=> s.${key}`).join(" AND ")}
    ${clauses("MATCHED", whenMatched)} ${clauses("NOT MATCHED", whenNotMatched)}
    ${clauses("NOT MATCHED BY SOURCE", whenNotMatchedBySource)}`;
}

const seeds = [...Array(sweepSize({ slice: 8, full: 200 })).keys()];

test.each(seeds)("a random merge gives Spark's rows and counts (seed %i)", async (seed) => {
  const random = new Random(seed);
  const shape = randomTable(random, 0);
  const table = await newTable(shape.columns, {
    partitionBy: shape.partitionBy,
    properties: seed % 2 ? VECTORS : {},
  });
  for (const rows of [shape.rows(), shape.rows()]) await table.run(append(rows));
  const copy = `${table.location}-spark`;
  cpSync(table.location, copy, { recursive: true });

  const operation = randomMerge(random, shape);
  const sql = mergeSql(copy, operation);
  const theirs = await spark.sql(sql).catch((error) => error);
  if (theirs instanceof Error) {
    expect(theirs.message, sql).toMatch(/MULTIPLE_SOURCE_ROW_MATCHING/);
    expect(await table.refusal(operation), sql).toMatch(/^multiple-matches/);
    return;
  }
  const [{ num_inserted_rows: inserted, num_updated_rows: updated, num_deleted_rows: deleted }] = theirs;
  expect((await table.run(operation)).rows, sql).toEqual({ inserted, updated, deleted });
  const rows = await spark.sql(`SELECT * FROM ${sparkTable(copy)}`);
  expect((await table.rows()).map(show).sort(), sql).toEqual(rows.map(show).sort());
});
