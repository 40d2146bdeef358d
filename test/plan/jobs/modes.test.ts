import { describe, expect, test } from "vitest";
import { columns, job, localProject, table } from "../../support/project.js";

const stock = table("stock", {
  columns: columns({ id: "long", zone: "string", qty: "integer" }),
  partitionBy: ["zone"],
});
const seed = job("a-seed", { target: "stock", mode: "append", source: { path: "seed.csv" } });
const change = (keys) => job("change", { target: "stock", source: { path: "new.csv" }, ...keys });
const header = "id,zone,qty\n";
const text = async (project) =>
  (await project.rows("stock")).map((row) => Object.values(row).join(":")).join(" ");

async function seeded(keys, csv = `${header}2,east,20\n3,west,3\n4,east,40\n`) {
  const project = localProject()
    .declare(stock, seed)
    .write({ "seed.csv": `${header}1,east,1\n2,east,2\n3,west,3\n` });
  await project.settle();
  return project.declare(stock, seed, change(keys)).write({ "new.csv": csv });
}

const byId = (keys = {}) => ({ mode: "merge", merge: { keys: ["id"], ...keys } });

test.each([
  {
    name: "append",
    keys: { mode: "append" },
    counts: [3, 0, 0],
    rows: "1:east:1 2:east:2 2:east:20 3:west:3 3:west:3 4:east:40",
  },
  { name: "overwrite", keys: { mode: "overwrite" }, counts: [3, 0, 3], rows: "2:east:20 3:west:3 4:east:40" },
  {
    name: "replaceWhere",
    keys: { mode: "overwrite", replaceWhere: "id >= 2" },
    counts: [3, 0, 2],
    rows: "1:east:1 2:east:20 3:west:3 4:east:40",
  },
  {
    name: "dynamic partition overwrite",
    keys: { mode: "overwrite", partitionOverwrite: "dynamic" },
    csv: `${header}9,west,9\n`,
    counts: [1, 0, 1],
    rows: "1:east:1 2:east:2 9:west:9",
  },
  {
    name: "byPosition parses by the table's types",
    keys: { mode: "append", byPosition: true },
    csv: "a,b,c\n7,1.10,7\n8,1.1,8\n",
    counts: [2, 0, 0],
    rows: "1:east:1 2:east:2 3:west:3 7:1.10:7 8:1.1:8",
  },
  {
    name: "derive renames and computes",
    keys: { mode: "append", source: { path: "new.csv", derive: { zone: "area", qty: "qty * 10" } } },
    csv: "id,area,qty\n7,1.10,0.5\n8,1.1,2\n",
    counts: [2, 0, 0],
    rows: "1:east:1 2:east:2 3:west:3 7:1.10:5 8:1.1:20",
  },
  { name: "upsert", keys: byId(), counts: [1, 1, 0], rows: "1:east:1 2:east:20 3:west:3 4:east:40" },
  {
    name: "an upsert keeps the columns that the source lacks",
    keys: byId(),
    csv: "id,qty\n2,20\n5,50\n",
    counts: [1, 1, 0],
    rows: "1:east:1 2:east:20 3:west:3 5::50",
  },
  {
    name: "clauses are SQL MERGE, so an identical row is updated",
    keys: byId({ whenMatched: [{ update: "all" }], whenNotMatchedBySource: [{ delete: true }] }),
    counts: [0, 2, 1],
    rows: "2:east:20 3:west:3",
  },
  {
    name: "rowPolicy",
    keys: byId({
      rowPolicy: { insertIf: "source.op = 'I'", updateIf: "source.op = 'U'", deleteIf: "source.op = 'D'" },
    }),
    csv: "id,zone,qty,op\n1,east,0,D\n2,east,20,U\n3,west,30,I\n4,east,4,I\n5,east,5,U\n6,east,6,D\n",
    counts: [1, 1, 1],
    rows: "2:east:20 3:west:3 4:east:4",
  },
  {
    name: "rowPolicy with deleteIf alone upserts the rest",
    keys: byId({ rowPolicy: { deleteIf: "source.op = 'D'" } }),
    csv: "id,zone,qty,op\n1,east,0,D\n2,east,20,\n4,east,4,\n6,east,6,D\n",
    counts: [1, 1, 1],
    rows: "2:east:20 3:west:3 4:east:4",
  },
  {
    name: "sync",
    keys: { mode: "sync", sync: { keys: ["id"] } },
    counts: [1, 1, 1],
    rows: "2:east:20 3:west:3 4:east:40",
  },
  {
    name: "update",
    keys: { mode: "update", source: undefined, update: { set: { qty: "qty + 1" }, where: "zone = 'east'" } },
    counts: [0, 2, 0],
    rows: "1:east:2 2:east:3 3:west:3",
  },
  {
    name: "delete",
    keys: { mode: "delete", source: undefined, delete: { where: "qty > 1" } },
    counts: [0, 0, 2],
    rows: "1:east:1",
  },
  {
    name: "inline rows",
    keys: { ...byId(), source: { rows: [{ id: 1, zone: "east", qty: 5 }] } },
    counts: [0, 1, 0],
    rows: "1:east:5 2:east:2 3:west:3",
  },
])(
  "$name: apply does what the plan counted",
  async ({ keys, csv, counts: [inserted, updated, deleted], rows }) => {
    const project = await seeded(keys, csv);
    const plan = await project.plan();
    expect(plan.diagnostics).toEqual([]);
    expect(plan.steps).toMatchObject([{ job: "change", rows: { inserted, updated, deleted } }]);
    expect(plan.steps[0].hazards.map((hazard) => hazard.code)).toEqual(deleted > 0 ? ["deletes-rows"] : []);
    expect(await project.settle()).toMatchObject([{ rows: { inserted, updated, deleted } }]);
    expect(await text(project)).toBe(rows);
  },
);

