import { readdirSync, renameSync, symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { DAY } from "../../../src/core/duration.js";
import { commit } from "../../../src/delta/commit/commit.js";
import { DeltaTable } from "../../../src/index.js";
import { columns, job, localProject, table } from "../../support/project.js";

const events = (retention, keys = {}) =>
  table("events", { columns: columns({ id: "long" }), retention, allow: ["shortens-retention"], ...keys });
const replace = (id) => job("load", { target: "events", mode: "overwrite", source: { rows: [{ id }] } });
const NONE = { timeTravel: "0 hours", vacuum: true };

const dataFiles = (project) =>
  readdirSync(project.location("events"), { recursive: true }).filter((path) =>
    /^[^_.].*\.parquet$/.test(path),
  );

function age(project, days: number) {
  const time = new Date(Date.now() - days * DAY);
  const folder = project.location("events");
  for (const path of readdirSync(folder, { recursive: true })) utimesSync(join(folder, path), time, time);
}

function travel(days: number) {
  vi.setSystemTime(Date.now() + days * DAY);
}

afterEach(() => vi.useRealTimers());

/** Versions 1, 2 and 3 hold ids 1, 2 and 3. */
async function overwrittenTwice(keys = {}) {
  const project = localProject();
  for (const id of [1, 2, 3]) await project.declare(events(undefined, keys), replace(id)).settle();
  return project;
}

test("V3: with no retention the superseded files go, the live one stays, and the report matches", async () => {
  const project = await overwrittenTwice();
  const before = dataFiles(project);
  const planned = (await project.declare(events(NONE), replace(3)).plan()).steps[1];
  expect(planned).toMatchObject({
    action: "vacuum",
    oldestReadableVersion: 3,
    hazards: [{ code: "deletes-files" }],
  });
  expect(dataFiles(project)).toEqual(before);

  const applied = (await project.settle())[1];
  expect(applied.files).toEqual(planned.files);
  expect([...applied.files, ...dataFiles(project)].sort()).toEqual(before.sort());
  expect(applied.files).toHaveLength(2);
  expect(await project.rows("events", 3)).toEqual([{ id: 3 }]);
  await expect(project.rows("events", 2)).rejects.toThrow(/missing|gone|no file/i);
});

test("with no retention, one apply that replaces files also settles", async () => {
  const project = await overwrittenTwice();
  await project.declare(events(NONE), replace(4)).settle();
  expect(dataFiles(project)).toHaveLength(1);
});

test("files stay until their retention has passed, whatever --as-of says", async () => {
  const project = await overwrittenTwice();
  project.declare(events({ vacuum: true }), replace(3));
  await project.expectSettled({ asOf: Date.now() + 100 * DAY });
  vi.useFakeTimers({ toFake: ["Date"] });
  travel(6);
  await project.expectSettled();
  travel(2);
  expect(await project.settle()).toMatchObject([{ action: "vacuum", oldestReadableVersion: 3 }]);
});

test("a longer retention protects files whose tombstones a checkpoint has already dropped", async () => {
  const keys = { properties: { "delta.checkpointInterval": 1 } };
  const project = localProject();
  await project.declare(events({ timeTravel: "0 hours" }, keys), replace(1)).settle();
  age(project, 60);
  for (const id of [2, 3])
    await project.declare(events({ timeTravel: "0 hours" }, keys), replace(id)).settle();
  await project.declare(events({ timeTravel: "30 days", vacuum: true }, keys), replace(3)).settle();
  expect(await project.rows("events", 1)).toEqual([{ id: 1 }]);
});

test("V2: a file that no commit names is kept for a day", async () => {
  const project = await overwrittenTwice();
  await project.write({ "lake/events/pending.parquet": "x" }).declare(events(NONE), replace(3)).settle();
  expect(project.exists("lake/events/pending.parquet")).toBe(true);
  age(project, 2);
  expect(await project.settle()).toMatchObject([{ files: ["pending.parquet"] }]);
});

test("hidden files, other tables and linked folders are never touched", async () => {
  const project = await overwrittenTwice();
  const others = [
    "_notes/a",
    ".keep",
    "x/_SUCCESS",
    "inner/_delta_log/00000000000000000000.json",
    "inner/p=1/a.parquet",
  ];
  project.write({
    ...Object.fromEntries(others.map((path) => [`lake/events/${path}`, "x"])),
    "outside/a.parquet": "x",
  });
  symlinkSync(join(project.folder, "outside"), join(project.location("events"), "link"));
  age(project, 30);
  await project.declare(events(NONE), replace(3)).settle();
  expect([...others, "link/a.parquet"].filter((path) => !project.exists(`lake/events/${path}`))).toEqual([]);
});

test("what a killed rewrite on Spark has left is no other table, and goes once it is old", async () => {
  const project = await overwrittenTwice();
  const left = (folder) => [`${folder}/_delta_log/00000000000000000000.json`, `${folder}/a.parquet`];
  const [old, fresh] = [1, 2].map(() => left(`lake/events/rewrite-${crypto.randomUUID()}`));
  project.write(Object.fromEntries(old.map((path) => [path, "x"])));
  age(project, 30);
  project.write(Object.fromEntries(fresh.map((path) => [path, "x"])));
  await project.declare(events(NONE), replace(3)).settle();
  expect([...old, ...fresh].filter((path) => project.exists(path))).toEqual(fresh);
});

test("a live file that the log names by another path to the same folder is kept", async () => {
  const project = await overwrittenTwice();
  symlinkSync(project.location("events"), join(project.folder, "mount"));
  const snapshot = await project.snapshot("events");
  const [file] = await snapshot.files();
  renameSync(join(snapshot.location, file.path), join(snapshot.location, "live.parquet"));
  const actions = [
    { remove: file },
    { add: { ...file, path: `file://${project.folder}/mount/live.parquet` } },
  ];
  await commit(project.store, {
    location: snapshot.location,
    snapshot,
    actions,
    operation: { name: "WRITE" },
  });
  age(project, 30);
  await project.declare(events(NONE), replace(3)).settle();
  expect(await project.rows("events")).toEqual([{ id: 3 }]);
});

test("a live deletion vector is kept, and the one that it replaced goes", async () => {
  const withVectors = events(NONE, { properties: { "delta.enableDeletionVectors": true } });
  const load = job("a", {
    target: "events",
    mode: "overwrite",
    source: { rows: [1, 2, 3].map((id) => ({ id })) },
  });
  const purge = (id) =>
    job(`purge-${id}`, { target: "events", mode: "delete", delete: { where: `id = ${id}` } });
  const project = localProject();
  await project.declare(withVectors, load, purge(1), purge(2)).settle();
  expect(
    readdirSync(project.location("events"), { recursive: true }).filter((path) => path.endsWith(".bin")),
  ).toHaveLength(1);
  expect(await project.rows("events")).toEqual([{ id: 3 }]);
});

test("apply deletes only listed files that are still dead", async () => {
  const project = await overwrittenTwice();
  await project.declare(events({ timeTravel: "0 hours" }), replace(3)).settle();
  const prepared = await project.declare(events(NONE), replace(3)).prepare();
  const [revived, dead] = prepared.plan.steps[0].files;

  const snapshot = await project.snapshot("events");
  const [live] = await snapshot.files();
  const actions = [{ remove: live }, { add: { ...live, path: revived, stats: undefined } }];
  await commit(project.store, {
    location: snapshot.location,
    snapshot,
    actions,
    operation: { name: "WRITE" },
  });
  expect((await project.finish(prepared)).steps).toMatchObject([{ status: "applied", files: [dead] }]);
  expect(dataFiles(project).sort()).toEqual([revived, live.path].sort());
});

test("a longer retention counts as soon as it is declared, even with --only maintenance", async () => {
  const project = await overwrittenTwice();
  travel(10);
  await project.declare(events({ timeTravel: "30 days", vacuum: true })).apply({ only: ["maintenance"] });
  expect(await project.rows("events", 1)).toEqual([{ id: 1 }]);
  const named = await DeltaTable.forName("events", { project: project.folder });
  expect((await named.vacuum()).files).toEqual([]);
  const unnamed = await DeltaTable.forPath(named.location);
  expect((await unnamed.vacuum(undefined, { dryRun: true })).files).toHaveLength(2);
});
