import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { commit } from "../../../src/delta/commit/commit.js";
import { readHistory } from "../../../src/delta/history.js";
import { restoreTable } from "../../../src/operations/restore/restore-table.js";
import { withoutUndone } from "../../../src/operations/restore/undone-commits.js";
import { FaultyStore } from "../../support/faulty-store.js";
import { columns, job, localProject, table } from "../../support/project.js";
import {
  actionsOf,
  codesOf,
  commitOf,
  csv,
  filesIn,
  foreignCommit,
  ids,
  idsIn,
  load,
  restore,
  twoLoads,
  VECTORS,
} from "./support.js";

const drop = (where) => job("drop", { target: "t", mode: "delete", delete: { where } });

test("a restore runs once, under Spark's name, and takes a job's progress back with the rows", async () => {
  const project = await twoLoads();
  project.remove("in/b.csv").declare(ids("t"), load("t"), restore("t", { version: 1 }));
  const { steps } = await project.plan();
  expect(await project.version("t")).toBe(2);
  expect(steps).toMatchObject([
    { action: "restore", source: "version 1", rows: { inserted: 0, deleted: 1 } },
  ]);
  expect(await project.settle()).toMatchObject(steps);
  expect(await idsIn(project, "t")).toEqual([1, 2]);
  expect((await commitOf(project, "t", 3)).info).toMatchObject({
    operation: "RESTORE",
    operationParameters: { version: "1" },
    operationMetrics: { numRemovedFiles: "1", numRestoredFiles: "0", numOfFilesAfterRestore: "1" },
  });
  await project.write({ "in/b.csv": csv(3, 4) }).settle();
  expect(await idsIn(project, "t")).toEqual([1, 2, 3, 4]);
  await project.declare(ids("t"), load("t"), restore("t", { version: 0 })).expectRefused("job-edited", "t");
});

test("a job that had not yet run comes out as never run, and runs in the same apply", async () => {
  const project = await twoLoads();
  const steps = await project.declare(ids("t"), load("t"), restore("t", { version: 0 })).settle();
  expect(steps).toMatchObject([{ rows: { deleted: 3 } }, { reason: "first run", rows: { inserted: 3 } }]);
  expect(await idsIn(project, "t")).toEqual([1, 2, 3]);
});

test("a job that was undone and removed casts no doubt on a new one", async () => {
  const project = await twoLoads();
  await project.declare(ids("t"), restore("t", { version: 0 })).settle();
  const seed = job("seed", { target: "t", mode: "overwrite", source: { rows: [{ id: 9 }] } });
  await project.declare(ids("t"), restore("t", { version: 0 }), seed).settle();
  await project.declare(ids("t"), restore("t", { version: 0 }), seed, load("t", { name: "anew" })).settle();
  expect(await idsIn(project, "t")).toEqual([1, 2, 3, 9]);
});

test("V5: rows that a deletion vector hid come back, though the file's path never changed", async () => {
  const t = ids("t", { properties: VECTORS });
  const project = localProject().write({ "in/a.csv": csv(1, 2, 3) });
  await project.declare(t, load("t")).settle();
  await project.declare(t, load("t"), drop("id = 3")).settle();
  const [step] = await project.declare(t, load("t"), restore("t", { version: 1 })).settle();
  expect(step.rows).toEqual({ inserted: 1, updated: 0, deleted: 0 });
  expect(await idsIn(project, "t")).toEqual([1, 2, 3]);
  const { adds, removes } = await commitOf(project, "t", 3);
  expect(removes).toMatchObject([{ path: adds[0].path, deletionVector: { cardinality: 1 } }]);

  rmSync(
    join(
      project.location("t"),
      filesIn(project.location("t")).find((path) => path.endsWith(".bin")),
    ),
  );
  const refusal = restoreTable(project.store, project.location("t"), { version: 2 });
  await expect(refusal).rejects.toMatchObject({
    code: "files-vacuumed",
    message: expect.stringContaining("deletion_vector"),
  });
});

test("L6: a legacy protocol stays as it is, and gains no feature lists", async () => {
  const project = await twoLoads();
  await restoreTable(project.store, project.location("t"), { version: 1 });
  expect((await commitOf(project, "t", 3)).protocols).toEqual([]);
  expect((await project.snapshot("t")).protocol).toEqual({ minReaderVersion: 1, minWriterVersion: 2 });
});