test("modes error and ignore load only a table without rows", async () => {
  await (await seeded({ mode: "error" })).expectRefused("table-not-empty", "stock");
  await (await seeded({ mode: "ignore" })).expectSettled();
  for (const mode of ["error", "ignore"]) {
    const project = localProject()
      .declare(stock, change({ mode }))
      .write({ "new.csv": `${header}1,east,1\n` });
    await project.settle();
    expect(await text(project)).toBe("1:east:1");
  }
});

test("a table without columns takes them from its first job, and mergeSchema adds more", async () => {
  const project = localProject().declare(table("stock"), change({ ...byId(), mergeSchema: true }));
  await project.write({ "new.csv": "id,zip\n1,00731\n" }).settle();
  const [step] = await project.write({ "new.csv": "id,zip,note\n2,12345,x\n" }).settle();
  expect(step.changes).toMatchObject([{ kind: "addColumn", column: "note", nullable: true }]);
  expect(await project.rows("stock")).toEqual([
    { id: 1, zip: "00731", note: null },
    { id: 2, zip: "12345", note: "x" },
  ]);
});

test("a job after another on one table is counted on the rows that the first leaves", async () => {
  const project = localProject().write({
    "seed.csv": `${header}1,east,1\n`,
    "new.csv": `${header}1,east,2\n`,
  });
  expect((await project.declare(stock, seed, change({ mode: "append" })).plan()).steps[2].rows.inserted).toBe(
    1,
  );
  expect((await project.declare(stock, seed, change(byId())).plan()).steps[2].rows).toEqual({
    inserted: 0,
    updated: 1,
    deleted: 0,
  });
  expect((await project.settle())[2].rows).toEqual({ inserted: 0, updated: 1, deleted: 0 });
});

describe("guards", () => {
  test.each([
    [{ maxDeleted: 2 }, "would delete 3 rows, more than 2"],
    [{ maxDeleted: "99%" }, "would delete 3 of 3 rows, more than 99%"],
    [{ minSourceRows: 4 }, "would read 3 rows, and needs at least 4"],
  ])("%j holds in the plan, and in an apply that has no preview", async (guards, message) => {
    const project = await seeded({ mode: "overwrite", guards });
    expect((await project.plan()).ok).toBe(false);
    expect((await project.expectRefused("guard-failed", "stock", { preview: false })).message).toContain(
      message,
    );
  });

  test("a guard holds again when the table changed after the plan", async () => {
    const project = await seeded({ ...byId(), guards: { maxUpdated: 1 } });
    const prepared = await project.prepare();
    const other = job("other", { target: "stock", mode: "update", update: { set: { qty: 0 } } });
    await project.declare(stock, seed, other).settle();
    expect((await project.finish(prepared)).steps).toMatchObject([
      { status: "failed", error: { code: "guard-failed" } },
    ]);
  });

  test("an empty source empties a table only with the flag", async () => {
    const project = await seeded({ mode: "sync", sync: { keys: ["id"] } }, header);
    const plan = await project.plan();
    expect(plan).toMatchObject({
      ok: false,
      steps: [{ hazards: [{ code: "deletes-rows" }, { code: "empties-table", allowed: false }] }],
    });
    await project.expectRefused("empties-table", "stock", { preview: false });
    await project.settle({ approvals: [{ code: "empties-table", table: "stock" }] });
    expect(await project.rows("stock")).toEqual([]);
  });
});

