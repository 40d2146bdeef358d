import { readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { DAY } from "../../../src/core/duration.js";
import { commit } from "../../../src/delta/commit/commit.js";
import { readCommit } from "../../../src/delta/history.js";
import { writeFiles } from "../../support/folders.js";
import { columns, job, localProject, table } from "../../support/project.js";

const events = table("events", { columns: columns({ id: "long" }) });
const load = (keys = {}, name = "load") =>
  job(name, { target: "events", source: { path: "data" }, mode: "append", ...keys });
const withFile = table("events", { columns: columns({ id: "long", file: "string" }) });
const replacing = (path = "data") => ({
  source: { path, metadata: { file: "file" } },
  changedFiles: "replace",
});
const ids = async (project, name = "events") => (await project.rows(name)).map((row) => row.id);

async function loaded(keys = {}, target = events) {
  const project = localProject().declare(target, load(keys)).write({ "data/a.csv": "id\n1\n2\n" });
  await project.settle();
  return project;
}

function move(project, from: string, to: string) {
  writeFiles(project.folder, { [to]: "" });
  renameSync(join(project.folder, from), join(project.folder, to));
}

function runFiles(project, suffix: string) {
  const folder = join(project.location("events"), "_deltaform");
  return readdirSync(folder, { recursive: true })
    .filter((path) => path.endsWith(suffix))
    .map((path) => join(folder, path));
}

async function commitAsSomeoneElse(project, name: string) {
  const snapshot = await project.snapshot("events");
  await commit(project.store, { location: snapshot.location, snapshot, actions: [], operation: { name } });
}

describe("files", () => {
  test("only new files are loaded, also after an edit of the job", async () => {
    const project = await loaded();
    project.declare(events, load({ source: { path: "data", where: "id > 0" } }));
    expect(await project.settle()).toMatchObject([{ action: "redefine" }]);
    const [step] = await project.write({ "data/b.csv": "id\n3\n" }).settle();
    expect(step.rows).toEqual({ inserted: 1, updated: 0, deleted: 0 });
    expect(await ids(project)).toEqual([1, 2, 3]);
  });

  test("a fresh copy of the project, with its manifest and data moved, loads nothing", async () => {
    const project = (await loaded()).copy();
    renameSync(join(project.folder, "data"), join(project.folder, "incoming"));
    await project.declare(events, load({ source: { path: "incoming/*.csv" } })).expectSettled();
  });

  test("loaded files may be archived, and are not loaded when they come back", async () => {
    const project = await loaded();
    await project.remove("data").expectSettled();
    await project.write({ "data/b.csv": "id\n3\n" }).settle();
    await project.write({ "data/a.csv": "id\n1\n2\n" }).expectSettled();
    expect(await ids(project)).toEqual([1, 2, 3]);
  });

  test("a file moved into a subfolder is the same file", async () => {
    const project = await loaded();
    move(project, "data/a.csv", "data/2026/a.csv");
    await project.expectSettled();
    await project.write({ "data/b.csv": "id\n3\n" }).settle();
    expect(await ids(project)).toEqual([1, 2, 3]);
  });

  test("equal files in different key=value folders are different rows", async () => {
    const days = table("events", { columns: columns({ id: "long", day: "integer" }) });
    const project = localProject().declare(days, load()).write({ "data/day=1/a.csv": "id\n1\n" });
    await project.settle();
    await project.remove("data").write({ "data/day=2/a.csv": "id\n1\n" }).settle();
    expect(await project.rows("events")).toEqual([
      { id: 1, day: 1 },
      { id: 1, day: 2 },
    ]);
  });

  test.each([
    ["skip", [1, 2]],
    ["load", [1, 1, 2, 2]],
  ])("a renamed file blocks until duplicateFiles says %s", async (duplicateFiles, expected) => {
    const project = await loaded();
    move(project, "data/a.csv", "data/b.csv");
    await project.expectRefused("duplicate-file", "events");
    await project.declare(events, load({ duplicateFiles })).settle();
    expect(await ids(project)).toEqual(expected);
  });

  test("a copy beside its original draws a warning", async () => {
    const plan = await (await loaded()).write({ "data/a (1).csv": "id\n1\n2\n" }).plan();
    expect(plan.diagnostics).toMatchObject([{ severity: "warning", code: "duplicate-file" }]);
  });

  test("a copy that arrives with its original is a copy too", async () => {
    const project = localProject().write({ "data/a.csv": "id\n1\n", "data/b.csv": "id\n1\n" });
    expect((await project.declare(events, load()).plan()).diagnostics).toMatchObject([
      { code: "duplicate-file" },
    ]);
    await project.declare(events, load({ duplicateFiles: "skip" })).settle();
    expect(await ids(project)).toEqual([1]);
  });

  test("a changed file blocks, or is ignored", async () => {
    const project = (await loaded()).write({ "data/a.csv": "id\n1\n2\n3\n" });
    expect((await project.expectRefused("changed-file", "events")).message).toContain("a.csv");
    await project.declare(events, load({ changedFiles: "ignore" })).expectSettled();
  });

  test("changedFiles: replace swaps the rows of a file, even one that has moved", async () => {
    const project = await loaded(replacing(), withFile);
    move(project, "data/a.csv", "data/old/a.csv");
    await project.write({ "data/it's.csv": "id\n3\n" }).settle();
    const [step] = await project.write({ "data/old/a.csv": "id\n7\n", "data/c.csv": "id\n8\n" }).settle();
    expect(step.rows).toEqual({ inserted: 2, updated: 0, deleted: 2 });
    await project.write({ "data/it's.csv": "id\n4\n" }).settle();
    expect(await ids(project)).toEqual([4, 7, 8]);
  });

  test("replace keeps the rows of a file that has made way for another of its name", async () => {
    const project = await loaded(replacing(), withFile);
    move(project, "data/a.csv", "data/old/a.csv");
    await project.write({ "data/b.csv": "id\n3\n" }).settle();
    await project.write({ "data/a.csv": "id\n4\n" }).settle();
    expect(await ids(project)).toEqual([1, 2, 3, 4]);
  });

  test("replace never takes the rows that another job loaded from a file of the same name", async () => {
    const project = localProject()
      .declare(withFile, load(replacing("east"), "east"), load(replacing("west"), "west"))
      .write({ "east/a.csv": "id\n1\n", "west/a.csv": "id\n2\n" });
    await project.settle();
    await project.write({ "east/a.csv": "id\n3\n" }).expectRefused("shared-file-name", "events");
  });

  test("a file that arrives after the plan waits, and one that changes fails the step", async () => {
    const project = (await loaded()).write({ "data/b.csv": "id\n3\n" });
    const first = await project.prepare();
    project.write({ "data/c.csv": "id\n4\n" });
    await project.finish(first);
    expect(await ids(project)).toEqual([1, 2, 3]);

    const second = await project.prepare();
    project.write({ "data/c.csv": "id\n4\n5\n" });
    expect((await project.finish(second)).steps).toMatchObject([
      { status: "failed", error: { code: "source-changed" } },
    ]);
    await project.settle();
    expect(await ids(project)).toEqual([1, 2, 3, 4, 5]);
  });

  test("a missing source is an error, or waited for", async () => {
    const project = localProject().declare(events, load());
    await project.expectRefused("missing-source", "events");
    const steps = await project
      .declare(events, load({ source: { path: "data", ifMissing: "skip" } }))
      .settle();
    expect(steps.map((step) => step.action)).toEqual(["create"]);
  });
});

describe("in doubt, block", () => {
  test("a renamed job blocks until renamedFrom hands it the progress for good", async () => {
    const project = (await loaded()).declare(events, load({}, "ingest"));
    expect((await project.expectRefused("unknown-progress", "events")).fix).toContain("renamedFrom: load");
    await project.declare(events, load({ renamedFrom: "load" }, "ingest")).settle();
    await project.declare(events, load({}, "ingest")).expectSettled();
    expect(await ids(project)).toEqual([1, 2]);
  });

  test("a rename that is undone loads nothing twice", async () => {
    const project = (await loaded()).declare(events, load({ renamedFrom: "load" }, "ingest"));
    await project.write({ "data/b.csv": "id\n3\n" }).settle();
    const refusal = await project.declare(events, load()).expectRefused("job-renamed", "events");
    expect(refusal.fix).toContain("renamedFrom: ingest");
    await project.declare(events, load({ renamedFrom: "ingest" })).settle();
    await project.declare(events, load()).write({ "data/c.csv": "id\n4\n" }).settle();
    expect(await ids(project)).toEqual([1, 2, 3, 4]);
  });

  test("a run under the old name, after the new one is planned, is not repeated", async () => {
    const project = (await loaded()).write({ "data/b.csv": "id\n3\n" });
    const renamed = await project.declare(events, load({ renamedFrom: "load" }, "ingest")).prepare();
    await project.declare(events, load()).settle();
    expect((await project.finish(renamed)).ok).toBe(true);
    expect(await ids(project)).toEqual([1, 2, 3]);
  });

  test("a startFrom that comes along with a rename settles nothing until it is confirmed", async () => {
    const keys = { startFrom: "beginning" };
    const project = (await loaded(keys)).declare(events, load(keys, "ingest"));
    await project.expectRefused("unknown-progress", "events");
    expect((await project.plan({ resume: ["ingest"] })).steps).toMatchObject([{ rows: { inserted: 2 } }]);
  });

  test("a renamed one-off update does not run twice", async () => {
    const bump = (name) =>
      job(name, {
        target: "events",
        mode: "update",
        update: { set: { id: "id + 10" } },
        dependsOn: ["load"],
      });
    const project = await loaded();
    await project.declare(events, load(), bump("bump")).settle();
    await project.declare(events, load(), bump("raise")).expectRefused("unknown-progress", "events");
    expect(await ids(project)).toEqual([11, 12]);
  });

  test.each([
    ["now", [1, 2, 3]],
    ["beginning", [1, 1, 2, 2, 3]],
  ])("a new job on rows of unknown origin blocks until startFrom: %s", async (startFrom, expected) => {
    const project = await loaded();
    // The same rows without their mark, as another tool would have left them.
    const { location } = await project.snapshot("events");
    const actions = await readCommit(project.store, location, 1);
    const lines = actions.filter((action) => "add" in action).map((action) => JSON.stringify(action));
    writeFileSync(join(location, "_delta_log/00000000000000000001.json"), `${lines.join("\n")}\n`);
    rmSync(join(location, "_delta_log/00000000000000000001.crc"), { force: true });

    await project.expectRefused("unknown-progress", "events");
    await project.declare(events, load({ startFrom })).settle();
    await project.write({ "data/b.csv": "id\n3\n" }).settle();
    expect(await ids(project)).toEqual(expected);
  });

  test("a second job may join a table whose marks are all declared", async () => {
    const project = (await loaded()).write({ "more/a.csv": "id\n9\n" });
    await project.declare(events, load(), load({ source: { path: "more" } }, "more")).settle();
    expect(await ids(project)).toEqual([1, 2, 9]);
  });

  test("a mark without its record, or with a damaged one, blocks", async () => {
    const project = await loaded();
    writeFileSync(runFiles(project, ".json")[0], "{");
    await project.expectRefused("damaged-record", "events");
    await project.remove("lake/events/_deltaform").expectRefused("missing-record", "events");
    const plan = await project.plan({ rerun: ["load"] });
    expect(plan).toMatchObject({ ok: true, steps: [{ rows: { inserted: 2 } }] });
  });

  test("a lost pin is found through the commit; only apply writes it back", async () => {
    const project = await loaded();
    rmSync(runFiles(project, ".pin")[0]);
    await project.expectSettled();
    expect(runFiles(project, ".pin")).toHaveLength(0);
    await project.settle();
    expect(runFiles(project, ".pin")).toHaveLength(1);
  });

  test("progress outlives the commit that carried it", async () => {
    const project = await loaded({}, { ...events, properties: { "delta.checkpointInterval": 2 } });
    await commitAsSomeoneElse(project, "OPTIMIZE");
    for (const version of [0, 1]) project.remove(`lake/events/_delta_log/0000000000000000000${version}.json`);
    await project.expectSettled();
  });

  test.each(["RESTORE", "CREATE OR REPLACE TABLE AS SELECT"])(
    "someone else's %s blocks until --resume",
    async (name) => {
      const project = await loaded();
      await commitAsSomeoneElse(project, name);
      await project.expectRefused("target-restored", "events");
      await project.settle({ resume: ["load"] });
      expect(await ids(project)).toEqual([1, 2]);
    },
  );

  test("a table that lets marks expire is refused", async () => {
    const forgetful = {
      ...events,
      properties: { "delta.setTransactionRetentionDuration": "interval 1 day" },
    };
    await localProject()
      .declare(forgetful, load())
      .write({ "data/a.csv": "id\n1\n" })
      .expectRefused("marks-expire", "events");
  });
});

describe("when a job runs", () => {
  const upsert = (keys = {}) => load({ mode: "merge", merge: { keys: ["id"] }, ...keys });

  test("again when its source or definition changes, but not for what cannot change rows", async () => {
    const project = await loaded({ mode: "merge", merge: { keys: ["id"] } });
    const harmless = { description: "x", guards: { maxDeleted: 1 }, sample: 1 };
    await project.declare(events, upsert(harmless)).expectSettled();
    const [edited] = await project
      .declare(events, upsert({ source: { path: "data", derive: { id: "id * 2" } } }))
      .settle();
    expect(edited).toMatchObject({ reason: "its definition has changed", rows: { inserted: 1, updated: 0 } });
    const [changed] = await project.write({ "data/a.csv": "id\n1\n" }).settle();
    expect(changed).toMatchObject({ reason: "its source has changed", rows: { inserted: 0 } });
  });

  test("again when a variable that it uses changes", async () => {
    const settings = (variables) => ({ apiVersion: "deltaform/v1", kind: "Project", variables });
    const filtered = upsert({ source: { path: "data", where: "id <= :most" } });
    const project = localProject().write({ "data/a.csv": "id\n1\n2\n" });
    await project.declare(settings({ most: 1, other: 1 }), events, filtered).settle();
    await project.declare(settings({ most: 1, other: 2 }), events, filtered).expectSettled();
    await project.declare(settings({ most: 2, other: 2 }), events, filtered).settle();
    expect(await ids(project)).toEqual([1, 2]);
  });

  test("a delete runs once, and blocks when edited until --rerun", async () => {
    const purge = (where) => job("purge", { target: "events", mode: "delete", delete: { where } });
    const project = await loaded();
    await project.declare(events, load(), purge("id = 1")).settle();
    await project.write({ "data/b.csv": "id\n1\n" }).settle();
    await project.declare(events, load(), purge("id = 2")).expectRefused("job-edited", "events");
    await project.settle({ rerun: ["purge"] });
    expect(await ids(project)).toEqual([1]);
  });

  test("every: once in each UTC period, and a backfill does not make today due again", async () => {
    const days = table("events", { columns: columns({ day: "date" }) });
    const daily = load({ source: { sql: "SELECT :run_date AS day" }, incremental: false, every: "1 day" });
    const project = localProject().declare(days, daily);
    const noon = Date.UTC(2026, 2, 10, 12);
    await project.settle({ asOf: noon });
    await project.expectSettled({ asOf: noon + DAY / 2 - 1 });
    await project.settle({ asOf: noon + DAY / 2 });
    await project.settle({ asOf: noon - DAY, rerun: ["load"] });
    await project.expectSettled({ asOf: noon + DAY });
    expect((await project.rows("events")).map((row) => row.day)).toEqual([
      "2026-03-09",
      "2026-03-10",
      "2026-03-11",
    ]);
  });

  test("--rerun of an append says that it duplicates rows", async () => {
    const plan = await (await loaded()).plan({ rerun: ["load"] });
    expect(plan.diagnostics).toMatchObject([{ severity: "warning", code: "rerun-duplicates" }]);
  });

  test("of two applies of one plan, one loads", async () => {
    const project = (await loaded()).write({ "data/b.csv": "id\n3\n" });
    const plans = [await project.prepare(), await project.prepare()];
    const reports = await Promise.all(plans.map((plan) => project.finish(plan)));
    expect(reports.map((report) => report.steps[0].status).sort()).toEqual(["applied", "unchanged"]);
    expect(await ids(project)).toEqual([1, 2, 3]);
    expect(runFiles(project, ".json")).toHaveLength(2);
  });
});

describe("appending what is not files", () => {
  test("inline rows are each loaded once", async () => {
    const withRows = (...values) => load({ source: { rows: values.map((id) => ({ id })) } });
    const project = localProject();
    await project.declare(events, withRows(1, 2)).settle();
    await project.declare(events, withRows(2, 3, 2)).settle();
    await project.declare(events, withRows(1)).expectSettled();
    expect(await ids(project)).toEqual([1, 2, 2, 3]);
  });

  test("a query reads the new part of its one input", async () => {
    const project = await loaded({
      source: { sql: "SELECT id * 10 AS id FROM f", inputs: { f: { path: "data" } } },
    });
    await project.remove("data").write({ "data/b.csv": "id\n3\n" }).settle();
    expect(await ids(project)).toEqual([10, 20, 30]);
  });

  test("a query over several inputs blocks until one is marked as the incremental one", async () => {
    const source = (keys) => ({
      sql: "SELECT id * factor AS id FROM f, d",
      inputs: { d: { rows: [{ factor: 10 }] }, f: { path: "data", ...keys } },
    });
    const project = (await loaded({ source: source({}) })).write({ "data/b.csv": "id\n3\n" });
    await project.expectRefused("cannot-stream", "events");
    await project.declare(events, load({ source: source({ incremental: true }) })).settle();
    expect(await ids(project)).toEqual([10, 20, 30]);
  });
});
