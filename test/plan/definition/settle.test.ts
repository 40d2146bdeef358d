// No diff from spelling, from what is not declared, or from a hint that has done its work.
import { describe, expect, test } from "vitest";
import { execute } from "../../../src/apply/execute.js";
import { commit } from "../../../src/delta/commit/commit.js";
import { supportedFeatures } from "../../../src/delta/features.js";
import { diffDefinition } from "../../../src/diff/diff-definition.js";
import { loadProject } from "../../../src/manifest/load-project.js";
import { contextsFor } from "../../../src/plan/context.js";
import { planDefinition } from "../../../src/plan/definition/plan-definition.js";
import { columns, job, localProject, table } from "../../support/project.js";
import { column, evolve, hazardCodes, insert, MAPPED, seeded } from "./support.js";

const id = column("id", "long");
const qty = column("qty", "int");
const plain = { columns: [id, qty] };
const rows = [{ id: 1, qty: 3 }];

test.each([
  [
    "type names",
    { columns: columns({ a: "long", b: "integer", c: "decimal(10,0)", d: "varchar(3)" }) },
    { columns: columns({ a: "BIGINT", b: "Int", c: "NUMERIC", d: "VARCHAR( 3 )" }) },
  ],
  [
    "letter case of names",
    { ...plain, partitionBy: ["qty"] },
    { columns: columns({ ID: "long", Qty: "int" }), partitionBy: ["QTY"] },
  ],
  [
    "a struct's two forms",
    { columns: [column("s", "struct<a:int,b:char(2)>")] },
    { columns: [column("s", "struct", { fields: columns({ A: "integer", b: "CHAR(2)" }) })] },
  ],
  [
    "booleans",
    { ...plain, properties: { "delta.appendOnly": true, mine: true } },
    { properties: { "delta.APPENDONLY": "TRUE", mine: "true" } },
  ],
  [
    "durations",
    { ...plain, retention: { timeTravel: "7 days" } },
    { properties: { "delta.logRetentionDuration": "interval 1 week" } },
  ],
  [
    "a constraint",
    { ...plain, constraints: { ok: "qty>0 and qty<50" } },
    { constraints: { OK: "((`QTY` > 0) AND (qty < 50))" } },
  ],
  [
    "a default and a generated column",
    { columns: [{ ...id, default: "1+1" }, qty, column("t", "long", { generatedAlwaysAs: "qty*2" })] },
    { columns: [{ ...id, default: "(1 + 1)" }, qty, column("t", "long", { generatedAlwaysAs: "QTY * 2" })] },
  ],
  [
    "whatever is left undeclared",
    {
      columns: [
        { ...id, nullable: false, comment: "Key" },
        { ...qty, default: "1" },
      ],
      description: "x",
      partitionBy: ["qty"],
      constraints: { ok: "id > 0" },
      properties: { ...MAPPED, a: "b" },
    },
    plain,
  ],
  [
    "removals of what is not there",
    plain,
    {
      ...plain,
      dropColumns: ["fax", "a.b"],
      constraints: { old: null },
      properties: { old: null },
      dropFeatures: ["deletionVectors"],
      partitionBy: [],
      description: null,
    },
  ],
  [
    "a floor that is met",
    { ...plain, features: ["deletionVectors"] },
    { protocol: { minReaderVersion: 2, minWriterVersion: 5 } },
  ],
])("no diff from %s", async (_, created, declared) => {
  const project = await seeded(created, []);
  await project.declare(table("t", declared)).expectSettled();
});

