// Refusals that name their true cause, and whose advice works when it is followed.
import { expect, test } from "vitest";
import { adviceAfterFailure } from "../../../src/cli/render/report.js";
import { DeltaformError } from "../../../src/core/errors.js";
import { loadProject } from "../../../src/manifest/load-project.js";
import { job, localProject, table } from "../../support/project.js";
import { csv, ids, idsIn, load } from "../undo/support.js";

const NO_HISTORY = { retention: { timeTravel: "0 hours", vacuum: true }, allow: ["shortens-retention"] };

/** Another project compacts and vacuums `up` before this one has read ids 2 and 3. */
async function behindAVacuum(reader, properties = {}) {
  const upstream = localProject().declare(ids("up", { properties }), load("up"));
  const project = localProject().declare(ids("t"), reader(upstream.location("up")));
  await upstream.write({ "in/1.csv": csv(1) }).settle();
  await project.settle();
  for (const id of [2, 3]) await upstream.write({ [`in/${id}.csv`]: csv(id) }).settle();
  await upstream.declare(ids("up", { optimize: true })).settle();
  expect((await project.plan()).steps.map(({ rows }) => rows.inserted)).toEqual([2]);
  await upstream.declare(ids("up", NO_HISTORY)).settle();
  return project;
}

const MERGE = {
  target: "t",
  mode: "merge",
  merge: { keys: ["id"] },
  incremental: true,
  extraColumns: "ignore",
};

test.each([
  ["new rows", (table) => ({ table }), {}],
  ["a query's input", (table) => ({ sql: "FROM up", inputs: { up: { table } } }), {}],
  ["a change feed", (table) => ({ table, changes: true }), { "delta.enableChangeDataFeed": true }],
])("%s that a vacuum upstream has deleted can be read whole again", async (_, source, properties) => {
  const project = await behindAVacuum(
    (path) => job("follow", { ...MERGE, source: source(path) }),
    properties,
  );
  const error = await project.expectRefused("source-history-expired", "t");
  expect(error.message).toMatch(/a vacuum of .* has deleted the files of version 2/);
  expect(error.fix).toContain("--rerun follow");
  await project.settle({ rerun: ["follow"] });
  expect(await idsIn(project, "t")).toEqual([1, 2, 3]);
});

test("a clone of its own location is no clone, and a clone of its own name is a mistake", async () => {
  const project = localProject().declare(ids("t", { from: { clone: "./lake/t", shallow: true } }), load("t"));
  await project.write({ "in/1.csv": csv(1) }).settle();
  expect(await idsIn(project, "t")).toEqual([1]);
  project.declare(table("t", { from: { clone: "t" } }));
  expect((await loadProject(project.folder)).diagnostics.map(({ code }) => code)).toEqual([
    "dependency-cycle",
  ]);
});

test("applying again is advised after an outage, where it finishes the work, and not after a refusal", async () => {
  const project = localProject()
    .declare(ids("t"), load("t"))
    .write({ "in/1.csv": csv(1) });
  const store = Object.create(project.store);
  for (const method of ["read", "stat", "list", "putIfAbsent", "delete", "upload", "download"])
    store[method] = (...args) => project.store[method](...args);
  store.put = () => Promise.reject(new DeltaformError("storage-unavailable", "The store is down."));
  expect(adviceAfterFailure(await project.apply({ store }))).toContain("Apply again");
  await project.settle();

  project.write({ "in/2.csv": "id\nnot a number\n" });
  for (const options of [{ preview: false }, { keepGoing: true }]) {
    const report = await project.apply(options);
    expect([report.ok, adviceAfterFailure(report).includes("again")]).toEqual([false, false]);
  }
});

test("a query by the run's date draws a warning until the job has a period, and then follows the date", async () => {
  const source = { sql: "SELECT :run_date AS day, current_date AS today" };
  const daily = (keys) => job("daily", { target: "t", mode: "overwrite", source, ...keys });
  const [first, second] = [Date.UTC(2026, 0, 1), Date.UTC(2026, 0, 2)];
  const project = localProject().declare(table("t"), daily({}));
  await project.settle({ asOf: first });
  expect(await project.plan({ asOf: second })).toMatchObject({
    steps: [],
    diagnostics: [{ code: "clock-without-schedule" }],
  });
  project.declare(table("t"), daily({ every: "1 day" }));
  expect((await project.apply({ asOf: second })).diagnostics).toEqual([]);
  expect(await project.rows("t")).toEqual([{ day: "2026-01-02", today: "2026-01-02" }]);
});

test.each([true, false])("a reader's warning is given once, with previews %s", async (preview) => {
  const source = { path: "in", options: { nullValues: ["NA"] } };
  const project = localProject().declare(table("t"), load("t", { source }));
  project.write({ "in/1.csv": 'id,country,note\n1,"NA",\n2,NO,\n' });
  const { ok, diagnostics } = await project.apply({ preview });
  expect([ok, ...diagnostics.map(({ code }) => code)]).toEqual([true, "all-null-column", "quoted-null"]);
});
