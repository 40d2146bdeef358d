import { readdirSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { readHistory } from "../../../src/delta/history.js";
import { Session } from "../../../src/engine/duckdb/session.js";
import { DeltaTable } from "../../../src/index.js";
import { OverlayStore } from "../../../src/storage/overlay-store.js";
import { columns, errorsOf, job, localProject, table } from "../../support/project.js";

const shape = { columns: columns({ id: "long", qty: "long" }) };
const load = job("load", { target: "bronze", mode: "append", source: { path: "in" } });
const clean = (keys = {}) =>
  job("clean", {
    target: "silver",
    mode: "merge",
    merge: { keys: ["id"] },
    incremental: true,
    source: { table: "bronze" },
    ...keys,
  });
const total = (keys = {}) =>
  job("total", {
    target: "gold",
    mode: "overwrite",
    source: {
      sql: "SELECT count(*) AS id, CAST(sum(qty) AS BIGINT) AS qty FROM s",
      inputs: { s: { table: "silver" } },
    },
    ...keys,
  });
const tables = (keys = {}) =>
  ["bronze", "silver", "gold"].map((name) => table(name, { ...shape, ...keys[name] }));

/** A loaded pipeline with one more file waiting, which updates one row and adds another. */
async function pipeline(keys = {}) {
  const project = localProject().declare(...tables(keys), load, clean(), total());
  await project.write({ "in/1.csv": "id,qty\n1,10\n2,20\n" }).settle();
  return project.write({ "in/2.csv": "id,qty\n2,25\n3,30\n" });
}

const filesOf = (project) => readdirSync(`${project.folder}/lake`, { recursive: true }).sort();
const versions = (project) => Promise.all(["bronze", "silver", "gold"].map((name) => project.version(name)));
const copies = (spy) => spy.mock.calls.filter(([sql]) => /^\s*COPY/.test(sql)).length;

test("every step has its counts, hazards, samples and the steps that it waits for", async () => {
  const project = await pipeline();
  const before = filesOf(project);
  const { steps } = await project.plan({ sample: 1 });
  expect(steps).toMatchObject([
    { job: "load", after: [], rows: { inserted: 2 } },
    {
      job: "clean",
      after: [0],
      rows: { inserted: 1, updated: 1, deleted: 0 },
      columnsChanged: { qty: 1 },
      hazards: [],
    },
    {
      job: "total",
      after: [1],
      rows: { inserted: 1, deleted: 1 },
      hazards: [{ message: "Deletes all the table's 1 row." }],
    },
  ]);
  expect(steps[2].sample).toContainEqual({
    change: "insert",
    after: { id: expect.anything(), qty: expect.anything() },
  });
  expect(filesOf(project)).toEqual(before);
});

test("an error in the last step blocks the plan, and --keep-going applies the steps before it", async () => {
  const project = await pipeline({ gold: { constraints: { small: "qty < 50" } } });
  const before = filesOf(project);
  expect(await project.expectRefused("constraint-violated", "bronze")).toMatchObject({
    file: "project.yaml",
  });
  expect(filesOf(project)).toEqual(before);
  const report = await project.apply({ keepGoing: true });
  expect(report.steps.map(({ status }) => status)).toEqual(["applied", "applied", "skipped"]);
});

test("a broken guard shows its counts, and the steps after it are still counted", async () => {
  const project = (await pipeline()).declare(
    ...tables(),
    load,
    clean({ guards: { maxUpdated: 0 } }),
    total(),
  );
  const plan = await project.plan();
  expect(errorsOf(plan)).toMatchObject([{ code: "guard-failed" }]);
  expect(plan.steps.slice(1)).toMatchObject([
    { blocked: true, rows: { updated: 1 } },
    { rows: { deleted: 1 } },
  ]);
});

test("a deletion upstream of an incremental reader blocks the plan", async () => {
  const erase = job("erase", { target: "bronze", mode: "delete", delete: { where: "id = 1" } });
  const project = (await pipeline()).declare(...tables(), load, erase, clean(), total());
  await project.expectRefused("source-rows-changed", "bronze");
  expect((await project.plan()).steps.at(-1)).toMatchObject({
    rows: null,
    notRehearsed: "it follows clean, which is blocked",
  });
});

test("apply publishes the rehearsed files under its own ids, and computes nothing again", async () => {
  const project = await pipeline();
  const prepared = await project.prepare();
  const statements = vi.spyOn(Session.prototype, "all");
  const report = await project.finish(prepared);
  expect(statements).not.toHaveBeenCalled();
  expect(await project.rows("gold")).toEqual([{ id: 3, qty: 65 }]);
  for await (const { commitInfo } of readHistory(project.store, await project.snapshot("silver"), {
    fromVersion: 2,
  }))
    expect(JSON.parse(commitInfo.userMetadata).deltaform).toMatchObject({
      planId: report.id,
      applyId: report.applyId,
      job: "clean",
    });
  await project.expectSettled();
  statements.mockRestore();
});

test("a plan writes files only for the steps that another reads", async () => {
  const project = await pipeline();
  const uploads = vi.spyOn(OverlayStore.prototype, "upload");
  await project.plan();
  expect(new Set(uploads.mock.calls.map(([, location]) => location.split("/").at(-2)))).toEqual(
    new Set(["bronze", "silver"]),
  );
  uploads.mockRestore();
  const statements = vi.spyOn(Session.prototype, "all");
  await project.plan({ targets: ["load"] });
  expect(copies(statements)).toBe(0);
  statements.mockRestore();
});

test("after someone else's commit to a target, that step and those after it are computed again", async () => {
  const project = await pipeline();
  const prepared = await project.prepare();
  await DeltaTable.write(project.location("silver"), [
    { id: 3n, qty: 1n },
    { id: 9n, qty: 100n },
  ]);
  const report = await project.finish(prepared);
  expect(report.steps[1].rows).toEqual({ inserted: 0, updated: 2, deleted: 0 });
  expect(await project.rows("gold")).toEqual([{ id: 4, qty: 165 }]);
  await project.expectSettled();
});

test("a step that is computed again is held to its guards", async () => {
  const project = (await pipeline()).declare(
    ...tables(),
    load,
    clean({ guards: { maxUpdated: 1 } }),
    total(),
  );
  const prepared = await project.prepare();
  await DeltaTable.write(project.location("silver"), [{ id: 3n, qty: 1n }]);
  const report = await project.finish(prepared);
  expect(report.steps).toMatchObject([
    { status: "applied" },
    { error: { code: "guard-failed" } },
    { status: "skipped" },
  ]);
});

test("a commit that lands while the plan is rehearsed stays out of the rehearsal, and is not lost", async () => {
  const project = await pipeline();
  const upload = OverlayStore.prototype.upload;
  vi.spyOn(OverlayStore.prototype, "upload").mockImplementationOnce(async function (...args) {
    for (const id of [8n, 9n]) await DeltaTable.write(project.location("bronze"), [{ id, qty: 1n }]);
    return upload.apply(this, args);
  });
  const prepared = await project.prepare();
  vi.restoreAllMocks();
  expect(prepared.plan.steps[1].rows.inserted).toBe(1);
  expect((await project.finish(prepared)).steps[1].rows.inserted).toBe(3);
  expect(await project.rows("gold")).toEqual([{ id: 5, qty: 67 }]);
});

test("a job that reads _commit_timestamp gets the time of the real commit", async () => {
  const properties = { "delta.enableChangeDataFeed": true, "delta.enableInCommitTimestamps": true };
  const source = { table: "bronze", changes: true, derive: { qty: "unix_millis(_commit_timestamp)" } };
  const project = localProject()
    .declare(table("bronze", { ...shape, properties }), table("silver", shape), load, clean({ source }))
    .write({ "in/1.csv": "id,qty\n1,10\n" });
  await project.settle();
  const [{ timestamp }] = await (await DeltaTable.forPath(project.location("bronze"))).history(1);
  expect(await project.rows("silver")).toEqual([{ id: 1, qty: new Date(timestamp).getTime() }]);
});

test("without room, steps stay known after apply, the plan keeps its id, and the apply works", async () => {
  const project = await pipeline();
  const { id } = await project.plan();
  const lines = Array.from(
    { length: 3000 },
    (_, index) => `${index + 10},${(index * 2654435761) % 2 ** 31}\n`,
  );
  const roomy = await project.write({ "in/3.csv": `id,qty\n${lines.join("")}` }).plan();
  expect(roomy.id).not.toBe(id);
  vi.stubEnv("DELTAFORM_SCRATCH_LIMIT", "80KB");
  const cramped = await project.plan();
  expect(cramped).toMatchObject({ id: roomy.id, ok: true });
  expect(cramped.steps[2]).toMatchObject({
    rows: null,
    notRehearsed: "it follows load, which does not fit in the scratch space",
    hazards: [{ message: expect.stringContaining("May delete rows") }],
  });
  expect((await project.settle()).map(({ rows }) => rows)).toEqual(roomy.steps.map(({ rows }) => rows));
  vi.unstubAllEnvs();
});

test("with previews off, nothing is rehearsed", async () => {
  const project = await pipeline();
  const before = await versions(project);
  const { steps } = await project.plan({ preview: false });
  expect(steps.map(({ rows, notRehearsed }) => [rows, notRehearsed])).toEqual(
    Array(3).fill([null, "previews are off"]),
  );
  expect(await versions(project)).toEqual(before);
});

test("maintenance is counted on the files that the jobs leave", async () => {
  const keys = {
    optimize: {},
    symlinkManifest: true,
    retention: { timeTravel: "0 days", vacuum: true },
    allow: ["shortens-retention"],
  };
  const project = await pipeline({ bronze: keys });
  const upkeep = ({ steps }) =>
    steps
      .filter(({ job }) => !job)
      .map(({ action, rewrites, manifests, files }) => [
        action,
        rewrites?.files ?? manifests?.written ?? files.length,
      ]);
  const planned = upkeep(await project.plan());
  expect(planned).toEqual([
    ["optimize", 2],
    ["generate", 1],
    ["vacuum", expect.any(Number)],
  ]);
  expect(planned[2][1]).toBeGreaterThanOrEqual(2);
  expect(upkeep({ steps: await project.settle() })).toEqual(planned);
});

test.each([true, false])("jobs are counted on a clone that the plan makes (shallow: %s)", async (shallow) => {
  const copy = table("copy", { from: { clone: "silver", shallow } });
  const trim = job("trim", { target: "copy", mode: "delete", delete: { where: "id > 1" } });
  const project = (await pipeline()).declare(...tables(), copy, load, clean(), trim);
  const counts = ({ steps }) => steps.filter((step) => step.table === "copy").map(({ rows }) => rows);
  const planned = counts(await project.plan());
  expect(planned).toMatchObject([{ inserted: 3 }, { deleted: 2 }]);
  expect(counts({ steps: await project.settle() })).toEqual(planned);
  expect(await project.rows("copy")).toEqual([{ id: 1, qty: 10 }]);
});

test("a rewrite of a new clone is counted, and a vacuum of its copies keeps its hazard", async () => {
  const copy = table("copy", {
    from: { clone: "silver", shallow: false },
    partitionBy: ["id"],
    retention: { timeTravel: "0 days", vacuum: true },
    allow: ["rewrites-data", "shortens-retention"],
  });
  const project = localProject()
    .declare(...tables(), copy, load, clean())
    .write({ "in/1.csv": "id,qty\n1,10\n" });
  expect((await project.plan()).steps.slice(-2)).toMatchObject([
    { action: "rewrite", rewrites: { files: 1 } },
    { action: "vacuum", notRehearsed: "it follows a deep clone", hazards: [{ code: "deletes-files" }] },
  ]);
});