describe("a new table gets the lowest protocol that it needs", () => {
  test.each([
    [{}, [1, 2], []],
    [{ constraints: { ok: "qty > 0" } }, [1, 3], ["checkConstraints"]],
    [{ properties: { "delta.enableChangeDataFeed": true } }, [1, 7], ["changeDataFeed"]],
    [
      { properties: { "delta.enableChangeDataFeed": true }, maxProtocol: { writerVersion: 4 } },
      [1, 4],
      ["checkConstraints", "changeDataFeed", "generatedColumns"],
    ],
    [{ columns: [id, column("unit price", "int")] }, [2, 7], ["columnMapping"]],
    [{ columns: [id, column("at", "array<timestamp_ntz>")] }, [3, 7], ["timestampNtz"]],
    [{ clusterBy: ["id"] }, [1, 7], ["clustering", "domainMetadata"]],
    [{ protocol: { minWriterVersion: 7 } }, [1, 7], []],
    [{ columns: [id, { ...qty, renamedFrom: "n" }], dropColumns: ["fax"] }, [1, 2], []],
  ])("%j", async (keys, versions, features) => {
    const { protocol } = await (await seeded({ ...plain, ...keys }, [])).snapshot("t");
    expect([protocol.minReaderVersion, protocol.minWriterVersion]).toEqual(versions);
    expect(supportedFeatures(protocol)).toEqual(new Set(["appendOnly", "invariants", ...features]));
  });
});

test.each([
  ["with column mapping", {}],
  ["by a rewrite", { maxProtocol: { readerVersion: 1 } }],
])("a column dropped %s and added again has none of its old values", async (_, keys) => {
  const full = { columns: [id, qty, column("s", "struct<a:int,b:int>")], ...keys };
  const project = await seeded(full, [{ id: 1, qty: 3, s: { a: 1, b: 2 } }]);
  await evolve(project, { dropColumns: ["qty", "s.b"], ...keys });
  await evolve(project, full);
  expect(await project.rows("t")).toEqual([{ id: 1, qty: null, s: { a: 1, b: null } }]);
});

test("undeclared columns that are kept stay in their places", async () => {
  const project = await seeded({ columns: columns({ a: "int", x: "int", b: "int", y: "int" }) }, []);
  await evolve(project, { columns: columns({ b: "int", a: "int", c: "int" }), undeclaredColumns: "keep" });
  expect((await project.snapshot("t")).schema.fields.map(({ name }) => name)).toEqual([
    "b",
    "x",
    "a",
    "y",
    "c",
  ]);
});

test("a table without files changes shape with neither column mapping nor a rewrite", async () => {
  const project = await seeded({ columns: [id, qty, column("fax", "string")] }, []);
  const after = {
    columns: [column("key", "string", { renamedFrom: "id", nullable: false }), qty],
    dropColumns: ["fax"],
    partitionBy: ["qty"],
  };
  const step = await evolve(project, after);
  expect([step.action, ...hazardCodes(step)]).toEqual(["alter", "breaks-streaming", "drops-column"]);
  await insert(project, [{ key: "a", qty: 1 }]);
  expect(await project.rows("t")).toEqual([{ key: "a", qty: 1 }]);
});

test("dropping a column beside a similar new one suggests a rename", async () => {
  const project = await seeded(plain, rows);
  const plan = await project
    .declare(table("t", { columns: [id, column("qtys", "long")], dropColumns: ["qty"] }))
    .plan();
  expect(plan.steps[0].hazards.find(({ code }) => code === "drops-column").message).toContain(
    "renamedFrom: qty",
  );
});

test("a table that is already above its maxProtocol draws a warning, and can still change", async () => {
  const project = await seeded({ ...plain, features: ["deletionVectors"] }, rows);
  const report = await project
    .declare(table("t", { description: "x", maxProtocol: { readerVersion: 1 } }))
    .apply();
  expect(report).toMatchObject({
    ok: true,
    diagnostics: [{ severity: "warning", code: "above-max-protocol" }],
  });
});

test("a change of metadata alone neither starts the engine nor lists the table's files", async () => {
  const project = await seeded(plain, rows);
  project.declare(table("t", { columns: [id, qty, column("note", "string")], properties: { a: "b" } }));
  const [manifest] = (await loadProject(project.folder)).project.tables;
  const refuse = () => Promise.reject(new Error("Not needed"));
  const context = { store: project.store, engine: refuse, approvals: [], preview: true, willApply: true };
  const snapshot = Object.create(await project.snapshot("t"), { files: { value: refuse } });
  const { task } = await planDefinition(context, manifest, snapshot, { keepUndeclaredColumns: false });
  expect((await execute(task, { ...context, commitInfo: {} })).version).toBe(2);
});

