// Jobs with `badRows`, from manifest to quarantine.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { loadProject } from "../../../src/manifest/load-project.js";
import { planRollback } from "../../../src/plan/undo/plan-rollback.js";
import { controlledClock } from "../../plan/maintenance/support.js";
import { save } from "../../plan/saved/support.js";
import { columns, errorsOf, job, localProject, table } from "../../support/project.js";

const ID = { name: "id", type: "long", nullable: false };
const badRows = { quarantine: "rejects" };
const rejects = table("rejects");
const t = (keys = {}) => table("t", { columns: [ID, ...columns({ qty: "integer" })], ...keys });
const load = (keys = {}) =>
  job("load", { target: "t", mode: "append", source: { path: "data" }, badRows, ...keys });
const upsert = (keys = {}) => load({ mode: "merge", merge: { keys: ["id"] }, ...keys });

const records = async (project, name = "rejects") =>
  (await project.rows(name)).map(({ record }) => record).sort();
const ids = async (project, name = "t") => (await project.rows(name)).map(({ id }) => id);
const actions = (steps) => steps.map(({ action }) => action).filter((action) => action !== "create");

const withFirstFile = (...documents) =>
  localProject()
    .write({ "data/1.csv": "id,qty\n1,1\n2,x\n3\n" })
    .declare(rejects, ...documents);

/** Applies all but the delivery, as a crash between the two commits would. */
async function applyWithoutDelivery(project) {
  const prepared = await project.prepare();
  expect(prepared.tasks.at(-1).kind).toBe("quarantine");
  const tasks = prepared.tasks.slice(0, -1);
  const plan = { ...prepared.plan, steps: prepared.plan.steps.slice(0, -1) };
  expect((await project.finish({ ...prepared, tasks, plan })).ok).toBe(true);
}

async function rollBack(project) {
  const { project: loaded } = await loadProject(project.folder, {});
  const approvals = [{ code: "empties-table" }];
  expect(
    errorsOf(await project.finish(await planRollback(loaded, { store: project.store, approvals }))),
  ).toEqual([]);
}

test("the plan counts the bad rows and writes nothing, and the apply delivers them", async () => {
  const project = withFirstFile(t(), load());
  const steps = [
    { action: "append", rows: { inserted: 1 }, quarantined: 2 },
    { action: "quarantine", table: "rejects", fromJob: "load", rows: { inserted: 2 } },
  ];
  expect((await project.plan()).steps.slice(2)).toMatchObject(steps);
  expect(project.exists("lake")).toBe(false);
  expect((await project.settle({ asOf: Date.UTC(2026, 2, 14) })).slice(2)).toMatchObject(steps);
  const from = { job: "load", file: "1.csv", loaded_at: "2026-03-14T00:00:00.000000Z" };
  expect(await project.rows("rejects")).toEqual([
    { ...from, line: 3, record: "2,x", code: "value-does-not-fit", reason: expect.stringContaining("qty") },
    { ...from, line: 4, record: "3", code: "malformed-csv", reason: expect.stringContaining("1 value") },
  ]);

  const clean = await project.write({ "data/2.csv": "id,qty\n4,4\n" }).settle();
  expect(clean).toMatchObject([{ action: "append", quarantined: 0 }]);
});

test.each([
  [1, false],
  [2, true],
  ["66%", false],
  ["67%", true],
])("max: %s", async (max, passes) => {
  const plan = await withFirstFile(t(), load({ badRows: { ...badRows, max } })).plan();
  expect(plan.ok).toBe(passes);
  if (passes) return;
  expect(errorsOf(plan)).toMatchObject([
    { code: "too-many-bad-rows", message: expect.stringContaining("2 of the source's 3 rows are bad") },
  ]);
});

test("a new table takes its columns from the rows that can be parsed", async () => {
  const project = withFirstFile(table("t"), load());
  await project.settle();
  expect(await project.rows("t")).toEqual([
    { id: 1, qty: "1" },
    { id: 2, qty: "x" },
  ]);
  expect(await records(project)).toEqual(["3"]);
});

test("without previews, the delivery is planned all the same", async () => {
  const project = withFirstFile(t(), load());
  await project.settle({ preview: false });
  expect(await records(project)).toEqual(["2,x", "3"]);
});

test("Spark is refused in the plan", async () => {
  const plan = await withFirstFile(t(), load({ engine: "spark" })).plan({ preview: false });
  expect(errorsOf(plan)).toMatchObject([{ code: "unsupported-on-spark" }]);
});

