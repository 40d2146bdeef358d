import { expect, test, vi } from "vitest";
import { writeCheckpoint } from "../../../src/delta/checkpoint.js";
import { commit } from "../../../src/delta/commit/commit.js";
import { FaultyStore } from "../../support/faulty-store.js";
import { columns, job, localProject, table } from "../../support/project.js";
import {
  actionsOf,
  codesOf,
  commitOf,
  csv,
  foreignCommit,
  ids,
  idsIn,
  load,
  prepareRollback,
  restore,
  rollback,
  twoLoads,
} from "./support.js";

const follow = job("follow", { target: "silver", mode: "append", source: { table: "bronze" } });
const PIPELINE = [ids("bronze"), ids("silver"), ids("idle"), load("bronze"), follow];

async function pipeline() {
  const project = localProject().declare(...PIPELINE);
  await project.write({ "in/a.csv": csv(1, 2) }).settle();
  await project.write({ "in/b.csv": csv(-1) }).settle();
  return project;
}

test("a pipeline goes back, readers first, and then loads the corrected input once", async () => {
  const project = await pipeline();
  const { steps, ok } = await rollback(project);
  expect(ok).toBe(true);
  expect(steps).toMatchObject([
    { table: "silver", toVersion: 1, version: 3, rows: { deleted: 1 }, jobs: ["follow"] },
    { table: "bronze", toVersion: 1, version: 3, rows: { deleted: 1 }, jobs: ["load-bronze"] },
  ]);
  expect((await commitOf(project, "bronze", 3)).info.operation).toBe("RESTORE");
  await project.remove("in/b.csv").expectSettled();
  await project.write({ "in/b.csv": csv(3) }).settle();
  expect([await idsIn(project, "bronze"), await idsIn(project, "silver")]).toEqual([
    [1, 2, 3],
    [1, 2, 3],
  ]);
});

test("a second rollback does nothing, and the next apply can be rolled back in turn", async () => {
  const project = await twoLoads();
  await rollback(project);
  expect(await rollback(project)).toMatchObject({
    ok: true,
    steps: [],
    diagnostics: [{ code: "nothing-to-undo" }],
  });
  expect([await project.version("t"), await idsIn(project, "t")]).toEqual([3, [1, 2]]);
  await project.settle();
  expect((await rollback(project)).steps).toMatchObject([{ toVersion: 3 }]);
});

test("a rewrite, a dropped column, properties and constraints all go back", async () => {
  const before = table("t", { columns: columns({ id: "long", code: "long", fax: "string" }) });
  const seed = job("seed", { target: "t", mode: "append", source: { rows: [{ id: 1, code: 7, fax: "x" }] } });
  const project = localProject();
  await project.declare(before, seed).settle();
  const after = table("t", {
    columns: columns({ id: "long", code: "string" }),
    dropColumns: ["fax"],
    partitionBy: ["code"],
    constraints: { positive: "id > 0" },
    properties: { owner: "me" },
    allow: ["rewrites-data", "upgrades-protocol"],
  });
  await project.declare(after, seed).settle();
  const { protocol } = await project.snapshot("t");
  expect(codesOf(await rollback(project))).toEqual([]);
  expect(await project.rows("t")).toEqual([{ id: 1, code: 7, fax: "x" }]);
  const { metadata, protocol: kept } = await project.snapshot("t");
  expect([metadata.configuration, metadata.partitionColumns, kept]).toEqual([{}, [], protocol]);
  await project.declare(before, seed).expectSettled();
});

test("a table that the apply created stays, empty, and its job has never run", async () => {
  const project = localProject().declare(ids("t"), ids("bare"), load("t"));
  await project.write({ "in/a.csv": csv(1) }).settle();
  const { steps, diagnostics } = await rollback(project);
  expect([actionsOf(steps), diagnostics.map(({ code }) => code)]).toEqual([
    ["rollback t"],
    ["table-stays", "table-stays"],
  ]);
  expect([await idsIn(project, "t"), await project.version("bare")]).toEqual([[], 0]);
  expect(await project.settle()).toMatchObject([{ reason: "first run" }]);
});

test("a restore is rolled back like any job", async () => {
  const project = (await twoLoads()).declare(ids("t"), restore("t", { version: 1 }));
  await project.settle();
  await rollback(project);
  expect(await idsIn(project, "t")).toEqual([1, 2, 3]);
  expect(actionsOf((await project.plan()).steps)).toEqual(["restore t"]);
  await project.declare(ids("t"), load("t")).expectSettled();
});

