import { expect, test } from "vitest";
import { cliProject, columns, job, table } from "../support/project.js";

const id = { name: "id", type: "long" };
const load = (name: string, rows: object[], keys: object = {}) =>
  job(name, { target: "t", source: { rows }, mode: "append", ...keys });

async function projectWith(keys: object, rows: object[] = []) {
  const project = cliProject().declare(table("t", keys), ...(rows.length > 0 ? [load("first", rows)] : []));
  await project.inProcess.settle();
  return project;
}

test("T1: a timestamp_ntz column shows its upgrade, and gets it in the same commit", async () => {
  const project = await projectWith({ columns: [id] });
  const keys = { columns: [id, { name: "at", type: "timestamp_ntz" }] };
  const refused = await project.declare(table("t", keys)).apply();
  expect(refused).toMatchObject({
    ok: false,
    steps: [{ hazards: [{ code: "upgrades-protocol", allowed: false }] }],
  });

  await project.declare(table("t", { ...keys, allow: ["upgrades-protocol"] })).settle();
  expect(await project.snapshot("t")).toMatchObject({
    version: 1,
    protocol: {
      minReaderVersion: 3,
      minWriterVersion: 7,
      readerFeatures: ["timestampNtz"],
      writerFeatures: ["appendOnly", "invariants", "timestampNtz"],
    },
  });
});

test("T2: a generated column keeps its expression through schema merging", async () => {
  const declared = table("t", {
    columns: [
      { name: "qty", type: "int" },
      { name: "total", type: "int", generatedAlwaysAs: "qty * 2" },
    ],
  });
  const project = cliProject().declare(
    declared,
    load("first", [{ qty: 3, note: "x" }], { mergeSchema: true }),
    load("second", [{ qty: 5 }]),
  );
  await project.settle();
  expect(await project.rows("t")).toEqual([
    { qty: 3, total: 6, note: "x" },
    { qty: 5, total: 10, note: null },
  ]);
  expect((await project.snapshot("t")).schema.fields[1].metadata).toEqual({
    "delta.generationExpression": "qty * 2",
  });
});

test("T3: rows from before a struct gained a field survive a rewrite, with null in it", async () => {
  const first = load("first", [{ id: 1, addr: { city: "Oslo" } }]);
  const project = cliProject().declare(
    table("t", { columns: columns({ id: "long", addr: "struct<city:string>" }) }),
    first,
  );
  await project.settle();
  const grown = { columns: columns({ id: "long", addr: "struct<city:string,zip:string>" }) };
  await project
    .declare(table("t", grown), first, load("second", [{ id: 2, addr: { city: "Bern", zip: "3001" } }]))
    .settle();
  await project.declare(table("t", { ...grown, partitionBy: ["id"], allow: ["rewrites-data"] })).settle();
  expect(await project.rows("t")).toEqual([
    { id: 1, addr: { city: "Oslo", zip: null } },
    { id: 2, addr: { city: "Bern", zip: "3001" } },
  ]);
});

test("T4: 7.6 does not go into an integer column", async () => {
  const project = await projectWith({ columns: [id] });
  project.declare(table("t", { columns: [id] }), load("first", [{ id: 7.6 }]));
  expect((await project.expectRefused("value-does-not-fit", "t")).message).toMatch(/\bid\b.*7\.6/);
});

test("T5: the declared type keeps 00731 from a CSV file as text", async () => {
  const project = cliProject().write({ "codes.csv": "code\n00731\n" });
  const declared = table("t", { columns: columns({ code: "string" }) });
  await project
    .declare(declared, job("first", { target: "t", source: { path: "codes.csv" }, mode: "append" }))
    .settle();
  expect(await project.rows("t")).toEqual([{ code: "00731" }]);
});

test("T6: a NOT NULL column with nothing to fill it is refused", async () => {
  const project = await projectWith({ columns: [id] }, [{ id: 1 }]);
  project.declare(table("t", { columns: [id, { name: "n", type: "int", nullable: false }] }));
  await project.expectRefused("not-null-without-value", "t");
});

test.each([
  [
    "D1: a property that writers maintain",
    { columns: [id], properties: { "delta.columnMapping.mode": "name" } },
  ],
  ["D2: the spelling of types", { columns: columns({ m: "map<string, int>", n: "BIGINT" }) }],
  [
    "D4: the spelling of a constraint",
    { columns: columns({ qty: "int" }), constraints: { sane: "qty>0 and qty<50" } },
  ],
])("%s makes no diff, and no second commit", async (_, keys) => {
  const project = await projectWith(keys);
  expect(await project.apply()).toMatchObject({ ok: true, steps: [] });
  expect(await project.version("t")).toBe(0);
});

test("D3: a nullable column is added in place", async () => {
  const project = await projectWith({ columns: [id] }, [{ id: 1 }, { id: 2 }]);
  const before = await project.snapshot("t");
  const steps = await project
    .declare(table("t", { columns: [id, { name: "note", type: "string" }] }))
    .settle();
  expect(steps).toMatchObject([{ action: "alter", hazards: [] }]);
  expect((await project.snapshot("t")).metadata.id).toBe(before.metadata.id);
  expect(await project.rows("t")).toEqual([
    { id: 1, note: null },
    { id: 2, note: null },
  ]);
  expect(await project.rows("t", before.version)).toEqual([{ id: 1 }, { id: 2 }]);
});

test("D5: a rename keeps the values, and a misspelt hint is refused", async () => {
  const project = await projectWith({ columns: columns({ price: "int" }) }, [{ price: 12 }]);
  const renamed = (renamedFrom: string) =>
    table("t", {
      columns: [{ name: "cost", type: "int", renamedFrom }],
      undeclaredColumns: "keep",
      allow: ["upgrades-protocol"],
    });
  expect((await project.declare(renamed("prise")).expectRefused("unknown-rename-source", "t")).fix).toContain(
    "price",
  );
  await project.declare(renamed("price")).settle();
  expect(await project.rows("t")).toEqual([{ cost: 12 }]);
});

test("D6: a table outlives its manifest", async () => {
  const project = await projectWith({ columns: [id] }, [{ id: 1 }]);
  await project.declare(table("other", { columns: [id] })).settle();
  expect(await project.rows("t")).toEqual([{ id: 1 }]);
});

test.each([
  ["a rename", { name: "n", type: "int", renamedFrom: "qty" }, (n: number) => n],
  ["a rewrite", { name: "n", type: "string", renamedFrom: "qty" }, String],
])("one apply makes %s and then merges into the result", async (_, renamed, shown) => {
  const project = await projectWith({ columns: [id, { name: "qty", type: "int" }] }, [
    { id: 1, qty: 3 },
    { id: 2, qty: 4 },
  ]);
  const fix = job("fix", {
    target: "t",
    source: { rows: [{ id: 2, n: shown(9) }] },
    mode: "merge",
    merge: { keys: ["id"] },
  });
  await project
    .declare(table("t", { columns: [id, renamed], allow: ["upgrades-protocol", "rewrites-data"] }), fix)
    .settle();
  expect(await project.rows("t")).toEqual([
    { id: 1, n: shown(3) },
    { id: 2, n: shown(9) },
  ]);
});