test("a later job reads the quarantine in the same plan, and a job on a view finds bad rows too", async () => {
  const view = { ...table("doubled", { sql: "SELECT id, qty * 3000000000 AS qty FROM t" }), kind: "View" };
  const project = withFirstFile(
    t(),
    load(),
    view,
    { ...t(), name: "next" },
    job("double", {
      target: "next",
      mode: "append",
      incremental: false,
      source: { sql: "FROM doubled" },
      badRows,
    }),
    table("tally"),
    job("count", {
      target: "tally",
      mode: "overwrite",
      source: { sql: "SELECT job, count(*) AS n FROM rejects GROUP BY job" },
    }),
  );
  await project.settle();
  expect(await project.rows("tally")).toEqual([
    { job: "double", n: 1 },
    { job: "load", n: 2 },
  ]);
});

test("a job that a check blocks delivers nothing, even with --keep-going", async () => {
  const project = withFirstFile(t({ checks: { once: { unique: ["id"] } } }), load());
  const report = await project.write({ "data/2.csv": "id,qty\n1,2\n" }).apply({ keepGoing: true });
  expect(errorsOf(report)).toMatchObject([{ code: "check-failed" }]);
  expect(await records(project)).toEqual([]);
});

describe("reading input again", () => {
  test("a merge adds only the bad rows that are new, wherever they stand in the file", async () => {
    const project = withFirstFile(t(), upsert());
    await project.settle();
    await project.settle({ rerun: ["load"] });
    expect(await project.version("rejects")).toBe(1);
    const steps = await project.write({ "data/1.csv": "id,qty\n0,y\n1,1\n2,x\n3\n3\n" }).settle();
    expect(steps).toMatchObject([{ quarantined: 4 }, { rows: { inserted: 2 } }]);
    expect(await records(project)).toEqual(["0,y", "2,x", "3", "3"]);
  });

  test("rows that have expired from the quarantine do not come back in the next period", async () => {
    const brief = table("rejects", { retention: { rows: { column: "loaded_at", keep: "1 day" } } });
    const project = withFirstFile().declare(brief, t(), upsert({ every: "1 day" }));
    await project.settle({ asOf: Date.UTC(2026, 0, 1) });
    expect(await records(project)).toHaveLength(2);
    for (const day of [5, 6]) await project.settle({ asOf: Date.UTC(2026, 0, day) });
    expect(await records(project)).toEqual([]);
    expect(await project.version("rejects")).toBe(2);
  });

  test.each([
    ["a table", {}],
    ["a change feed", { changes: true }],
  ])("%s that gets the same bad row twice has two, until it is read again", async (_, input) => {
    const raw = table("raw", {
      columns: columns({ id: "long", qty: "long" }),
      properties: { "delta.enableChangeDataFeed": true },
    });
    const fill = job("fill", { target: "raw", mode: "append", source: { path: "data" } });
    const follow = load({ source: { table: "raw", ...input }, extraColumns: "ignore" });
    const project = localProject().declare(rejects, raw, t(), fill, follow);
    const file = "id,qty\n1,5000000000\n";
    await project.write({ "data/1.csv": file }).settle();
    const steps = await project.write({ "data/2.csv": `${file}2,2\n` }).settle();
    expect(steps.slice(1)).toMatchObject([{ quarantined: 1 }, { rows: { inserted: 1 } }]);
    await project.settle({ rerun: ["load"] });
    const row = { file: null, line: null, record: expect.stringMatching(/^\{"id":1,"qty":5000000000/) };
    expect(await project.rows("rejects")).toMatchObject([row, row]);
  });
});

describe("merges and dimensions", () => {
  const required = { name: "qty", type: "integer", nullable: false };

  test("an update is judged with the values that it keeps", async () => {
    const wide = table("t", {
      columns: [ID, required, { name: "cap", type: "integer", nullable: false }],
      constraints: { capped: "qty <= cap" },
    });
    const seed = job("seed", {
      target: "t",
      mode: "append",
      source: { rows: [1, 2].map((id) => ({ id, qty: 1, cap: 5 })) },
    });
    const project = localProject().write({ "data/1.csv": "id,qty\n1,4\n2,6\n3,1\n" });
    await project.declare(rejects, wide, seed, upsert({ dependsOn: ["seed"] })).settle();
    expect((await project.rows("t")).map(({ qty }) => qty)).toEqual([4, 1]);
    expect(await project.rows("rejects")).toMatchObject([
      { record: "2,6", code: "constraint-violated" },
      { record: "3,1", code: "not-null-violated" },
    ]);
  });

  const CHANGES = ["id,qty,op,at", "1,1,U,1", "2,2,U,1", "3,,U,1", "3,3,U,2", "4,4,U,1", "4,x,U,2"];
  const DELETES = ["id,qty,op,at", "1,,D,3", "2,junk,D,3", "9,junk,D,3", ",1,D,3", "3,3,D,x"];
  const types = { at: "long" };
  const deleteIf = "op = 'D'";

  test.each([
    ["merge", { merge: { keys: ["id"], sequenceBy: ["at"], rowPolicy: { deleteIf } } }, []],
    [
      "scd2",
      { scd2: { keys: ["id"], input: "changes", effectiveAt: "at", deleteIf } },
      columns({ valid_from: "long", valid_to: "long" }),
    ],
  ])("%s: each change is judged, and a delete event only on its key and time", async (mode, keys, own) => {
    const project = localProject().declare(
      rejects,
      table("t", { columns: [ID, required, ...own] }),
      load({ mode, ...keys, incremental: true, source: { path: "data", types } }),
    );
    await project.write({ "data/1.csv": CHANGES.join("\n") }).settle();
    await project.write({ "data/2.csv": DELETES.join("\n") }).settle();
    const current = (await project.rows("t")).filter(({ valid_to }) => !valid_to);
    expect(current.map(({ id, qty }) => [id, qty])).toEqual([
      [3, 3],
      [4, 4],
    ]);
    expect(await records(project)).toEqual([",1,D,3", "3,,U,1", "3,3,D,x", "4,x,U,2"]);
  });

  test("a dimension takes a delete event whose other values do not fit", async () => {
    const sql = "SELECT * FROM (VALUES (1, 1, 'U', 1), (1, 5000000000, 'D', 2)) t(id, qty, op, ts)";
    const scd2 = { keys: ["id"], input: "changes", effectiveAt: "ts", deleteIf };
    const history = table("t", {
      columns: [ID, required, ...columns({ valid_from: "long", valid_to: "long" })],
    });
    const project = localProject().declare(rejects, history, load({ mode: "scd2", scd2, source: { sql } }));
    await project.settle();
    expect(await project.rows("t")).toEqual([{ id: 1, qty: 1, valid_from: 1, valid_to: 2 }]);
    expect(await records(project)).toEqual([]);
  });

  test("scd3", async () => {
    const kept = table("t", { columns: [ID, required, { ...required, name: "was", nullable: true }] });
    const project = withFirstFile(
      kept,
      load({ mode: "scd3", scd3: { keys: ["id"], previous: { qty: "was" } } }),
    );
    await project.settle();
    await project.write({ "data/1.csv": "id,qty\n1,7\n2,x\n3,\n" }).settle();
    expect(await project.rows("t")).toEqual([{ id: 1, qty: 7, was: 1 }]);
    expect(await records(project)).toEqual(["2,x", "3", "3,"]);
  });

  test("clauses with their own condition and expressions", async () => {
    const merge = {
      condition: "target.id = CAST(source.key AS BIGINT)",
      whenMatched: [{ update: { qty: "target.qty + source.more" } }],
    };
    const seed = job("seed", {
      target: "t",
      mode: "append",
      source: { rows: [1, 2].map((id) => ({ id, qty: 10 })) },
    });
    const source = { path: "data", types: { key: "string", more: "integer" } };
    const project = localProject().write({ "data/1.csv": "key,more\n1,5\n2,2147483647\nx,1\n7,junk\n" });
    await project.declare(rejects, t(), seed, upsert({ merge, source, dependsOn: ["seed"] })).settle();
    expect((await project.rows("t")).map(({ qty }) => qty)).toEqual([15, 10]);
    expect(await records(project)).toEqual(["2,2147483647", "x,1"]);
  });

  test("a key that two good rows share still blocks the job", async () => {
    const project = withFirstFile(t(), upsert()).write({ "data/2.csv": "id,qty\n1,2\n" });
    await project.expectRefused("duplicate-key", "t");
  });
});

describe("rows that wait for delivery", () => {
  const BOTH = ["2,x", "3"];

  test("are a step of their own, and join those of later runs", async () => {
    const project = withFirstFile(t(), load());
    await applyWithoutDelivery(project);
    expect((await project.plan()).steps).toMatchObject([{ action: "quarantine", rows: { inserted: 2 } }]);
    await project.write({ "data/2.csv": "id,qty\n4,y\n" }).settle();
    expect(await records(project)).toEqual([...BOTH, "4,y"]);
  });

  test("are delivered once by two applies at a time", async () => {
    const project = withFirstFile(t(), load());
    await applyWithoutDelivery(project);
    const plans = [await project.prepare(), await project.prepare()];
    for (const report of await Promise.all(plans.map((plan) => project.finish(plan))))
      expect(report.ok).toBe(true);
    expect(await records(project)).toEqual(BOTH);
  });

  test("are delivered when their saved plan is applied again", async () => {
    const project = withFirstFile(t(), load());
    const saved = await save(project);
    const stop = new AbortController();
    const onProgress = ({ step }) => step?.action === "quarantine" && stop.abort();
    await saved.apply({ signal: stop.signal, onProgress }).catch(() => undefined);
    expect({ loaded: await ids(project), bad: await records(project) }).toEqual({ loaded: [1], bad: [] });
    expect((await saved.apply()).steps).toMatchObject([{ action: "quarantine", status: "applied" }]);
    expect(await records(project)).toEqual(BOTH);
  });

  test("follow a job that is renamed", async () => {
    const project = withFirstFile(t(), load());
    await applyWithoutDelivery(project);
    await project.declare(rejects, t(), { ...load({ renamedFrom: "load" }), name: "ingest" }).settle();
    expect(await records(project)).toEqual(BOTH);
  });

  test("outlive a vacuum, which deletes their file only after the delivery", async () => {
    const retention = { timeTravel: "0 hours", vacuum: true };
    const forgetful = t({
      retention,
      allow: ["shortens-retention"],
      properties: { "delta.checkpointInterval": 1 },
    });
    const project = withFirstFile(t(), load());
    await applyWithoutDelivery(project);
    const sideFiles = () => readdirSync(join(project.location("t"), "_deltaform/side"));
    const before = sideFiles();
    project.declare(rejects, forgetful, load({ badRows: undefined }));
    const clock = controlledClock(project);
    const loadAndVacuum = async (id) => {
      await project.write({ [`data/${id}.csv`]: `id,qty\n${id},1\n` }).apply();
      clock.pass(2);
      return (await project.settle()).some(({ recordFiles }) => recordFiles > 0);
    };
    expect(await loadAndVacuum(4)).toBe(true);
    expect(sideFiles()).toEqual(before);

    await project.declare(rejects, forgetful, load()).settle();
    expect(await records(project)).toEqual(BOTH);
    await loadAndVacuum(5);
    expect(sideFiles()).toHaveLength(before.length - 1);
  });

  test("go along with a clone", async () => {
    const project = withFirstFile(t(), load());
    await applyWithoutDelivery(project);
    const copy = table("copy", { from: { clone: "t", shallow: true } });
    await project.declare(rejects, t(), copy, load({ target: "copy" })).settle();
    expect(await records(project)).toEqual(BOTH);
  });

  test("wait again when their delivery is rolled back", async () => {
    const project = withFirstFile(t(), load());
    await applyWithoutDelivery(project);
    await project.settle();
    await rollBack(project);
    expect(await records(project)).toEqual([]);
    expect(actions(await project.settle())).toEqual(["quarantine"]);
    expect(await records(project)).toEqual(BOTH);
  });
});

describe("going back", () => {
  async function loadedTwice() {
    const project = withFirstFile(t(), load());
    await project.settle();
    await project.write({ "data/2.csv": "id,qty\n4,4\n5,y\n" }).settle();
    return project;
  }

  test("a rollback takes the bad rows back with the good ones", async () => {
    const project = await loadedTwice();
    await rollBack(project);
    expect(await records(project)).toEqual(["2,x", "3"]);
    await project.settle();
    expect(await records(project)).toEqual(["2,x", "3", "5,y"]);
  });

  test("after a restore of the target alone, the input is loaded again and the bad rows are not", async () => {
    const project = await loadedTwice();
    const undo = job("undo", { target: "t", mode: "restore", restore: { version: 1 } });
    const steps = await project.declare(rejects, t(), load(), undo).settle();
    expect(actions(steps)).toEqual(["restore", "append", "quarantine"]);
    expect(await ids(project)).toEqual([1, 4]);
    expect(await records(project)).toEqual(["2,x", "3", "5,y"]);
  });
});
