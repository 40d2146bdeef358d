// Vacuum of the log and of run records, and what the rest of a project holds back.
import { expect, test } from "vitest";
import { DAY } from "../../../src/core/duration.js";
import { commit } from "../../../src/delta/commit/commit.js";
import { loadSnapshot } from "../../../src/delta/snapshot.js";
import { RunLog } from "../../../src/operations/runs/run-log.js";
import { vacuumTable } from "../../../src/operations/vacuum/vacuum.js";
import { append, overwrite } from "../../engine/write/tables.js";
import { columns, job, localProject, table } from "../../support/project.js";
import {
  actionsOf,
  controlledClock,
  filesOnDisk,
  lastCommit,
  outsider,
  planWithoutEngine,
} from "./support.js";

const WEEK = { timeTravel: "7 days", vacuum: true };
const CHECKPOINTS = { "delta.checkpointInterval": 1 };
const ID = columns({ id: "long" });
const events = (keys = {}) =>
  table("events", { columns: ID, retention: WEEK, properties: CHECKPOINTS, ...keys });
const replace = (id) => job("load", { target: "events", mode: "overwrite", source: { rows: [{ id }] } });
const ids = async (project, name, version?) => (await project.rows(name, version)).map(({ id }) => id);
const runFiles = (project) =>
  filesOnDisk(project, "events", /^_deltaform.*\.(json|pin)$/).map((path) =>
    path.replace(/.*\/(\d+).*\./, "$1."),
  );

function started() {
  const project = localProject();
  return { project, clock: controlledClock(project) };
}

/** Versions 1, 2 and 3 hold ids 1, 2 and 3; the first two were made ten days ago. */
async function withOldVersions(keys = {}) {
  const { project, clock } = started();
  for (const id of [1, 2]) await project.declare(events(keys), replace(id)).settle();
  clock.pass(10);
  await project.declare(events(keys), replace(3)).apply({ only: ["jobs"] });
  return { project, clock };
}

test("V1: without a checkpoint no log goes, however old", async () => {
  const { project } = await withOldVersions({ properties: {} });
  expect(await project.settle()).toMatchObject([{ logFiles: 0, recordFiles: 0, oldestReadableVersion: 2 }]);
  expect(filesOnDisk(project, "events", /^_delta_log\/0+[0-3]\.json$/)).toHaveLength(4);
  expect(await ids(project, "events", 2)).toEqual([2]);
});

test("expired log goes with the records that only it names, and the plan lists every file", async () => {
  const { project } = await withOldVersions();
  const underWay = filesOnDisk(project, "events", /3\.pin$/)[0].replace("3.pin", "4.racing.json");
  project.write({ [`lake/events/${underWay}`]: "{}" });
  const everything = () => filesOnDisk(project, "events", /\.\w+$/);
  const before = everything();
  const [planned] = await planWithoutEngine(project, "events");
  expect(planned).toMatchObject({ logFiles: 5, recordFiles: 2, oldestReadableVersion: 2 });

  expect(await project.settle()).toMatchObject([{ files: planned.files }]);
  expect(before.filter((path) => !everything().includes(path))).toEqual(planned.files.toSorted());
  expect(runFiles(project)).toEqual(["2.json", "2.pin", "3.json", "3.pin", "4.json"]);
  expect(await ids(project, "events", 2)).toEqual([2]);
  await expect(project.rows("events", 1)).rejects.toMatchObject({ code: "version-out-of-range" });
  expect(await planWithoutEngine(project, "events")).toEqual([]);
});

test("the oldest readable version is true of the log when no data file goes", async () => {
  const { project, clock } = started();
  await project.declare(events()).settle();
  const writer = await outsider(project, "events");
  for (const id of [1, 2]) await writer.run(append([{ id }]));
  clock.pass(10);
  expect(await project.settle()).toMatchObject([{ oldestReadableVersion: 2, version: undefined }]);
  expect(await ids(project, "events", 2)).toEqual([1, 2]);
});

test("delta.enableExpiredLogCleanup = false keeps the log", async () => {
  const { project } = await withOldVersions({
    properties: { ...CHECKPOINTS, "delta.enableExpiredLogCleanup": false },
  });
  expect(await project.settle()).toMatchObject([{ logFiles: 0 }]);
});

test("a run that was cut off before its pin is pinned before its commit leaves the log", async () => {
  const { project, clock } = started();
  await project.declare(events(), replace(1)).settle();
  await (await outsider(project, "events")).run(append([{ id: 2 }]));
  project.remove(`lake/events/${filesOnDisk(project, "events", /\.pin$/)[0]}`);
  clock.pass(10);
  const { garbage } = await vacuumTable(project.store, project.location("events"));
  expect(garbage.log.oldestVersion).toBe(2);
  const runs = new RunLog(project.store, await project.snapshot("events"));
  expect(await runs.lastRun("load")).toMatchObject({ tableVersion: 1 });
});

