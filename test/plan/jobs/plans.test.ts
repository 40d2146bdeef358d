// What a plan can tell of a job before any row moves.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { Session } from "../../../src/engine/duckdb/session.js";
import { columns, errorsOf, job, localProject, table } from "../../support/project.js";

const shape = { columns: columns({ id: "long", qty: "long" }) };
const ingest = job("a-ingest", { target: "bronze", mode: "append", source: { path: "data" } });
const reader = (source, keys = {}) => job("b", { target: "silver", mode: "append", source, ...keys });
const pipeline = (...documents) =>
  localProject()
    .declare(table("bronze", shape), ingest, ...documents)
    .write({ "data/a.csv": "id,qty\n1,10\n" });

describe("a job that follows another", () => {
  const merge = { keys: ["id"], whenMatched: [{ if: "source.qty + 1", delete: true }] };

  test.each([
    ["type-mismatch", "where: qty + 1", reader({ table: "bronze", where: "qty + 1" })],
    ["unknown-column", "qty: qti * 2", reader({ table: "bronze", derive: { qty: "qti * 2" } })],
    [
      "query-failed",
      "sql: SELECT nope FROM b",
      reader({ sql: "SELECT nope FROM b", inputs: { b: { table: "bronze" } } }),
    ],
    ["extra-columns", "table: bronze", reader({ table: "bronze", derive: { more: "1" } })],
    [
      "type-mismatch",
      "if: source.qty + 1",
      reader({ path: "data" }, { target: "bronze", mode: "merge", merge }),
    ],
    ["type-mismatch", "where: id", job("b", { target: "bronze", mode: "delete", delete: { where: "id" } })],
  ])("blocks the plan with %s at `%s`", async (code, line, mistaken) => {
    const project = pipeline(table("silver", shape), mistaken);
    const error = await project.expectRefused(code, "bronze");
    expect(readFileSync(join(project.folder, error.file), "utf8").split("\n")[error.line - 1]).toContain(
      line,
    );
  });

  test("is not blocked by what its query would make of an empty table", async () => {
    const sql =
      "SELECT max(id) AS id, CASE WHEN count(*) = 0 THEN error('none') ELSE count(*) END AS qty FROM b";
    const silver = table("silver", { ...shape, constraints: { some: "id IS NOT NULL" } });
    await pipeline(
      silver,
      reader({ sql, inputs: { b: { table: "bronze" } } }, { mode: "overwrite" }),
    ).settle();
  });

  test("shows the columns that it adds, which are held to maxProtocol", async () => {
    const widening = reader(
      { table: "bronze", derive: { "unit price": "1" } },
      { mergeSchema: true, allow: ["upgrades-protocol"] },
    );
    const plan = await pipeline(
      table("silver", { ...shape, maxProtocol: { readerVersion: 1 } }),
      widening,
    ).plan();
    expect(errorsOf(plan)).toMatchObject([{ code: "exceeds-max-protocol" }]);
    const step = plan.steps.at(-1);
    expect(step).toMatchObject({
      rows: { inserted: 1 },
      blocked: true,
      hazards: [{ code: "upgrades-protocol" }],
    });
    expect(step.changes.map((change) => change.kind)).toContain("addColumn");
  });
});

test("a plan with nothing to do starts no engine, even where mode ignore must know of rows", async () => {
  vi.spyOn(Session, "open");
  const project = pipeline(table("silver", shape), reader({ table: "bronze" }));
  await project.settle();
  project.declare(table("bronze", shape), table("silver", shape), ingest, reader({ table: "bronze" }), {
    ...ingest,
    name: "seed",
    mode: "ignore",
  });
  expect(Session.open).toHaveBeenCalled();
  vi.clearAllMocks();
  await project.expectSettled();
  expect(Session.open).not.toHaveBeenCalled();
});

test("a plan's id is the same in a copy and at another time, and differs with its input or --rerun", async () => {
  const project = pipeline(table("silver"), reader({ table: "bronze" }));
  const { id } = await project.plan();
  expect((await project.copy().plan()).id).toBe(id);
  await project.settle();
  const plain = await project.write({ "data/b.csv": "id,qty\n2,20\n" }).plan();
  const rerun = await project.plan({ rerun: ["a-ingest"] });
  const other = await project.write({ "data/b.csv": "id,qty\n2,21\n" }).plan();
  expect(new Set([id, plain.id, rerun.id, other.id]).size).toBe(4);
});

test("--as-of is part of the id only for a job that uses the time", async () => {
  const ids = async (project) =>
    new Set([(await project.plan({ asOf: 0 })).id, (await project.plan({ asOf: 1e12 })).id]);
  expect((await ids(pipeline())).size).toBe(1);
  const dated = reader({ path: "data", where: "year(:run_date) > 1900" });
  expect((await ids(pipeline(table("silver", shape), dated))).size).toBe(2);
});