test("rows that only moved to another file are not counted", async () => {
  const project = localProject().write({ "in/a.csv": csv(1, 2, 2, 3, 4) });
  await project.declare(ids("t"), load("t")).settle();
  const change = job("change", {
    target: "t",
    mode: "update",
    update: { set: { id: "2" }, where: "id = 4" },
  });
  await project.declare(ids("t"), load("t"), change).settle();
  project.declare(ids("t"), load("t"), restore("t", { version: 1 }));
  expect((await project.plan()).steps[0].rows).toEqual({ inserted: 1, updated: 0, deleted: 1 });
  expect((await project.plan({ preview: false })).steps[0].rows).toBeNull();
  project.declare(ids("t"), load("t"), restore("t", { version: 1 }, { guards: { maxDeleted: 0 } }));
  await project.expectRefused("guard-failed", "t");
  await project.expectRefused("guard-failed", "t", { preview: false });
});

test("the manifest is applied on top, and no protocol or watermark goes back", async () => {
  const seq = { name: "seq", type: "long", identity: { generated: "always" } };
  const properties = { "delta.columnMapping.mode": "name", "delta.enableRowTracking": "true" };
  const before = table("t", { columns: [...columns({ id: "long" }), seq], properties });
  const after = {
    ...before,
    columns: [...before.columns, { name: "note", type: "string" }],
    allow: ["upgrades-protocol"],
    features: ["deletionVectors"],
  };
  const project = localProject();
  await project
    .write({ "in/a.csv": csv(1) })
    .declare(before, load("t"))
    .settle();
  await project
    .write({ "in/b.csv": csv(2) })
    .declare(after, load("t"))
    .settle();
  const steps = await project.declare(after, load("t"), restore("t", { version: 1 })).settle();
  expect(actionsOf(steps)).toEqual(["restore t", "alter t", "append t"]);
  expect(steps[0].hazards.map(({ code }) => code)).toContain("drops-column");
  expect(await project.rows("t")).toEqual([
    { id: 1, seq: 1, note: null },
    { id: 2, seq: 3, note: null },
  ]);
  const snapshot = await project.snapshot("t");
  expect(snapshot.schema.fields[2].metadata["delta.columnMapping.id"]).toBe(4);
  expect((await snapshot.files()).map((file) => file.baseRowId).sort()).toEqual([0, 2]);
  expect((await commitOf(project, "t", 4)).protocols).toEqual([]);
});

test("a restore by time, and one that recovers from a lost file", async () => {
  const project = await twoLoads();
  const history = [];
  for await (const entry of readHistory(project.store, await project.snapshot("t"))) history.push(entry);
  project.remove(`lake/t/${(await commitOf(project, "t", 2)).adds[0].path}`);
  const timestamp = new Date(history[1].timestamp).toISOString();
  await project.declare(ids("t"), restore("t", { timestamp })).settle();
  expect(await idsIn(project, "t")).toEqual([1, 2]);
});

test("a later restore leaves an earlier one done", async () => {
  const project = await twoLoads();
  await project.declare(ids("t"), restore("t", { version: 1 })).settle();
  const redo = restore("t", { version: 2 }, { name: "redo" });
  await project.declare(ids("t"), restore("t", { version: 1 }), redo).settle();
  expect(await idsIn(project, "t")).toEqual([1, 2, 3]);
});

test("what cannot be restored blocks the plan", async () => {
  const project = await twoLoads();
  const refused = (code, ...jobs) => project.declare(ids("t"), ids("new"), ...jobs).expectRefused(code, "t");
  await refused("version-out-of-range", restore("t", { version: 9 }));
  await refused(
    "several-restores",
    restore("t", { version: 1 }),
    restore("t", { version: 0 }, { name: "too" }),
  );
  await refused("restore-order", load("t"), restore("t", { version: 1 }, { dependsOn: ["load-t"] }));
  await refused("nothing-to-restore", restore("new", { version: 0 }));
  await foreignCommit(project, "t");
  await foreignCommit(project, "t", "VACUUM START", []);
  await refused("vacuum-running", restore("t", { version: 2 }));
  project.remove(`lake/t/${(await commitOf(project, "t", 3)).removes[0].path}`);
  await foreignCommit(project, "t", "VACUUM END", []);
  await refused("files-vacuumed", restore("t", { version: 2 }));

  const protectedTable = ids("t", { properties: { "delta.appendOnly": "true" } });
  await project.declare(protectedTable).settle();
  await project.declare(protectedTable, restore("t", { version: 0 })).expectRefused("append-only", "t");
});

test("startFrom: now counts a restore as done, even on a new table", async () => {
  const steps = await localProject()
    .declare(ids("t"), restore("t", { version: 7 }, { startFrom: "now" }))
    .settle();
  expect(steps).toMatchObject([{ action: "create" }, { action: "restore", rows: { deleted: 0 } }]);
});

test("a restore waits for the jobs that it depends on", async () => {
  const project = await twoLoads();
  const undo = restore("t", { version: 1 }, { dependsOn: ["load-z"] });
  const steps = await project.declare(ids("t"), ids("z"), load("t"), load("z"), undo).settle();
  expect(actionsOf(steps)).toEqual(["create z", "append z", "restore t", "append t"]);
});

