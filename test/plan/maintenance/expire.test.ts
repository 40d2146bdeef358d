import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DAY } from "../../../src/core/duration.js";
import { append } from "../../engine/write/tables.js";
import { columns, job, localProject, table } from "../../support/project.js";
import { actionsOf, controlledClock, lastCommit, outsider, planWithoutEngine, VECTORS } from "./support.js";

// The clock starts at noon on 2031-03-10.
const TEN_DAYS = { rows: { column: "at", keep: "10 days" } };
const events = (keys = {}, type = "date") =>
  table("events", { columns: columns({ id: "long", at: type }), ...keys });
const rowsOf = (times) => times.map((at, id) => ({ id, at }));
const ids = async (project, name = "events") => (await project.rows(name)).map(({ id }) => id);

async function holding(batches, keys = {}, type = "date") {
  const project = localProject();
  const clock = controlledClock(project);
  await project.declare(events(keys, type)).settle();
  const writer = await outsider(project, "events");
  for (const rows of batches) await writer.run(append(rows));
  return { project: project.declare(events({ ...keys, retention: TEN_DAYS }, type)), clock, writer };
}

test.each([
  ["date", ["2031-02-27", "2031-02-28", null]],
  ["timestamp", ["2031-02-27T23:59:59.999999Z", "2031-02-28T00:00:00Z", null]],
  ["timestamp_ntz", ["2031-02-27T23:59:59.999999", "2031-02-28T00:00:00", null]],
])("rows expire by a %s once a day, and never those without one", async (type, times) => {
  const { project, clock } = await holding([rowsOf(times)], { properties: VECTORS }, type);
  const expired = {
    action: "expire",
    rows: { deleted: 1 },
    hazards: [{ code: "deletes-rows", allowed: true }],
  };
  expect((await project.plan()).steps).toMatchObject([expired]);
  expect((await project.plan({ preview: false })).steps).toMatchObject([{ rows: null }]);
  expect(await project.settle()).toMatchObject([expired]);
  expect(await ids(project)).toEqual([1, 2]);

  clock.pass(0.49);
  expect(await planWithoutEngine(project, "events")).toEqual([]);
  await project.expectSettled({ asOf: Date.now() + 100 * DAY });
  clock.pass(0.02);
  await project.expectSettled({ asOf: Date.now() - DAY });
  await project.settle();
  expect(await ids(project)).toEqual([2]);
});

test.each([{}, { partitionBy: ["at"] }])("whole files go without being read (%j)", async (keys) => {
  const old = [
    { id: 1, at: "2030-01-01" },
    { id: 2, at: "2030-01-01" },
  ];
  const { project, writer } = await holding([old, [{ id: 3, at: "2031-03-09" }]], keys);
  const { path } = (await writer.files()).find((file) => JSON.parse(file.stats).numRecords === 2);
  rmSync(join(project.location("events"), path));
  expect(await planWithoutEngine(project, "events")).toMatchObject([{ rows: { deleted: 2 } }]);
  await project.settle();
  expect(await lastCommit(project, "events")).toMatchObject({
    info: { operation: "DELETE" },
    adds: [],
    removes: [{ path }],
  });
  expect(await ids(project)).toEqual([3]);
});

test("old rows that a sync puts back expire in the same apply, with every other kind of upkeep", async () => {
  const project = localProject();
  const retention = { ...TEN_DAYS, timeTravel: "0 hours", vacuum: true };
  const kept = events({ retention, optimize: true, symlinkManifest: true, allow: ["shortens-retention"] });
  for (const times of [
    ["2001-01-01", "2999-01-01"],
    ["2001-01-01", "2999-01-01", "2999-01-02"],
  ]) {
    const sync = job("sync", {
      target: "events",
      mode: "sync",
      sync: { keys: ["id"] },
      source: { rows: rowsOf(times) },
    });
    project.declare(kept, sync);
    const planned = (await project.plan()).steps.slice(-4);
    expect(actionsOf(planned)).toEqual(["expire", "optimize", "generate", "vacuum"]);
    expect(planned[0].rows.deleted).toBe(1);
    expect((await project.settle()).at(-4)).toMatchObject({ rows: { deleted: 1 } });
  }
  expect(await ids(project)).toEqual([1, 2]);
});

const copy = (name) => table(name, { columns: columns({ id: "long", at: "date" }) });

test("readers get the rows before they expire, and an expiry neither wakes nor blocks them", async () => {
  const properties = { "delta.enableChangeDataFeed": true };
  const { project, writer, clock } = await holding([rowsOf(["2030-01-01", "2031-03-01", "2031-03-09"])], {
    properties,
  });
  const follow = {
    keys: ["id"],
    whenMatched: [{ if: "source._change_type = 'delete'", delete: true }],
    whenNotMatched: [{ if: "source._change_type = 'insert'", insert: "all" }],
  };
  project.declare(
    events({ properties, retention: TEN_DAYS }),
    ...["archive", "mirror", "follower"].map(copy),
    job("archive-events", { target: "archive", mode: "append", source: { table: "events" } }),
    job("mirror-events", { target: "mirror", mode: "overwrite", source: { table: "events" } }),
    job("follow-events", {
      target: "follower",
      mode: "merge",
      merge: follow,
      extraColumns: "ignore",
      source: { table: "events", changes: true },
    }),
  );
  await project.settle();
  clock.pass(2);
  expect(actionsOf(await project.settle())).toEqual(["expire"]);
  await writer.run(append([{ id: 3, at: "2031-03-12" }]));
  await project.settle();
  expect(await ids(project, "archive")).toEqual([0, 1, 2, 3]);
  for (const name of ["events", "mirror", "follower"]) expect(await ids(project, name)).toEqual([2, 3]);
});

test("rows stay when the job that reads them is blocked", async () => {
  const { project } = await holding([rowsOf(["2030-01-01"])]);
  project.declare(
    events({ retention: TEN_DAYS }),
    { ...copy("archive"), constraints: { positive: "id > 0" } },
    job("archive-events", { target: "archive", mode: "append", source: { table: "events" } }),
  );
  expect((await project.apply({ keepGoing: true })).steps.at(-1)).toMatchObject({
    action: "expire",
    status: "skipped",
  });
  expect(await ids(project)).toEqual([0]);
});

test.each([
  [{ retention: TEN_DAYS, properties: { "delta.appendOnly": true } }, "append-only"],
  [{ retention: { rows: { column: "ad", keep: "1 day" } } }, "unknown-column"],
  [{ retention: { rows: { column: "id", keep: "1 day" } } }, "invalid-value"],
])("refuses %j", async (keys, code) => {
  const { project } = await holding([]);
  await project.declare(table("events", keys)).expectRefused(code, "events");
});
