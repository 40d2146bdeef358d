import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { importSource } from "../../src/import/import-source.js";
import { applySavedPlan, loadProject as loadLibraryProject, plan } from "../../src/index.js";
import { loadProject } from "../../src/manifest/load-project.js";
import { revisionOf } from "../../src/project/git/revision.js";
import { diffManifests } from "../../src/review/manifest-diff/diff-manifests.js";
import { columns, errorsOf, job, localProject, table } from "../support/project.js";
import { adopt } from "./import/support.js";

const view = (name: string, keys: object) => ({ ...table(name, keys), kind: "View" });
const ORDERS = [
  table("raw.orders", { columns: columns({ id: "long", cents: "long" }) }),
  job("load", { target: "raw.orders", mode: "append", source: { path: "in/" } }),
];
const TOTAL = job("total", { target: "totals", mode: "overwrite", source: { sqlFile: "total.sql" } });

function shop(totals: object = {}) {
  return localProject()
    .write({
      "in/1.csv": "id,cents\n1,100\n2,250\n",
      "paid.sql":
        "WITH orders AS (SELECT * FROM raw.orders)\nSELECT id, cents\nFROM orders WHERE cents > 0;\n",
      "total.sql":
        "SELECT count(*) AS n,\n  sum(paid.cents)::BIGINT AS cents\nFROM staging.paid -- all of it\n",
    })
    .declare(...ORDERS, view("staging.paid", { sqlFile: "paid.sql" }), table("totals", totals), TOTAL);
}

test("a job follows the tables behind a view, and runs again when the view is edited", async () => {
  const project = shop();
  await project.settle();
  expect(await project.rows("totals")).toEqual([{ n: 2, cents: 350 }]);
  await project.write({ "in/2.csv": "id,cents\n3,5\n4,0\n" }).settle();
  expect(await project.rows("totals")).toEqual([{ n: 3, cents: 355 }]);
  await project.write({ "paid.sql": "FROM raw.orders WHERE cents > 100" }).settle();
  expect(await project.rows("totals")).toEqual([{ n: 1, cents: 250 }]);
});

test("the guide's project runs", async () => {
  const guide = readFileSync(new URL("../../docs/guides/pipelines.md", import.meta.url), "utf8");
  const project = localProject().write({
    "project.yaml": Array.from(guide.matchAll(/```yaml\n(apiVersion[^`]*)/g), ([, yaml]) => yaml).join(
      "---\n",
    ),
    "landing/orders/1.csv":
      "id,placed_at,cents,status\n1,2026-03-01 10:00:00,5,paid\n2,2026-03-01 11:00:00,7,open\n",
  });
  expect(errorsOf(await project.apply({ exclude: ["tag:landing"] }))).toEqual([]);
  expect(await project.rows("gold.daily")).toEqual([{ day: "2026-03-01", revenue: 5 }]);
});

test("an append reads only the new rows behind a view", async () => {
  const copy = job("copy", { target: "ids", mode: "append", source: { table: "v" } });
  const project = shop().declare(
    ...ORDERS,
    view("v", { sql: "SELECT id FROM raw.orders" }),
    table("ids"),
    copy,
  );
  await project.settle();
  await project.write({ "in/2.csv": "id,cents\n3,5\n" }).settle();
  expect(await project.rows("ids")).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]);
});

test.each([
  [
    "paid.sql",
    "-- é é é é é é é é\nSELECT id\nFROM raw.orders o o\n\n\n\n\n\nWHERE true",
    "invalid-query",
    3,
  ],
  ["paid.sql", "SELECT id,\n\n  centz FROM raw.orders", "query-failed", 3],
  ["total.sql", "SELECT 1 AS n,\n  :nothing FROM staging.paid", "unknown-parameter", 2],
  ["total.sql", "SELECT *\nFROM read_csv('in/1.csv')", "query-not-allowed", 2],
])("a mistake in %s is placed on its line: %j", async (file, sql, code, line) => {
  const found = errorsOf(
    await shop()
      .write({ [file]: sql })
      .plan(),
  );
  expect(found[0]).toMatchObject({ code, file, line });
});