test("side files go with the last record that names them", async () => {
  const { project } = await withOldVersions();
  const named = [["a", "b"], ["b"], ["c"]];
  for (const [index, path] of filesOnDisk(project, "events", /^_deltaform.*\.json$/).entries()) {
    const location = `${project.location("events")}/${path}`;
    const record = JSON.parse(Buffer.from(await project.store.read(location)).toString());
    const files = named[index].map((name) => ({ path: `_deltaform/side/${name}.parquet`, size: 1 }));
    await project.store.put(
      location,
      Buffer.from(JSON.stringify({ ...record, sideFiles: { layout: "", files } })),
    );
  }
  for (const name of "abcd") project.write({ [`lake/events/_deltaform/side/${name}.parquet`]: "x" });
  await project.settle();
  expect(filesOnDisk(project, "events", /side\//).map((path) => path.at(-9))).toEqual(["b", "c", "d"]);
});

test("the log and files that an incremental reader has yet to read stay, with a warning, until it has", async () => {
  const { project, clock } = started();
  const reader = job("archive-events", { target: "archive", mode: "append", source: { table: "events" } });
  const declare = (keys) => project.declare(events(keys), table("archive", { columns: ID }), reader);
  await declare({}).settle();
  const writer = await outsider(project, "events");
  for (const id of [1, 2]) await writer.run(append([{ id }]));
  await declare({ optimize: true }).apply({ only: ["maintenance"] });
  clock.pass(10);

  const report = await project.apply({ only: ["maintenance"] });
  expect(report).toMatchObject({ steps: [], diagnostics: [{ severity: "warning", code: "history-held" }] });
  expect(await project.settle()).toMatchObject([
    { action: "append" },
    { action: "vacuum", oldestReadableVersion: 3 },
  ]);
  expect(await ids(project, "archive")).toEqual([1, 2]);
  expect(filesOnDisk(project, "events")).toHaveLength(1);
});

test("cutting the log wakes neither a sync nor a job that reads the table whole", async () => {
  const { project, clock } = started();
  const jobs = [
    job("sync", { target: "events", mode: "sync", sync: { keys: ["id"] }, source: { rows: [{ id: 1 }] } }),
    job("mirror-events", { target: "mirror", mode: "overwrite", source: { table: "events" } }),
  ];
  for (const description of ["a", "b", "c"]) {
    await project.declare(events({ description }), table("mirror", { columns: ID }), ...jobs).settle();
  }
  clock.pass(10);
  expect(await project.settle()).toMatchObject([{ action: "vacuum", oldestReadableVersion: 1 }]);
});

test("a version that a job's source names stays readable", async () => {
  const { project } = await withOldVersions();
  const pinned = job("copy-events", {
    target: "copy",
    mode: "overwrite",
    source: { table: "events", version: 1 },
  });
  await project.declare(events(), replace(3), table("copy", { columns: ID }), pinned).settle();
  expect(await ids(project, "events", 1)).toEqual([1]);
});

test("a shallow clone's files stay for as long as it retains a version with them, and are never its to delete", async () => {
  const { project, clock } = started();
  const clone = (retention) => table("clone", { columns: ID, retention });
  await project.declare(events(), replace(1), clone()).settle();
  const [file] = await (await project.snapshot("events")).files();
  const location = project.location("clone");
  const actions = [{ add: { ...file, path: `file://${project.location("events")}/${file.path}` } }];
  const snapshot = await loadSnapshot(project.store, location);
  await commit(project.store, { location, snapshot, actions, operation: { name: "CLONE" } });
  await project.declare(events(), replace(2), clone()).settle();
  clock.pass(10);
  await project.settle();
  expect(await ids(project, "clone")).toEqual([1]);

  await (await outsider(project, "clone")).run(overwrite([{ id: 9 }]));
  clock.pass(20);
  await project.settle();
  await project.declare(events(), replace(2), clone({ timeTravel: "30 days", vacuum: true })).settle();
  expect(await ids(project, "clone", 1)).toEqual([1]);
  clock.pass(11);
  await project.settle({ targets: ["clone", "events"] });
  expect(filesOnDisk(project, "events")).toHaveLength(1);
  expect(await ids(project, "clone")).toEqual([9]);
});

test("hidden partition folders are vacuumed after a rename or a new partitioning, but no stranger's", async () => {
  const { project, clock } = started();
  const declare = (id, column, partitionBy) =>
    project.declare(
      events({ columns: [...ID, column], partitionBy, allow: ["rewrites-data", "upgrades-protocol"] }),
      job("load", { target: "events", mode: "overwrite", source: { rows: [{ id, [column.name]: "x" }] } }),
    );
  await declare(1, { name: "_zone", type: "string" }, ["_zone"]).settle();
  const renamed = { name: "zone", type: "string", renamedFrom: "_zone" };
  await declare(2, renamed, ["zone"]).settle();
  project.write({ "lake/events/_zone=x/abandoned.parquet": "x", "lake/events/_notes=1/a.parquet": "x" });
  clock.pass(10);
  await project.settle();
  expect(filesOnDisk(project, "events", /^_zone=x\//)).toHaveLength(1);

  await declare(2, renamed, []).settle();
  clock.pass(10);
  await project.settle();
  expect(filesOnDisk(project, "events", /=.*parquet$/)).toEqual(["_notes=1/a.parquet"]);
  expect(await project.rows("events")).toEqual([{ id: 2, zone: "x" }]);
});

test("vacuumTable has a dry run, and takes a shorter retention only by force", async () => {
  const { project, clock } = await withOldVersions();
  clock.pass(1);
  const vacuum = (options) => vacuumTable(project.store, project.location("events"), options);
  await expect(vacuum({ retention: 0 })).rejects.toMatchObject({ code: "shortens-retention" });
  await expect(vacuum({ retention: Number.NaN, force: true })).rejects.toMatchObject({
    code: "invalid-retention",
  });
  expect(await vacuum({ retention: 30 * DAY })).toEqual({ garbage: undefined });
  const dry = await vacuum({ retention: 0, force: true, dryRun: true });
  expect(dry.garbage.data).toHaveLength(2);
  expect(filesOnDisk(project, "events")).toHaveLength(3);

  const { garbage } = await vacuum({ retention: 0, force: true, keepLog: true });
  expect(garbage).toMatchObject({ data: dry.garbage.data, log: undefined, oldestReadableVersion: 3 });
  expect(filesOnDisk(project, "events")).toHaveLength(1);
  expect((await lastCommit(project, "events")).info.operation).toBe("VACUUM END");
  expect(actionsOf(await project.settle())).toEqual(["vacuum"]);
});
