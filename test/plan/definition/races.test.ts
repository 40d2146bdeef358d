// Someone else changes the table between a plan and its apply, or during the commit.
import { expect, test } from "vitest";
import { errorsOf, localProject, table } from "../../support/project.js";
import { ALLOW_ALL, column, deleteWhere, evolve, insert, MAPPED, seeded } from "./support.js";

const id = column("id", "long");
const qty = column("qty", "int");
const plain = { columns: [id, qty] };
const rows = [{ id: 1, qty: 3 }];

/** Plans `keys`, lets `meanwhile` happen, and applies the plan. */
async function applyAfter(project, keys, meanwhile) {
  const prepared = await project.declare(table("t", keys)).prepare({ approvals: ALLOW_ALL });
  expect(prepared.plan.steps).toMatchObject([{ table: "t" }]);
  await meanwhile();
  return project.finish(prepared);
}

/** Applies `keys`, and lets `meanwhile` happen just before the first attempt to write a commit. */
function applyAgainst(project, keys, meanwhile) {
  let hasHappened = false;
  const putIfAbsent = async (location, body) => {
    if (!hasHappened && /_delta_log\/\d+\.json$/.test(location)) {
      hasHappened = true;
      await meanwhile();
    }
    return project.store.putIfAbsent(location, body);
  };
  const store = new Proxy(project.store, {
    get: (real, key) => (key === "putIfAbsent" ? putIfAbsent : real[key]?.bind(real)),
  });
  return project.declare(table("t", keys)).apply({ approvals: ALLOW_ALL, store });
}

const MOMENTS = [
  { when: "after the plan", race: applyAfter },
  { when: "during the commit", race: applyAgainst },
];
const codes = (report) => errorsOf(report).map(({ code }) => code);

test.each(MOMENTS)("a bad row that arrives $when stops a new constraint", async ({ race }) => {
  const project = await seeded(plain, rows);
  const report = await race(project, { constraints: { ok: "qty > 0" } }, () =>
    insert(project, [{ id: 2, qty: -1 }]),
  );
  expect(codes(report)).toEqual(["constraint-violated"]);
  expect((await project.snapshot("t")).metadata.configuration).toEqual({});
});

test.each(MOMENTS)("rows that come and go $when come and go in a rewrite too", async ({ race }) => {
  const project = await seeded(plain, rows);
  const report = await race(project, { columns: [id, column("qty", "string")] }, async () => {
    await insert(project, [{ id: 2, qty: 4 }]);
    await deleteWhere(project, "id = 1");
  });
  expect(report.ok).toBe(true);
  expect(await project.rows("t")).toEqual([{ id: 2, qty: "4" }]);
});

test.each(MOMENTS)(
  "the first rows of an empty table, arriving $when, stop a hazard that the plan did not show",
  async ({ race }) => {
    const project = await seeded(plain, []);
    const report = await race(project, { columns: [id, column("n", "int", { renamedFrom: "qty" })] }, () =>
      insert(project, rows),
    );
    expect(errorsOf(report)).toMatchObject([
      { code: "stale-plan", message: expect.stringContaining("upgrades-protocol") },
    ]);
    expect(await project.rows("t")).toEqual(rows);
  },
);

test.each(MOMENTS)("a change that someone else makes $when leaves nothing to do", async ({ race }) => {
  const project = await seeded({ ...plain, properties: MAPPED }, rows);
  const after = { columns: [id, qty, column("note", "string")] };
  const report = await race(project, after, () => evolve(project, after));
  expect(report.steps).toMatchObject([{ status: "unchanged" }]);
  expect(await project.version("t")).toBe(2);
});

test.each(MOMENTS)("a property that someone else sets $when survives", async ({ race }) => {
  const project = await seeded(plain, rows);
  await race(project, { properties: { mine: "1" } }, () => evolve(project, { properties: { theirs: "2" } }));
  expect((await project.snapshot("t")).metadata.configuration).toEqual({ mine: "1", theirs: "2" });
});

test.each(MOMENTS)("a table that someone else creates and loads $when is kept", async ({ race }) => {
  const project = localProject();
  const report = await race(project, plain, async () => {
    await evolve(project, plain);
    await insert(project, rows);
  });
  expect(report.steps).toMatchObject([{ status: "unchanged" }]);
  expect(await project.rows("t")).toEqual(rows);
});

test("a column that appears after the plan is not dropped unseen", async () => {
  const project = await seeded({ columns: [id, qty, column("a", "int")], properties: MAPPED }, rows);
  const report = await applyAfter(project, { dropColumns: ["a", "b"] }, () =>
    evolve(project, { columns: [id, qty, column("a", "int"), column("b", "int")] }),
  );
  expect(codes(report)).toEqual(["stale-plan"]);
});

test("files that appear in the folder after the plan stop the creation", async () => {
  const project = localProject();
  const report = await applyAfter(project, plain, () => project.write({ "lake/t/notes.txt": "mine" }));
  expect(codes(report)).toEqual(["folder-not-empty"]);
});

test("a table that is removed after the plan is not made again", async () => {
  const project = await seeded(plain, rows);
  const report = await applyAfter(project, { ...plain, description: "x" }, () => project.remove("lake/t"));
  expect(codes(report)).toEqual(["stale-plan"]);
});

test.each(MOMENTS)(
  "a row deleted $when stays deleted when deletion vectors are dropped",
  async ({ race }) => {
    const many = (...ids: number[]) => ids.map((id) => ({ id, qty: 1 }));
    const project = await seeded(
      { ...plain, properties: { "delta.enableDeletionVectors": true } },
      many(1, 2, 3),
    );
    await insert(project, many(4, 5, 6));
    await deleteWhere(project, "id = 1");
    const report = await race(project, { dropFeatures: ["deletionVectors"] }, () =>
      deleteWhere(project, "id = 4"),
    );
    expect(report.ok).toBe(true);
    expect((await (await project.snapshot("t")).files()).filter((file) => file.deletionVector)).toEqual([]);
    expect(await project.rows("t")).toEqual(many(2, 3, 5, 6));
  },
);
