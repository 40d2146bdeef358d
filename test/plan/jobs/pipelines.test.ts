import { expect, test } from "vitest";
import { commit } from "../../../src/delta/commit/commit.js";
import { columns, job, localProject, table } from "../../support/project.js";

const shape = { columns: columns({ id: "long", qty: "long" }) };
const feed = { properties: { "delta.enableChangeDataFeed": true } };
const append = job("z-ingest", { target: "bronze", mode: "append", source: { path: "data" } });
const upsert = job("z-ingest", {
  target: "bronze",
  mode: "merge",
  merge: { keys: ["id"] },
  source: { path: "data" },
});
const copy = job("m-copy", { target: "silver", mode: "append", source: { table: "bronze" } });
const total = job("a-total", {
  target: "gold",
  mode: "overwrite",
  source: { sql: "SELECT sum(qty)::BIGINT AS total FROM s", inputs: { s: { table: "silver" } } },
});
const jobsOf = (steps) => steps.flatMap((step) => step.job ?? []);

function pipeline(...documents) {
  return localProject()
    .declare(...documents)
    .write({ "data/a.csv": "id,qty\n1,10\n2,20\n" });
}

test("bronze, silver and gold settle in one apply, and read only what is new", async () => {
  const project = pipeline(table("bronze", shape), table("silver"), table("gold"), total, copy, append);
  const plan = await project.plan();
  expect(
    plan.steps.filter((step) => step.job).map((step) => [step.job, step.rows?.inserted ?? null]),
  ).toEqual([
    ["z-ingest", 2],
    ["m-copy", 2],
    ["a-total", 1],
  ]);
  await project.settle();
  const steps = await project.write({ "data/b.csv": "id,qty\n3,5\n" }).settle();
  expect(steps.map((step) => step.rows.inserted)).toEqual([1, 1, 1]);
  expect(await project.rows("gold")).toEqual([{ total: 35 }]);
});

test("--target brings what it needs, and no more", async () => {
  const project = pipeline(
    table("bronze", shape),
    table("silver", shape),
    table("gold"),
    total,
    copy,
    append,
  );
  expect(jobsOf((await project.plan({ targets: ["silver"] })).steps)).toEqual(["z-ingest", "m-copy"]);
  const { steps } = await project.plan({ targets: ["bronze"], only: ["tables"] });
  expect(steps).toMatchObject([{ table: "bronze", action: "create" }]);
});

test("compaction and a change of definition upstream are no new input", async () => {
  const project = pipeline(table("bronze", shape), table("silver", shape), copy, append);
  await project.settle();
  const snapshot = await project.snapshot("bronze");
  const [file] = await snapshot.files();
  await project.store.put(
    `${snapshot.location}/packed.parquet`,
    await project.store.read(`${snapshot.location}/${file.path}`),
  );
  const actions = [
    { remove: { ...file, dataChange: false } },
    { add: { ...file, path: "packed.parquet", dataChange: false } },
  ];
  await commit(project.store, {
    location: snapshot.location,
    snapshot,
    actions,
    operation: { name: "OPTIMIZE" },
  });
  project.declare(table("bronze", { ...shape, description: "Raw" }), table("silver", shape), copy, append);
  expect(jobsOf(await project.settle())).toEqual([]);
});

test("a rewrite upstream is passed over by a reader that had every row", async () => {
  const project = pipeline(table("bronze", shape), table("silver", shape), copy, append);
  await project.settle();
  const repartitioned = table("bronze", { ...shape, partitionBy: ["id"], allow: ["rewrites-data"] });
  await project
    .declare(repartitioned, table("silver", shape), copy, append)
    .write({ "data/b.csv": "id,qty\n3,5\n" })
    .settle();
  expect(await project.rows("silver")).toEqual(await project.rows("bronze"));
});

test("rows changed upstream without a feed block the reader, with advice", async () => {
  const project = pipeline(table("bronze", shape), table("silver", shape), copy, upsert);
  await project.settle();
  project.write({ "data/a.csv": "id,qty\n1,11\n" });
  expect((await project.expectRefused("source-rows-changed", "silver")).fix).toContain("changes: true");
});

test("a source table with a new id, or whose history has expired, blocks", async () => {
  const bronze = table("bronze", { ...shape, properties: { "delta.checkpointInterval": 3 } });
  const project = pipeline(bronze, table("silver", shape), copy, append);
  await project.settle();
  for (const id of [3, 4])
    await project.write({ [`data/${id}.csv`]: `id,qty\n${id},1\n` }).apply({ targets: ["bronze"] });
  for (const version of [0, 1, 2])
    project.remove(`lake/bronze/_delta_log/0000000000000000000${version}.json`);
  await project.expectRefused("source-history-expired", "silver");
  await project.remove("lake/bronze").apply({ targets: ["bronze"] });
  await project.expectRefused("source-replaced", "silver");
});