test.each([
  { name: "source.types gives one a type", source: { types: { qty: "integer" } }, rows: "1:2:3" },
  {
    name: "source.types names them all",
    source: { types: { qty: "integer", id: "long", zone: "string" } },
    rows: "2:3:1",
  },
  { name: "one is derived", source: { derive: { id: "id * 10" } }, rows: "10:2:3" },
  {
    name: "they are taken by number",
    source: { derive: { id: "_c1", zone: "_c2", qty: "_c0" } },
    rows: "2:3:1",
  },
])("the columns of a file without a header keep their places when $name", async ({ source, rows }) => {
  const load = change({ mode: "append", source: { path: "new.csv", options: { header: false }, ...source } });
  const project = localProject().declare(stock, load).write({ "new.csv": "1,2,3\n" });
  await project.settle();
  expect(await text(project)).toBe(rows);
});

describe("a column that one file lacks", () => {
  const files = { "new/a.csv": `${header}1,east,10\n`, "new/b.csv": "id,zone\n2,east\n" };
  const source = { path: "new/" };

  test("is not written over a row's value as null, unless unionByName asks for it", async () => {
    const project = (await seeded({ ...byId(), source })).write(files);
    await project.expectRefused("uneven-files", "stock");
    await project
      .declare(stock, seed, change({ ...byId(), source: { ...source, options: { unionByName: true } } }))
      .settle();
    expect(await text(project)).toBe("1:east:10 2:east: 3:west:3");
  });

  test("is null in new rows, but for missingColumns: error and a column with a default", async () => {
    const project = localProject().write(files);
    const append = change({ mode: "append", source });
    await project
      .declare(stock, { ...append, missingColumns: "error" })
      .expectRefused("uneven-files", "stock");
    const [id, zone, qty] = stock.columns;
    await project
      .declare({ ...stock, columns: [id, zone, { ...qty, default: "5" }] }, append)
      .expectRefused("uneven-files", "stock");
    await project.declare(stock, append).settle();
    expect(await text(project)).toBe("1:east:10 2:east:");
  });
});

test("a nested field that no JSON record has is missing, so an updated row keeps its value", async () => {
  const nested = table("stock", { columns: columns({ id: "long", size: "struct<w:int,h:int>" }) });
  const first = { ...seed, source: { rows: [{ id: 1, size: { w: 1, h: 2 } }] } };
  const upsert = change({ ...byId(), source: { path: "new.json" } });
  const project = localProject().write({ "new.json": '{"id":1,"size":{"w":5}} {"id":2,"size":{"w":6}}' });
  await project.declare(nested, first).settle();
  await project
    .declare(nested, first, { ...upsert, missingColumns: "error" })
    .expectRefused("missing-columns", "stock");
  await project.declare(nested, first, upsert).settle();
  expect((await project.rows("stock")).map(({ size }) => size)).toEqual([
    { w: 5, h: 2 },
    { w: 6, h: null },
  ]);
});

test("a delete that would run before its table's first load draws a warning, whose advice works", async () => {
  const erase = (keys = {}) =>
    job("erase", { target: "stock", mode: "delete", delete: { where: "id = 1" }, ...keys });
  const load = job("load", { target: "stock", mode: "append", source: { path: "seed.csv" } });
  const project = localProject().write({ "seed.csv": `${header}1,east,1\n2,east,1\n` });
  expect((await project.declare(stock, load, erase()).plan()).diagnostics).toMatchObject([
    { severity: "warning", code: "runs-before-load", fix: expect.stringContaining("dependsOn: [load]") },
  ]);
  expect((await project.declare(stock, load, erase({ dependsOn: ["load"] })).apply()).diagnostics).toEqual(
    [],
  );
  expect(await project.rows("stock")).toMatchObject([{ id: 2 }]);
});
