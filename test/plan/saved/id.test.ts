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