test("a write between plan and apply is not undone unseen, and two applies restore once", async () => {
  const project = (await twoLoads()).declare(ids("t"), restore("t", { version: 1 }));
  const stale = await project.prepare();
  await foreignCommit(project, "t");
  expect(codesOf(await project.finish(stale))).toEqual(["stale-plan"]);
  const plans = [await project.prepare(), await project.prepare()];
  const reports = await Promise.all(plans.map((plan) => project.finish(plan)));
  expect(reports.map(({ steps }) => steps[0].status).sort()).toEqual(["applied", "unchanged"]);
  expect(await project.version("t")).toBe(4);
});

test("a doubt about a job is carried too", async () => {
  const project = await twoLoads();
  await foreignCommit(project, "t", "RESTORE");
  await restoreTable(project.store, project.location("t"), { version: 3 });
  await project.expectRefused("target-restored", "t");
  await project.settle({ resume: ["load-t"] });
  project.remove("lake/t/_deltaform");
  await restoreTable(project.store, project.location("t"), { version: 2 });
  await project.expectRefused("missing-record", "t");
});

test("a sync still sees someone else's change that a restore brings back", async () => {
  const sync = job("sync", {
    target: "t",
    mode: "sync",
    sync: { keys: ["id"] },
    source: { rows: [{ id: 1 }] },
  });
  const project = localProject().declare(ids("t"), sync);
  await project.settle();
  await foreignCommit(project, "t");
  await project.settle();
  await restoreTable(project.store, project.location("t"), { version: 2 });
  await project.settle();
  expect(await idsIn(project, "t")).toEqual([1]);
});

test("killed at any write, a restore happens once", async () => {
  const start = (await twoLoads())
    .declare(ids("t"), load("t"), restore("t", { version: 1 }))
    .remove("in/b.csv");
  const matches = ({ method }) => method.startsWith("put");
  for (let call = 1; ; call++) {
    const project = start.copy();
    const store = new FaultyStore(project.store, { call, when: "after", matches, permanent: true });
    await project.apply({ store });
    if (!store.struck) return expect(call).toBeGreaterThan(3);
    await project.settle();
    expect([await project.version("t"), await idsIn(project, "t")]).toEqual([3, [1, 2]]);
  }
});

test.each([
  { seen: 3, restores: { 5: 3 }, standing: [6] },
  { seen: 3, restores: { 6: 4 }, standing: [4] },
  { seen: 3, restores: { 5: 3, 6: 4 }, standing: [4] },
  { seen: 3, restores: { 5: 2 }, standing: [4, 5, 6] },
])("a reader at $seen has $standing to read after the restores $restores", ({ seen, restores, standing }) => {
  const commits = [4, 5, 6].map((version) => ({ version, restoredVersion: restores[version] }));
  expect(withoutUndone(commits, seen).map(({ version }) => version)).toEqual(standing);
});

test.each([
  { first: restore("t", { version: 2 }), name: "t" },
  { first: table("copy", { from: { clone: "t", version: 2, shallow: true } }), name: "copy" },
])(
  "a vacuum in the same apply neither lists nor deletes the old files that $name gets",
  async ({ first, name }) => {
    const project = await twoLoads();
    await project.declare(ids("t"), drop("id > 0")).settle();
    const forgetful = ids("t", {
      retention: { timeTravel: "0 days", vacuum: true },
      allow: ["shortens-retention"],
    });
    const dataFiles = ({ steps }) =>
      steps.flatMap((step) => step.files ?? []).filter((path) => !path.startsWith("_"));
    expect(dataFiles(await project.declare(forgetful).plan())).toHaveLength(2);
    expect(dataFiles(await project.declare(forgetful, first).plan())).toEqual([]);
    await project.settle();
    expect(await idsIn(project, name)).toEqual([1, 2, 3]);
  },
);

test("expired rows that someone else's restore brings back are not archived twice", async () => {
  const events = (keys = {}) => table("t", { columns: columns({ id: "long", day: "date" }), ...keys });
  const rest = [
    job("load", { target: "t", mode: "append", source: { rows: [{ id: 1, day: "2001-01-01" }] } }),
    table("archive"),
    job("keep", { target: "archive", mode: "append", source: { table: "t" } }),
  ];
  const retention = { rows: { column: "day", keep: "1 day" } };
  const project = localProject();
  await project.declare(events({ retention }), ...rest).settle();
  const { adds } = await commitOf(project, "t", 1);
  const snapshot = await project.snapshot("t");
  const actions = adds.map((add) => ({ add }));
  await commit(project.store, {
    location: snapshot.location,
    snapshot,
    actions,
    operation: { name: "RESTORE" },
  });
  project.declare(events(), ...rest.slice(1));
  expect((await project.expectRefused("source-rows-changed", "archive")).fix).toMatch(/startFrom: now/);
});
