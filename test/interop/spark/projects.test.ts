// Whole projects on Spark, through the CLI.
import { cpSync, existsSync, readdirSync } from "node:fs";
import { beforeAll, expect, test, vi } from "vitest";
import { DeltaTable } from "../../../src/index.js";
import { cliProject, columns, job, localProject, table } from "../../support/project.js";
import { deltaRs } from "../support/peers.js";
import { sparkRemote, startRelay } from "../support/spark-connect.js";

const engine = "spark";
const asOf = Date.parse("2026-06-01T12:00:00Z");
const COLUMNS = columns({ id: "long", zone: "string" });
const t = (keys = {}) => table("t", { columns: COLUMNS, ...keys });
const load = job("load", { target: "t", source: { path: "in" }, mode: "append" });
const csv = (...ids: number[]) => `id,zone\n${ids.map((id) => `${id},z ${id % 2}\n`).join("")}`;
const ids = async (project, name = "t") => (await project.rows(name)).map(({ id }) => id);

beforeAll(async () => void vi.stubEnv("SPARK_REMOTE", await sparkRemote()));

const EXAMPLES = readdirSync("examples").filter((name) => existsSync(`examples/${name}/data`));

test.each(EXAMPLES)("the example %s gives the same counts and rows on both engines", async (name) => {
  const outcomes = [];
  for (const each of ["embedded", engine]) {
    const project = cliProject();
    cpSync(`examples/${name}`, project.folder, {
      recursive: true,
      filter: (path) => !path.endsWith("/lake"),
    });
    const steps = await project.settle({ engine: each, asOf });
    expect(
      steps.filter((step) => step.job && step.engine !== (each === engine ? engine : undefined)),
    ).toEqual([]);
    const tables = [...new Set(steps.map((step) => step.table))];
    outcomes.push([
      steps.map((step) => [step.table, step.action, step.rows]),
      await Promise.all(tables.map((one) => project.rows(one))),
    ]);
  }
  expect(outcomes[1]).toEqual(outcomes[0]);
});

test("alternating engines loads nothing twice: of files, new rows or a change feed", async () => {
  const project = localProject().declare(
    t({
      partitionBy: ["zone"],
      properties: { "delta.enableChangeDataFeed": true, "delta.columnMapping.mode": "name" },
    }),
    load,
    table("copy", { columns: COLUMNS }),
    job("copy-rows", { target: "copy", source: { table: "t" }, mode: "append" }),
    table("mirror", { columns: COLUMNS }),
    job("follow", {
      target: "mirror",
      source: { table: "t", changes: true },
      mode: "merge",
      merge: { keys: ["id"] },
    }),
  );
  for (const [id, each] of [engine, "embedded", engine].entries())
    await project.write({ [`in/${id}.csv`]: csv(id, id + 11) }).settle({ engine: each });
  await project.expectSettled();
  for (const name of ["t", "copy", "mirror"])
    expect(await project.rows(name)).toEqual(
      [0, 1, 2, 11, 12, 13].map((id) => ({ id, zone: `z ${id % 2}` })),
    );
});

test("a saved plan shows Spark's samples, and is applied there once", async () => {
  const project = cliProject()
    .declare(t(), load)
    .write({ "in/1.csv": csv(1, 2) });
  await project.settle();
  const sync = job("sync", {
    target: "t",
    source: { rows: [{ id: 1, zone: "new" }, { id: 3 }] },
    mode: "sync",
    sync: { keys: ["id"] },
    engine,
  });
  project.declare(t(), load, sync);
  const [embedded, spark] = [
    await project.plan({ sample: 2, engine: "embedded" }),
    await project.plan({ sample: 2 }),
  ];
  // Only the embedded engine counts changed columns.
  const { columnsChanged, ...shared } = embedded.steps[0];
  expect(columnsChanged).toEqual({ zone: 1 });
  expect(spark.steps).toEqual([{ ...shared, engine }]);
  expect((await project.run("plan", "--out", "plan.json")).stdout).toContain("on Spark");
  expect((await project.run("apply", "plan.json")).status).toBe(0);
  expect((await project.run("apply", "plan.json")).stderr).toContain("already-applied");
  expect(await deltaRs.query(project.location("t"), "SELECT id FROM t ORDER BY id")).toEqual([
    { id: 1 },
    { id: 3 },
  ]);
  expect((await project.run("rollback", "--auto-approve")).status).toBe(0);
  expect(await ids(project)).toEqual([1, 2]);
});

test.each([
  ["a compaction", { partitionBy: ["zone"], optimize: { where: "zone = 'z 1'" } }, 3],
  ["a Z-order", { partitionBy: ["zone"], optimize: { zOrderBy: ["id"] } }, 2],
  ["clustering", { clusterBy: ["id"], optimize: true }, 1],
])("%s settles", async (_, keys, files) => {
  const project = localProject().declare(t({ ...keys, optimize: undefined }), load);
  for (const id of [1, 3]) await project.write({ [`in/${id}.csv`]: csv(id, id + 1) }).settle();
  const [step] = await project.declare(t(keys), load).settle({ engine });
  expect(step).toMatchObject({ action: "optimize", engine, rewrites: { into: expect.any(Number) } });
  await project.expectSettled();
  expect(await (await project.snapshot("t")).files()).toHaveLength(files);
  expect(await deltaRs.query(project.location("t"), "SELECT count(*) AS n FROM t")).toEqual([{ n: 4 }]);
});

