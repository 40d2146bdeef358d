// What a plan's id does, and does not, depend on.
import { expect, test } from "vitest";
import { apply, loadProject } from "../../../src/index.js";
import { columns, job, localProject, table } from "../../support/project.js";
import { appendTo } from "./support.js";

const numbers = (name: string, keys = {}) => table(name, { columns: columns({ id: "long" }), ...keys });
const seed = job("seed", { target: "first", source: { rows: [{ id: 1 }] }, mode: "append" });

test("a clone that is then altered is applied under its id", async () => {
  const project = localProject().declare(numbers("first"), seed);
  await project.settle();
  project.declare(numbers("first"), seed, numbers("copy", { from: { clone: "first" }, description: "x" }));
  const { id, steps } = await project.plan();
  expect(steps).toMatchObject([{ action: "clone" }, { action: "alter" }]);
  expect(await apply(await loadProject(project.folder), { expectPlan: id })).toMatchObject({ id });
});

test.each(["first", "other"])("new rows in %s change the id of a job that follows another", async (name) => {
  const tables = [numbers("first"), numbers("other"), numbers("both")];
  const project = localProject().declare(...tables);
  await project.settle();
  const source = {
    sql: "SELECT id FROM a UNION ALL SELECT id FROM b",
    inputs: { a: { table: "first" }, b: { table: "other" } },
  };
  const union = job("union", { target: "both", source, mode: "merge", merge: { keys: ["id"] } });
  project.declare(...tables, { ...seed, startFrom: "beginning" }, union);
  const { id } = await project.plan();
  await appendTo(project, name, [{ id: 9n }]);
  const applying = apply(await loadProject(project.folder), { expectPlan: id });
  await expect(applying).rejects.toMatchObject({ code: "stale-plan" });
});

test("a guard that stands in for a count is part of the id, and a new table's id is not", async () => {
  const idWith = async (maxDeleted: number) => {
    const source = { table: "first" };
    const copy = job("copy", { target: "second", source, mode: "overwrite", guards: { maxDeleted } });
    return (await localProject().declare(numbers("first"), numbers("second"), seed, copy).plan()).id;
  };
  expect(await idWith(1)).toBe(await idWith(1));
  expect(await idWith(1)).not.toBe(await idWith(1000));
});
