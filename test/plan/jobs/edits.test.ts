// An edit of a job shows in the plan. Where the job has nothing to run, a `redefine` step records it.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { DAY } from "../../../src/core/duration.js";
import { columns, job, localProject, table } from "../../support/project.js";
import { controlledClock } from "../maintenance/support.js";
import { appendTo, save } from "../saved/support.js";
import { actionsOf, csv, filesIn, foreignCommit, ids, idsIn, restore, rollback } from "../undo/support.js";

const t = table("t", { columns: columns({ id: "long", n: "long" }) });
const load = (n: string, keys = {}, source = {}) =>
  job("load", { target: "t", mode: "append", source: { path: "in", derive: { n }, ...source }, ...keys });
const variables = (values: object) => ({ apiVersion: "deltaform/v1", kind: "Project", variables: values });
const SYNC = { mode: "sync", sync: { keys: ["id"] } };
const EDIT = [{ key: "source.derive.n", lines: ["-id * 10", "+id * 20"] }];
const NO_ROWS = { inserted: 0, updated: 0, deleted: 0 };

async function loaded(...documents: object[]) {
  const project = localProject().declare(...(documents.length > 0 ? documents : [t, load("id * 10")]));
  await project.write({ "in/a.csv": csv(1) }).settle();
  return project;
}

const valuesIn = async (project, name = "t") => (await project.rows(name)).map(({ n }) => n);

function recordFiles(project) {
  const folder = join(project.location("t"), "_deltaform");
  return filesIn(folder).flatMap((path) => (path.endsWith(".json") ? join(folder, path) : []));
}

test("an edit with nothing to run is recorded, changes no row, and holds for later input", async () => {
  const project = (await loaded()).declare(t, load("id * 20"));
  const { id, steps } = await project.plan();
  expect(steps).toMatchObject([{ action: "redefine", job: "load", edit: EDIT, rows: NO_ROWS }]);
  expect((await project.declare(t, load("id * 30")).plan()).id).not.toBe(id);
  await project.declare(t, load("id * 20")).settle();
  const [step] = await project.write({ "in/b.csv": csv(2) }).settle();
  expect(step.edit).toBeUndefined();
  expect(await valuesIn(project)).toEqual([10, 40]);
});

test.each([
  ["new input", {}, { "in/b.csv": csv(2) }, "append", [10, 40]],
  ["the edit itself", SYNC, {}, "sync", [20]],
])("a job that runs because of %s shows the edit in that step", async (_, keys, files, action, values) => {
  const project = await loaded(t, load("id * 10", keys));
  const steps = await project.declare(t, load("id * 20", keys)).write(files).settle();
  expect(steps).toMatchObject([{ action, edit: EDIT }]);
  expect(await valuesIn(project)).toEqual(values);
});

test.each([true, false])("a downstream job shows its edit, with previews %s", async (preview) => {
  const follow = (where: string) =>
    job("follow", { target: "u", mode: "append", source: { table: "t", where } });
  const project = await loaded(t, table("u"), load("id"), follow("id > 0"));
  project.declare(t, table("u"), load("id"), follow("id > 2")).write({ "in/b.csv": csv(2, 3) });
  const edit = [{ key: "source.where", lines: ["-id > 0", "+id > 2"] }];
  expect((await project.plan({ preview })).steps[1]).toMatchObject({ action: "append", edit });
  await project.settle({ preview });
  expect(await idsIn(project, "u")).toEqual([1, 3]);
});

test("a job that is pointed at other input, or loses a guard, shows that with its next step", async () => {
  const project = await loaded(t, load("id", { guards: { minSourceRows: 1 } }));
  await project
    .declare(t, load("id", {}, { path: "other" }))
    .write({ "other/a.csv": csv(1) })
    .expectSettled();
  const [step] = await project.write({ "other/b.csv": csv(2) }).settle();
  expect(step.edit).toEqual([
    { key: "source.path", lines: ["-in", "+other"] },
    { key: "guards.minSourceRows", lines: ["-1"] },
  ]);
});