test.each([
  ["an optimize", { optimize: true }],
  [
    "dropping the feature",
    {
      properties: { "delta.enableDeletionVectors": false },
      dropFeatures: ["deletionVectors"],
      allow: ["rewrites-data", "truncates-history"],
    },
  ],
])("%s purges a deletion vector", async (_, keys) => {
  const vectors = { partitionBy: ["zone"], properties: { "delta.enableDeletionVectors": true } };
  const project = localProject()
    .declare(t(vectors), load)
    .write({ "in/1.csv": csv(1, 2, 3) });
  await project.settle();
  await (await DeltaTable.forPath(project.location("t"))).delete("id = 1");
  await project.declare(t({ ...vectors, ...keys }), load).settle({ engine });
  expect((await (await project.snapshot("t")).files()).map((file) => file.deletionVector)).toEqual([
    undefined,
    undefined,
  ]);
  expect(await ids(project)).toEqual([2, 3]);
});

async function withRival(work: object, rival: (project) => Promise<unknown>) {
  const project = localProject()
    .declare(t(), load)
    .write({ "in/1.csv": csv(1, 2) });
  await project.settle();
  project.declare(t(), load, job("work", { target: "t", ...work }));
  const relay = await startRelay();
  vi.stubEnv("SPARK_REMOTE", relay.remote);
  relay.onRequest = async (bytes) => {
    if (!bytes.includes("txnAppId")) return;
    relay.onRequest = () => {};
    await rival(project);
  };
  try {
    return { project, report: await project.apply({ engine }) };
  } finally {
    vi.stubEnv("SPARK_REMOTE", await sparkRemote());
  }
}

test("a commit between the guards and the statement is reported, with Spark's own count", async () => {
  const { report } = await withRival({ mode: "delete", delete: { where: "id > 1" } }, (project) =>
    DeltaTable.write(project.location("t"), [{ id: 9n }]),
  );
  expect(report).toMatchObject({
    ok: true,
    steps: [{ rows: { deleted: 2 } }],
    diagnostics: [{ code: "commit-in-between", message: expect.stringContaining("version 2 ") }],
  });
});

test("a run that another finishes first is not made again, though Spark reports success", async () => {
  const { project, report } = await withRival({ source: { rows: [{ id: 3 }] }, mode: "append" }, (own) =>
    own.settle(),
  );
  expect(report).toMatchObject({ ok: true, steps: [{ status: "unchanged" }] });
  expect(await ids(project)).toEqual([1, 2, 3]);
});

test("a run under a job's former name cannot load what Spark has loaded under the new one", async () => {
  const project = localProject()
    .declare(t(), load)
    .write({ "in/1.csv": csv(1) });
  await project.settle();
  const old = await project.write({ "in/2.csv": csv(2) }).prepare();
  await project.declare(t(), { ...load, name: "renamed", renamedFrom: load.name }).settle({ engine });
  await project.finish(old);
  expect(await ids(project)).toEqual([1, 2]);
});

test("a commit after the plan has the guards checked again", async () => {
  const project = localProject()
    .declare(t(), load)
    .write({ "in/1.csv": csv(1, 2) });
  await project.settle();
  project.declare(
    t(),
    load,
    job("purge", { target: "t", mode: "delete", delete: { where: "id > 1" }, guards: { maxDeleted: 1 } }),
  );
  const prepared = await project.prepare({ engine });
  await DeltaTable.write(project.location("t"), [{ id: 9n }]);
  expect((await project.finish(prepared)).diagnostics).toMatchObject([{ code: "guard-failed" }]);
});

test.each([
  ["a command for a query", { sql: "DROP TABLE precious" }, "invalid-query"],
  [
    "a query that fails",
    { sql: "SELECT CAST(id AS STRING) AS zone, raise_error('No') AS id FROM range(1)" },
    "query-failed",
  ],
])("%s blocks the plan", async (_, source, code) => {
  await localProject()
    .declare(t(), job("work", { target: "t", source, mode: "overwrite" }))
    .expectRefused(code, "t", { engine });
});

test("an option that Spark cannot honour, for a file too large to send, blocks the plan", async () => {
  const source = { path: "in", options: { encoding: "latin1" } };
  await localProject()
    .declare(t(), job("work", { target: "t", source, mode: "append" }))
    .write({ "in/large.csv": `id,zone\n${`1,${"z".repeat(1000)}\n`.repeat(35_000)}` })
    .expectRefused("unsupported-on-spark", "t", { engine });
});

test("a missing or unreachable server blocks the plan, and no token is shown", async () => {
  for (const [SPARK_REMOTE, said] of [
    ["", "SPARK_REMOTE"],
    ["sc://127.0.0.1:1/;token=hush-hush", "spark-unreachable"],
  ]) {
    const project = cliProject()
      .declare(t(), { ...load, engine })
      .write({ "in/1.csv": csv(1) });
    project.lake = { env: { SPARK_REMOTE } };
    const { status, stdout, stderr } = await project.run("apply", "--auto-approve");
    expect([
      status,
      stderr.includes(said),
      (stdout + stderr).includes("hush"),
      project.exists("lake"),
    ]).toEqual([1, true, false, false]);
  }
});
