// Reshaping the manifests must not lose a table, or load its files again.
import { expect, test } from "vitest";
import { cliProject, columns, job, table } from "../support/project.js";

const shape = { columns: columns({ id: "long", note: "string" }), properties: { owner: "sales" } };
const load = (target: string) => job("load", { target, source: { path: "data/*.csv" }, mode: "append" });

async function loaded() {
  const project = cliProject().write({ "data/1.csv": "id,note\n1,a\n" });
  await project.declare(table("shop.orders", shape), load("shop.orders")).inProcess.settle();
  return project;
}

async function expectOnlyNewFileLoaded(project) {
  const { id } = (await project.snapshot("shop.orders")).metadata;
  expect(await project.plan()).toMatchObject({ steps: [], diagnostics: [] });
  const steps = await project.write({ "data/2.csv": "id,note\n2,b\n" }).settle();
  expect(steps).toMatchObject([{ job: "load", rows: { inserted: 1 } }]);
  expect((await project.rows("shop.orders")).map((row) => row.id)).toEqual([1, 2]);
  expect((await project.snapshot("shop.orders")).metadata.id).toBe(id);
}

test("moving keys into a template changes nothing, and a change to the template alters the table", async () => {
  const project = await loaded();
  const declare = (...more: object[]) =>
    project.declare(
      { ...table("noted", { ...shape, columns: [shape.columns[1], ...more] }), kind: "Template" },
      table("shop.orders", { extends: ["noted"], columns: [shape.columns[0]] }),
      load("shop.orders"),
    );
  await expectOnlyNewFileLoaded(declare());
  expect(await declare({ name: "by", type: "string" }).settle()).toMatchObject([{ action: "alter" }]);
  expect(await project.rows("shop.orders")).toEqual([
    { id: 1, note: "a", by: null },
    { id: 2, note: "b", by: null },
  ]);
});

test("renamedFrom keeps the table and its job's progress", async () => {
  const project = await loaded();
  project.declare(
    table("sales.purchases", { ...shape, renamedFrom: "shop.orders" }),
    load("sales.purchases"),
  );
  await expectOnlyNewFileLoaded(project);
  expect(project.exists("lake/sales")).toBe(false);
});

test("a table renamed without the hint draws a warning that names it, and is never touched", async () => {
  const project = await loaded();
  const warning = {
    severity: "warning",
    code: "table-left-behind",
    fix: expect.stringContaining("renamedFrom: shop.orders"),
  };
  const diagnosticsOf = async (...documents: object[]) =>
    (await project.declare(...documents).plan()).diagnostics;
  const other = { columns: columns({ code: "string" }) };
  expect(await diagnosticsOf(table("unrelated", other))).toEqual([]);
  expect(await diagnosticsOf(table("shop.orders", shape), table("twin", shape))).toEqual([]);
  expect(await diagnosticsOf(table("sales.purchases", shape))).toMatchObject([warning]);
  expect(await diagnosticsOf(table("sales.purchases"), load("sales.purchases"))).toMatchObject([warning]);

  const version = await project.version("shop.orders");
  expect(await project.apply()).toMatchObject({ ok: true, diagnostics: [warning] });
  expect(await project.version("shop.orders")).toBe(version);
  expect(await project.rows("shop.orders")).toEqual([{ id: 1, note: "a" }]);
});