test("skipChangeCommits is part of the definition", async () => {
  const follow = (keys = {}) =>
    job("follow", { target: "u", mode: "append", source: { table: "t", ...keys } });
  const project = await loaded(t, table("u"), load("id"), follow());
  const steps = await project
    .declare(t, table("u"), load("id"), follow({ skipChangeCommits: true }))
    .settle();
  expect(steps).toMatchObject([{ action: "redefine", edit: [{ key: "source.skipChangeCommits" }] }]);
});

test("a job that skips a table with rows records its edit", async () => {
  const project = await loaded(t, load("id * 10", { mode: "ignore" }));
  const steps = await project.declare(t, load("id * 20", { mode: "ignore" })).settle();
  expect(steps).toMatchObject([{ action: "redefine", edit: EDIT }]);
});

describe("no step comes of", () => {
  test.each([
    ["keys that are not the definition", { description: "New.", guards: { maxDeleted: 1 }, sample: 2 }, {}],
    ["defaults that are spelt out", { extraColumns: "error", mergeSchema: false }, {}],
    ["another way to name the files", {}, { path: "in/*.csv" }],
  ])("%s", async (_, keys, source) => {
    await (await loaded()).declare(t, load("id * 10", keys, source)).expectSettled();
  });

  const marking = (text: string) => load("id", {}, { options: { nullValues: [text] } });

  test.each([
    ["${var.x}", marking("${var.x}")],
    [":x", load("id * :x")],
  ])("a new value for %s, which is never stored", async (reference, using) => {
    const project = await loaded(variables({ x: 987654321 }), t, using);
    await project.declare(variables({ x: 2 }), t, using).expectSettled();
    const [record] = recordFiles(project).map((file) => readFileSync(file, "utf8"));
    expect(record).toContain(reference);
    expect(record).not.toContain("987654321");
  });

  test("a new value for a variable that has replaced a constant", async () => {
    const project = await loaded(t, marking("NA"));
    await project.declare(variables({ x: "NA" }), t, marking("${var.x}")).settle();
    await project.declare(variables({ x: "none" }), t, marking("${var.x}")).expectSettled();
  });

  test("an edit after a record of format 1", async () => {
    const project = await loaded();
    for (const file of recordFiles(project)) {
      const { definitionText: _, ...record } = JSON.parse(readFileSync(file, "utf8"));
      writeFileSync(file, JSON.stringify({ ...record, formatVersion: 1 }));
    }
    await project.expectSettled();
    await project.declare(t, load("id * 20")).expectSettled();
  });
});

test("records hold neither inline rows nor the predicate of a job that runs once", async () => {
  const seed = job("seed", { target: "t", mode: "append", source: { rows: [{ id: 987654321 }] } });
  const erase = (where: string) =>
    job("erase", { target: "t", mode: "delete", delete: { where }, dependsOn: ["seed"] });
  const project = await loaded(t, seed, erase("id = 987654321"));
  expect(recordFiles(project).map((file) => readFileSync(file, "utf8").includes("987654321"))).toEqual([
    false,
    false,
  ]);
  await project.declare(t, seed, erase("id = 1")).expectRefused("job-edited", "t");
});