test("a query's mistake names its forEach item", async () => {
  const forEach = ["id", "price"];
  const source = { sql: "SELECT ${each} FROM raw.orders" };
  const project = shop().declare(
    ...ORDERS,
    table("only_${each}", { forEach }),
    job("only-${each}", { forEach, target: "only_${each}", mode: "overwrite", source }),
  );
  expect(errorsOf(await project.plan()).map(({ message }) => message)).toEqual([
    expect.stringMatching(/\(forEach: price\)$/),
  ]);
});

test("a saved plan carries its SQL files and its selection", async () => {
  const project = shop();
  await project.apply({ targets: ["raw.*"] });
  project.write({ "in/2.csv": "id,cents\n3,5\n" });
  const out = join(project.folder, "plan.json");
  await plan(await loadLibraryProject(project.folder), { targets: ["totals"], deps: false, out });
  project.write({ "total.sql": "SELECT 0 AS n, 0 AS cents" });
  const report = await applySavedPlan(out, { project: project.folder });
  expect(report.diagnostics).toMatchObject([
    { code: "manifests-differ", message: expect.stringContaining("total.sql") },
  ]);
  expect(await project.rows("totals")).toEqual([{ n: 2, cents: 350 }]);
  expect(await project.rows("raw.orders")).toHaveLength(2);
});

test("Git's version of a SQL file is the base of a diff, and an edit makes the checkout dirty", async () => {
  const project = shop();
  const git = (...args) =>
    execFileSync("git", ["-c", "user.name=t", "-c", "user.email=t@example.org", ...args], {
      cwd: project.folder,
    });
  for (const args of [
    ["init", "-q"],
    ["add", "."],
    ["commit", "-qm", "first"],
  ])
    git(...args);
  const loaded = async () => (await loadProject(project.folder)).project;
  expect((await revisionOf(await loaded())).gitDirty).toBeUndefined();
  expect((await diffManifests(await loaded(), "HEAD", {})).edits).toEqual([]);
  project.write({ "total.sql": "SELECT 7 AS n" });
  expect((await revisionOf(await loaded())).gitDirty).toBe(true);
  expect(JSON.stringify((await diffManifests(await loaded(), "HEAD", {})).edits)).toMatch(
    /count\(\*\).*SELECT 7/,
  );
});

test("columns without a type get their comments, and the job gives the rest", async () => {
  const described = async (project) =>
    (await project.snapshot("totals")).schema.fields.map(({ name, type, metadata }) => [
      name,
      type.kind,
      metadata.comment,
    ]);
  const project = shop({
    columns: [
      { name: "note", type: "string" },
      { name: "cents", comment: "Paid." },
    ],
  });
  await project.settle();
  expect(await described(project)).toEqual([
    ["n", "long", undefined],
    ["cents", "long", "Paid."],
    ["note", "string", undefined],
  ]);

  const declare = (list) =>
    project.declare(
      ...ORDERS,
      view("staging.paid", { sqlFile: "paid.sql" }),
      table("totals", { columns: list }),
      TOTAL,
    );
  await declare([
    { name: "cents", comment: null },
    { name: "n", comment: "Orders." },
  ]).settle();
  expect(await described(project)).toEqual([
    ["n", "long", "Orders."],
    ["cents", "long", undefined],
    ["note", "string", undefined],
  ]);
  const error = await declare([{ name: "cent", comment: "Paid." }]).expectRefused("unknown-column", "totals");
  expect(error.fix).toContain("cents");
});

