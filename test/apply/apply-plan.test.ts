import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { FaultyStore } from "../support/faulty-store.js";
import { columns, errorsOf, job, localProject, table } from "../support/project.js";
import { overtaken } from "./overtaken.js";

const ids = (name) => table(name, { columns: columns({ id: "long" }) });
const append = (name, target, source, keys = {}) => job(name, { target, mode: "append", source, ...keys });
const ONE = { rows: [{ id: 1 }] };
const statuses = ({ steps }) =>
  Object.fromEntries(steps.map((step) => [step.job ?? step.table, step.status]));

test("a failed step stops what depends on it, lets the rest finish, and is placed at its manifest", async () => {
  const project = localProject().declare(
    ...["a", "b", "c", "d"].map(ids),
    append("fails", "a", ONE),
    append("reads-it", "b", { table: "a" }),
    append("waits-for-it", "c", ONE, { dependsOn: ["fails"] }),
    append("z-apart", "d", ONE),
  );
  const store = new FaultyStore(project.store, {
    call: 1,
    when: "before",
    matches: ({ method }) => method === "upload",
  });
  const report = await project.apply({ store });
  expect(statuses(report)).toEqual({
    ...{ a: "applied", b: "applied", c: "applied", d: "applied", "z-apart": "applied" },
    ...{ fails: "failed", "reads-it": "skipped", "waits-for-it": "skipped" },
  });
  const [{ file, line }] = errorsOf(report);
  expect(readFileSync(join(project.folder, file), "utf8").split("\n")[line - 1]).toBe("name: fails");
  expect((await project.settle()).map((step) => step.job)).toEqual(["fails", "reads-it", "waits-for-it"]);
  for (const name of ["a", "b", "c", "d"]) expect(await project.rows(name)).toEqual([{ id: 1 }]);
});

test("a pin that cannot be written back fails the steps of its own table only", async () => {
  const project = localProject().declare(ids("a"), append("load", "a", ONE));
  const store = new FaultyStore(project.store);
  store.put = (location, body) =>
    location.endsWith(".pin") ? Promise.reject(new Error("No pins.")) : project.store.put(location, body);
  await project.settle({ store });
  project.declare({ ...ids("a"), description: "d" }, ids("b"), append("load", "a", ONE));
  expect(statuses(await project.apply({ store }))).toEqual({ a: "failed", b: "applied" });
});

test("a step that loses a race is worked out again, under the same guards", async () => {
  const sync = job("sync", {
    target: "t",
    mode: "sync",
    source: ONE,
    sync: { keys: ["id"] },
    guards: { maxDeleted: 1 },
  });
  const project = localProject();
  await project.declare(ids("t")).settle();
  const rival = localProject({ root: `${project.folder}/lake` }).declare(
    ids("t"),
    append("other", "t", { rows: [{ id: 2 }, { id: 3 }] }),
  );
  const store = overtaken(
    project.store,
    () => rival.settle(),
    1,
    (method) => method === "putIfAbsent",
  );
  const report = await project.declare(ids("t"), sync).apply({ store });
  expect(report.steps).toMatchObject([
    { status: "failed", error: { message: expect.stringContaining("maxDeleted") } },
  ]);
  expect(await project.rows("t")).toEqual([{ id: 2 }, { id: 3 }]);
});