test("a table of 1,000 columns is created, renamed throughout and reversed", async () => {
  const names = Array.from({ length: 1000 }, (_, index) => `c${index}`);
  const project = localProject();
  await evolve(project, { columns: names.map((name) => column(name, "int")), properties: MAPPED });
  const step = await evolve(project, {
    columns: names.toReversed().map((name) => column(`${name}x`, "int", { renamedFrom: name })),
  });
  expect(step.changes).toHaveLength(1001);
});

test("a column's letter case changes only when a hint asks for it", async () => {
  const project = await seeded(plain, rows);
  const step = await evolve(project, {
    columns: [column("ID", "long"), column("Qty", "int", { renamedFrom: "qty" })],
  });
  expect(step.changes.filter(({ kind }) => kind === "renameColumn")).toEqual([
    { kind: "renameColumn", column: "Qty", from: "qty" },
  ]);
  expect(await project.rows("t")).toEqual([{ id: 1, Qty: 3 }]);
});

test("row tracking rewrites the files whose rows the log does not count", async () => {
  const project = await seeded(plain, rows);
  const snapshot = await project.snapshot("t");
  const actions = (await snapshot.files()).map(({ stats, ...file }) => ({
    add: { ...file, dataChange: false },
  }));
  await commit(project.store, {
    location: snapshot.location,
    snapshot,
    actions,
    operation: { name: "WRITE" },
  });
  const step = await evolve(project, { properties: { "delta.enableRowTracking": true } });
  expect(hazardCodes(step)).toEqual(["rewrites-data", "upgrades-protocol"]);
  expect(await (await project.snapshot("t")).files()).toMatchObject([{ baseRowId: 0 }]);
  expect(await project.rows("t")).toEqual(rows);
});

describe.each(["mergeSchema", "overwriteSchema"])("%s", (key) => {
  test.each([
    { drop: "fax", row: { id: 1, fax: "x" }, kept: { id: 1 } },
    { drop: "s.fax", row: { id: 1, s: { a: 1, fax: "x" } }, kept: { id: 1, s: { a: 1 } } },
  ])("does not bring back the dropped column $drop", async ({ drop, row, kept }) => {
    const load = job("load", { target: "t", mode: "overwrite", [key]: true, source: { rows: [row] } });
    const project = localProject().declare(table("t", { dropColumns: [drop] }), load);
    await project.settle();
    expect(await project.rows("t")).toEqual([kept]);
  });
});

test("the diff gives the same definition whenever it is given the same ids and time", async () => {
  const properties = { ...MAPPED, "delta.enableRowTracking": true };
  const project = localProject().declare(table("t", { columns: [id, qty], properties }));
  const [manifest] = (await loadProject(project.folder)).project.tables;
  const diff = () => {
    let count = 0;
    const sources = { newId: () => `id-${++count}`, now: () => 5 };
    return diffDefinition(manifest, { definition: undefined }, {}, sources).after;
  };
  expect(diff()).toEqual(diff());
  expect(diff().metadata).toMatchObject({ id: "id-1", createdTime: 5 });
  expect(diff().metadata.schemaString).toContain("col-id-3");
});

test("planning is given a store that refuses to write", async () => {
  const project = localProject();
  const { planning, applying } = contextsFor(project.store, {});
  const file = `${project.folder}/file`;
  await applying.store.put(file, Buffer.from("a"));
  for (const write of ["put", "putIfAbsent", "upload", "delete"])
    await expect(planning.store[write](write === "delete" ? [file] : file, Buffer.from("b"))).rejects.toThrow(
      "must not write",
    );
  expect(String(await planning.store.read(file))).toBe("a");
});