test("skipChangeCommits passes over a delete, and reads the appends on both sides of it", async () => {
  const copy = (keys) => [
    table("copy"),
    job("copy", { target: "copy", mode: "append", source: { table: "raw.orders", ...keys } }),
  ];
  const purge = job("purge", {
    target: "raw.orders",
    mode: "delete",
    delete: { where: "id = 3" },
    dependsOn: ["load"],
  });
  const project = shop().declare(...ORDERS, ...copy({}));
  await project.settle();
  await project
    .write({ "in/2.csv": "id,cents\n3,5\n4,6\n" })
    .declare(...ORDERS, purge)
    .settle();
  await project.write({ "in/3.csv": "id,cents\n5,7\n" }).settle();
  await project.declare(...ORDERS, ...copy({})).expectRefused("source-rows-changed", "copy");
  await project.declare(...ORDERS, ...copy({ skipChangeCommits: true })).settle();
  expect((await project.rows("copy")).map(({ id }) => id)).toEqual([1, 2, 3, 4, 5]);
});

test("skipChangeCommits refuses rows from before a change of schema", async () => {
  const copy = [
    table("copy"),
    job("copy", { target: "copy", mode: "append", source: { table: "t", skipChangeCommits: true } }),
  ];
  const writing = (name, rows, keys) => [
    table("t"),
    job(name, { target: "t", source: { rows }, startFrom: "beginning", ...keys }),
  ];
  const project = localProject();
  await project.declare(...writing("a", [{ id: 1 }], { mode: "append" }), ...copy).settle();
  await project.declare(...writing("b", [{ id: 2 }], { mode: "append" })).settle();
  await project.declare(...writing("c", [{ key: 3 }], { mode: "overwrite", overwriteSchema: true })).settle();
  await project.declare(table("t"), ...copy).expectRefused("source-rows-changed", "copy");
});

test("import offers a table for each source folder, but one for the parts of a source", async () => {
  const project = localProject().write({
    "landing/README.md": "Exports.",
    "landing/orders/2026/1.csv": "id,cents\n1,100\n",
    "landing/orders/2027/1.csv": "id,cents\n2,200\n",
    "landing/new customers/a.jsonl": '{"name":"Ada"}\n',
  });
  expect((await adopt(project, "landing/orders")).match(/kind: Table/g)).toHaveLength(1);
  await adopt(project, "landing", { name: "bronze" });
  await project.settle();
  expect(await project.rows("bronze.orders")).toHaveLength(2);
  expect(await project.rows("bronze.new_customers")).toEqual([{ name: "Ada" }]);

  const { store, folder } = project.write({ "landing/broken/a.json": "{" });
  const { text, diagnostics } = await importSource("landing", { store, folder });
  expect(text.match(/kind: Table/g)).toHaveLength(2);
  expect(diagnostics).toMatchObject([
    { severity: "error", message: expect.stringContaining("broken is left out") },
  ]);
});

test("import declares stored checks, with their views, and lists those that read a table which it lacks", async () => {
  const checks = {
    key: { unique: ["id"], severity: "warn", tolerate: "1.5%" },
    parent: { references: { columns: ["id"], table: "b", to: ["id"] } },
    sane: { expect: "id > 0" },
    few: { rowCount: { min: 0, max: 9 } },
    query: { sql: "SELECT * FROM a\nJOIN v USING (id)\n", tolerate: 2 },
  };
  const shape = columns({ id: "long" });
  const loader = job("load", {
    target: "b",
    mode: "append",
    source: { rows: [{ id: 1 }] },
    badRows: { quarantine: "rejects" },
  });
  const project = localProject().declare(
    table("a", { columns: shape, checks }),
    table("b", { columns: shape }),
    table("rejects"),
    view("v", { sql: "FROM b" }),
    loader,
  );
  await project.settle();
  const checksOfA = async () => (await loadProject(project.folder)).project.tables[0].checks;
  const declared = await checksOfA();
  await adopt(project, "lake");
  expect(await checksOfA()).toEqual(declared);
  await project.expectSettled();

  expect(await adopt(project, "lake/a")).toMatch(
    /# The next apply removes these checks.*\n# +- parent: .*\n# +- query: /,
  );
  expect(Object.keys(await checksOfA())).toEqual(["few", "key", "sane"]);
});