test("a change feed keeps a copy equal to its source", async () => {
  const mirror = job("mirror", {
    target: "silver",
    mode: "merge",
    source: { table: "bronze", changes: true, where: "_change_type <> 'update_preimage'" },
    merge: {
      keys: ["id"],
      sequenceBy: ["_commit_version"],
      rowPolicy: { deleteIf: "source._change_type = 'delete'" },
    },
  });
  const sync = job("z-ingest", {
    target: "bronze",
    mode: "sync",
    sync: { keys: ["id"] },
    source: { path: "data" },
  });
  const project = pipeline(table("bronze", { ...shape, ...feed }), table("silver", shape), mirror, sync);
  await project.settle();
  await project.write({ "data/a.csv": "id,qty\n1,11\n3,30\n" }).apply({ targets: ["bronze"] });
  await project.write({ "data/a.csv": "id,qty\n1,12\n4,40\n" }).settle();
  expect(await project.rows("silver")).toEqual([
    { id: 1, qty: 12 },
    { id: 4, qty: 40 },
  ]);
});

test("a change feed's copy follows an overwrite, which removes and writes a key in one version", async () => {
  const mirror = job("mirror", {
    target: "silver",
    mode: "merge",
    source: { table: "bronze", changes: true },
    merge: {
      keys: ["id"],
      sequenceBy: ["_commit_version"],
      rowPolicy: { deleteIf: "source._change_type IN ('delete', 'update_preimage')" },
    },
  });
  const overwrite = { ...append, mode: "overwrite" };
  const project = pipeline(table("bronze", { ...shape, ...feed }), table("silver", shape), mirror, overwrite);
  await project.settle();
  await project.write({ "data/a.csv": "id,qty\n1,11\n" }).settle();
  expect(await project.rows("silver")).toEqual([{ id: 1, qty: 11 }]);
});

test("a job is woken by another project's job of the same name", async () => {
  const upstream = pipeline(table("bronze", shape), append);
  await upstream.settle();
  const reader = {
    ...append,
    target: "silver",
    mode: "overwrite",
    source: { table: upstream.location("bronze") },
  };
  const project = localProject().declare(table("silver", shape), reader);
  await project.settle();
  await upstream.write({ "data/b.csv": "id,qty\n3,5\n" }).settle();
  expect((await project.plan()).steps).toMatchObject([{ rows: { inserted: 3 } }]);
});

test("a job that overwrites its own source keeps the rows that arrive after its plan", async () => {
  const tidy = job("tidy", {
    target: "bronze",
    mode: "overwrite",
    source: { table: "bronze", where: "qty > 10" },
  });
  const project = pipeline(table("bronze", shape), append);
  await project.settle();
  const planned = await project.declare(table("bronze", shape), append, tidy).prepare();
  await project.declare(table("bronze", shape), append).write({ "data/b.csv": "id,qty\n3,30\n" }).settle();
  await project.finish(planned);
  expect((await project.rows("bronze")).map((row) => row.id)).toEqual([2, 3]);
});

test("a job that streams files is not woken by a table that it only looks up", async () => {
  const inputs = { f: { path: "facts", incremental: true }, b: { table: "bronze" } };
  const source = { sql: "SELECT f.id, b.qty FROM f JOIN b USING (id)", inputs };
  const project = pipeline(table("bronze", shape), table("silver", shape), append, { ...copy, source });
  await project.write({ "facts/a.csv": "id\n1\n" }).settle();
  expect(await project.rows("silver")).toEqual([{ id: 1, qty: 10 }]);
  expect(jobsOf((await project.write({ "data/b.csv": "id,qty\n3,5\n" }).plan()).steps)).toEqual(["z-ingest"]);
});

test("a job that reads its own target settles", async () => {
  const distinct = job("zz-distinct", {
    target: "bronze",
    mode: "overwrite",
    source: { sql: "SELECT DISTINCT * FROM b", inputs: { b: { table: "bronze" } } },
  });
  const project = pipeline(table("bronze", shape), append, distinct).write({
    "data/b.csv": "id,qty\n1,10\n",
  });
  await project.settle();
  expect(await project.rows("bronze")).toHaveLength(2);
});

test("a blocked plan changes nothing; with --keep-going, all that is independent", async () => {
  const project = pipeline(
    table("bronze", shape),
    table("silver", shape),
    table("other", shape),
    copy,
    append,
  );
  project.write({ "data/b.csv": "id,qty\n3,many\n" });
  const statuses = ({ steps }) =>
    Object.fromEntries(steps.map((step) => [step.job ?? step.table, step.status]));
  expect(Object.values(statuses(await project.apply()))).toEqual(Array(5).fill("skipped"));
  expect(project.exists("lake")).toBe(false);
  const report = await project.apply({ keepGoing: true });
  expect(report.ok).toBe(false);
  expect(statuses(report)).toEqual({
    bronze: "applied",
    silver: "applied",
    other: "applied",
    "z-ingest": "skipped",
    "m-copy": "skipped",
  });
  await project.write({ "data/b.csv": "id,qty\n3,5\n" }).settle();
  expect(await project.rows("silver")).toHaveLength(3);
});