describe("a run that is owed stays owed", () => {
  const waits = { ifMissing: "skip" };

  test("while the source is missing", async () => {
    const project = await loaded(t, load("id * 10", SYNC, waits));
    project.remove("in").declare(t, load("id * 20", SYNC, waits));
    expect(actionsOf(await project.settle())).toEqual(["redefine t"]);
    await project.write({ "in/a.csv": csv(1) }).settle();
    expect(await valuesIn(project)).toEqual([20]);
  });

  test("for a period, before and after it has had its run", async () => {
    const daily = (n: string) => load(n, { ...SYNC, every: "1 day" }, waits);
    const project = await loaded(t, daily("id * 10"));
    expect(actionsOf(await project.declare(t, daily("id * 20")).settle())).toEqual(["redefine t"]);
    const asOf = Date.now() + DAY;
    project.remove("in").declare(t, daily("id * 30"));
    expect(actionsOf(await project.settle({ asOf }))).toEqual(["redefine t"]);
    await project.write({ "in/a.csv": csv(1) }).settle({ asOf });
    expect(await valuesIn(project)).toEqual([30]);
  });

  test("to undo someone else's change, even if the edit is taken back", async () => {
    const project = await loaded(t, load("id * 10", SYNC, waits));
    await foreignCommit(project, "t");
    await project
      .remove("in")
      .declare(t, load("id * 20", SYNC, waits))
      .settle();
    await project
      .declare(t, load("id * 10", SYNC, waits))
      .write({ "in/a.csv": csv(1) })
      .settle();
    expect(await valuesIn(project)).toEqual([10]);
  });

  test("and a vacuum keeps the files that it will read", async () => {
    const source = ids("s", { retention: { timeTravel: "1 day", vacuum: true }, otherWriters: true });
    const weekly = (n: string) => ({
      ...load(n, { every: "1 week" }),
      source: { table: "s", derive: { n } },
    });
    const project = localProject().declare(source, t, weekly("id * 10"));
    const clock = controlledClock(project);
    const allow = { approvals: [{ code: "shortens-retention" }] };
    await project.settle(allow);
    const fill = job("fill", { target: "s", mode: "append", source: { path: "in" }, startFrom: "beginning" });
    const compacted = { ...source, optimize: {} };
    await project
      .declare(source, t, fill, weekly("id * 10"))
      .write({ "in/a.csv": csv(1) })
      .settle();
    await project
      .declare(compacted, t, fill, weekly("id * 10"))
      .write({ "in/b.csv": csv(2) })
      .settle();
    clock.pass(3);
    const { steps } = await project.declare(compacted, t, fill, weekly("id * 20")).plan();
    expect(steps.flatMap((step) => step.files ?? []).filter((path) => path.startsWith("part-"))).toEqual([]);
    expect(actionsOf(await project.settle())).toContain("redefine t");
    clock.pass(5);
    await project.apply();
    expect(await valuesIn(project)).toEqual([20, 40]);
  });
});

test("a saved plan records the edit that it showed, and leaves later input to the next plan", async () => {
  const project = (await loaded()).declare(t, load("id * 20"));
  const saved = await save(project);
  project.write({ "in/b.csv": csv(2) });
  await appendTo(project, "t", [{ id: 7, n: 7 }]);
  expect((await saved.apply()).steps).toMatchObject([{ action: "redefine", edit: EDIT, status: "applied" }]);
  await saved.expectRefused("already-applied", ["t"]);
  expect(actionsOf(await project.settle())).toEqual(["append t"]);
});

test("of two applies of one edit, the second finds nothing left to do", async () => {
  const project = (await loaded()).declare(t, load("id * 20"));
  const late = await project.prepare();
  await project.settle();
  expect((await project.finish(late)).steps).toMatchObject([{ action: "redefine", status: "unchanged" }]);
});

test("a rollback brings back the definition before", async () => {
  const project = (await loaded()).declare(t, load("id * 20"));
  await project.settle();
  expect((await rollback(project)).ok).toBe(true);
  expect((await project.plan()).steps).toMatchObject([{ action: "redefine", edit: EDIT }]);
  await project.declare(t, load("id * 10")).expectSettled();
});

test("after a restore, the edit is recorded again", async () => {
  const project = (await loaded()).declare(t, load("id * 20"));
  await project.settle();
  const steps = await project.declare(t, load("id * 20"), restore("t", { version: 1 })).settle();
  expect(steps).toMatchObject([{ action: "restore" }, { action: "redefine", edit: EDIT }]);
});

test("a clone starts with its source's definition of the job", async () => {
  const project = await loaded();
  const clone = { ...t, name: "copy", from: { clone: "t" } };
  const steps = await project.declare(t, clone, load("id * 20", { target: "copy" })).settle();
  expect(steps).toMatchObject([{ action: "clone" }, { action: "redefine", table: "copy", edit: EDIT }]);
  expect(await valuesIn(project, "copy")).toEqual([10]);
});

test("a job that is renamed and edited at once keeps its progress", async () => {
  const project = await loaded();
  const renamed = load("id * 20", { name: "fill", renamedFrom: "load" });
  expect(await project.declare(t, renamed).settle()).toMatchObject([
    { action: "redefine", job: "fill", edit: EDIT },
  ]);
  await project.write({ "in/b.csv": csv(2) }).settle();
  expect(await valuesIn(project)).toEqual([10, 40]);
});