test("someone else's write to one table blocks the whole rollback, also when it comes after the plan", async () => {
  const project = await pipeline();
  const early = await prepareRollback(project);
  await foreignCommit(project, "silver");
  expect(codesOf(await rollback(project))).toEqual(["written-since"]);
  expect(codesOf(await project.finish(early))).toEqual(["written-since"]);
  expect([await project.version("bronze"), await project.version("silver")]).toEqual([2, 3]);
});

test("so does a write between two commits of the apply", async () => {
  const project = await twoLoads();
  project.write({ "in/c.csv": csv(4) }).declare(ids("t", { description: "d" }), load("t"));
  const prepared = await project.prepare();
  const putIfAbsent = project.store.putIfAbsent.bind(project.store);
  vi.spyOn(project.store, "putIfAbsent").mockImplementationOnce(async (...args) => {
    const outcome = await putIfAbsent(...args);
    await foreignCommit(project, "t");
    return outcome;
  });
  const { ok, steps } = await project.finish(prepared);
  expect({ ok, versions: steps.map(({ version }) => version) }).toEqual({ ok: true, versions: [3, 5] });
  expect(codesOf(await rollback(project))).toEqual(["written-since"]);
});

test("upkeep is passed over, but vacuumed files block", async () => {
  const project = await twoLoads();
  await project.declare(ids("t", { optimize: true }), load("t")).settle();
  await foreignCommit(project, "t", "VACUUM END", []);
  const vacuumed = project.copy();
  expect((await rollback(project)).steps).toMatchObject([
    { toVersion: 1, rows: { inserted: 0, deleted: 1 } },
  ]);
  expect(await idsIn(project, "t")).toEqual([1, 2]);
  vacuumed.remove(`lake/t/${(await commitOf(vacuumed, "t", 1)).adds[0].path}`);
  expect(codesOf(await rollback(vacuumed))).toEqual(["files-vacuumed"]);
});

test("going back to a shorter retention needs approval", async () => {
  const project = await twoLoads();
  await project.declare(ids("t", { retention: { timeTravel: "90 days" } })).settle();
  expect((await rollback(project)).steps).toMatchObject([
    { blocked: true, hazards: [{ code: "shortens-retention" }] },
  ]);
  expect((await rollback(project, { approvals: [{ code: "shortens-retention" }] })).ok).toBe(true);
});

test("killed at any write, or run twice at once, it undoes each table once", async () => {
  const start = (await pipeline()).remove("in/b.csv");
  const expectUndone = async (project) => {
    expect([await project.version("bronze"), await project.version("silver")]).toEqual([3, 3]);
    await project.expectSettled();
  };
  const raced = start.copy();
  expect((await Promise.all([rollback(raced), rollback(raced)])).map(codesOf)).toEqual([[], []]);
  await expectUndone(raced);
  const matches = ({ method }) => method.startsWith("put");
  for (let call = 1; ; call++) {
    const project = start.copy();
    const store = new FaultyStore(project.store, { call, when: "after", matches, permanent: true });
    await rollback(project, { store });
    if (!store.struck) return expect(call).toBeGreaterThan(6);
    expect(codesOf(await rollback(project))).toEqual([]);
    await expectUndone(project);
  }
});

test("symlink manifests go back too, also after a crash that came before them", async () => {
  const project = await twoLoads({ symlinkManifest: true });
  const prepared = await prepareRollback(project);
  expect(actionsOf(prepared.plan.steps)).toEqual(["rollback t", "generate t"]);
  await project.finish({ ...prepared, tasks: prepared.tasks.slice(0, 1) });
  expect(actionsOf((await rollback(project)).steps)).toEqual(["generate t"]);
  await project.remove("in/b.csv").expectSettled();
});

test("a table whose log no longer reaches the apply is named in a warning", async () => {
  const project = await pipeline();
  const before = await project.snapshot("silver");
  await commit(project.store, {
    location: before.location,
    snapshot: before,
    actions: [],
    operation: { name: "OPTIMIZE" },
  });
  await writeCheckpoint(project.store, await project.snapshot("silver"));
  for (const version of [0, 1, 2])
    project.remove(`lake/silver/_delta_log/0000000000000000000${version}.json`);
  expect(await rollback(project)).toMatchObject({
    steps: [{ table: "bronze" }],
    diagnostics: [
      { severity: "warning", code: "history-expired", message: expect.stringContaining("silver") },
    ],
  });
});
