import { describe, expect, test } from "vitest";
import { openDuckDbEngine } from "../../../src/engine/duckdb/duckdb-engine.js";
import { prepareAction } from "../../../src/operations/rows/prepare-action.js";
import { columns, job, localProject, table } from "../../support/project.js";

const lines = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join("");
const source = { path: "a.json" };
const keys = ["id"];

test.each([
  { mode: "sync", sync: { keys } },
  { mode: "merge", merge: { keys } },
  { mode: "merge", merge: { keys, sequenceBy: ["n"] } },
  { mode: "scd3", scd3: { keys, previous: { n: "old_n" } } },
])("a null struct clears the table's in %j, though no record has all its fields", async (action) => {
  const types = {
    id: "long",
    n: "long",
    old_n: "long",
    s: "struct<y:long,z:long,deep:struct<a:long,b:long>>",
  };
  const full = { y: 1, z: 1, deep: { a: 1, b: 1 } };
  const project = localProject()
    .declare(table("t", { columns: columns(types) }), job("load", { target: "t", source, ...action }))
    .write({ "a.json": lines(...[1, 2, 3].map((id) => ({ id, n: 1, s: full }))) });
  await project.apply();
  const next = [null, { y: 8, deep: null }, { y: 9, deep: { a: 9 } }];
  await project.write({ "a.json": lines(...next.map((s, index) => ({ id: index + 1, n: 2, s }))) }).settle();
  expect((await project.rows("t")).map(({ s }) => s)).toMatchObject(next);
});

test("scd3 plays each change once, where the table holds a key several times", async () => {
  const t = table("t", { columns: columns({ id: "long", n: "long", old_n: "long", at: "long" }) });
  const rows = (...values) => ({ rows: values.map((n) => ({ id: null, n, at: n })) });
  const project = localProject();
  await project.declare(t, job("seed", { target: "t", mode: "overwrite", source: rows(1, 5) })).apply();
  const scd3 = { keys, previous: { n: "old_n" }, sequenceBy: ["at"] };
  await project.declare(t, job("load", { target: "t", mode: "scd3", scd3, source: rows(3, 7) })).settle();
  expect(await project.rows("t")).toEqual(Array(2).fill({ id: null, n: 7, old_n: 5, at: 7 }));
});

describe("a sync warns of the values that it keeps", () => {
  test.each([
    ["a column and a field that the source lacks", { id: 1, s: { y: 2 } }, /lacks note(,| and) s\.z, so/],
    ["nothing where the source gives nulls", { id: 1, note: null, s: { y: 2, z: null } }, undefined],
    ["nothing where no row stays", { id: 2 }, undefined],
  ])("%s", async (_, row, message) => {
    const types = { id: "long", note: "string", s: "struct<y:long,z:long>" };
    const seed = job("seed", { target: "t", mode: "overwrite", source: { rows: [{ id: 1, note: "x" }] } });
    const project = localProject().declare(table("t", { columns: columns(types) }), seed);
    await project.apply();
    const engine = await openDuckDbEngine({ store: project.store, parameters: {} });
    const { warnings } = await prepareAction(engine, {
      action: { mode: "sync", keys, extraColumns: "error", missingColumns: "fill", mergeSchema: false },
      target: await project.snapshot("t"),
      source: { input: { kind: "rows", rows: [row] } },
      parameters: {},
    }).finally(() => engine.close());
    expect(warnings).toMatchObject(
      message ? [{ code: "sync-keeps-columns", message: expect.stringMatching(message) }] : [],
    );
  });
});
