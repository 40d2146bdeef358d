// One scenario for each kind of step: a project with work to do, all of it on table "t".
import { loadProject } from "../../src/manifest/load-project.js";
import { planDestroy } from "../../src/plan/undo/plan-destroy.js";
import { planRollback } from "../../src/plan/undo/plan-rollback.js";
import { columns, job, type Lake, localProject, table } from "../support/project.js";

const VECTORS = { "delta.enableDeletionVectors": true };
const FEED = { "delta.enableChangeDataFeed": true };
const NO_HISTORY = { retention: { timeTravel: "0 hours", vacuum: true }, allow: ["shortens-retention"] };

const t = (keys = {}, types = {}) =>
  table("t", { columns: columns({ id: "long", v: "string", ...types }), ...keys });
const load = (mode, keys = {}) => job("load", { target: "t", mode, source: { path: "data" }, ...keys });
const edit = (mode, keys) => job("edit", { target: "t", mode, ...keys });
const FIRST = { "data/1.csv": "id,v\n1,a\n2,b\n3,b\n" };
const SECOND = { "data/2.csv": "id,v\n3,c\n4,d\n" };

async function loaded(project, ...documents) {
  await project
    .write(FIRST)
    .declare(...documents)
    .settle();
  return project;
}

/** The job has run on one file, and finds another in its place. */
const secondRun =
  (...documents) =>
  async (project) =>
    (await loaded(project, ...documents)).remove("data/1.csv").write(SECOND);

/** Table "t" has rows, and then these documents are declared. */
const thenDeclare =
  (keys, ...documents) =>
  async (project) =>
    (await loaded(project, t(keys), load("append"))).declare(...documents);

const cloned = (shallow) => async (project) => {
  const origin = [{ ...t({ partitionBy: ["v"] }), name: "raw" }, load("append", { target: "raw" })];
  (await loaded(project, ...origin)).declare(...origin, table("t", { from: { clone: "raw", shallow } }));
};

const badRows = { quarantine: "rejects" };

/** The job has set one row aside, and finds a second file with two more. */
const withBadRows = (loading) => async (project) => {
  project.write({ "data/0.csv": "id,v\nx,a\n" });
  await loaded(project, t(), table("rejects"), loading);
  project.write({ "data/2.csv": "id,v\n4,d\ny,e\n6\n" });
};

const loadedTwice = async (project) => (await secondRun(t(), load("append"))(project)).settle();

const scenarios = {
  "create and first load": (project) =>
    project.write(FIRST).declare(t({ partitionBy: ["v"] }), load("append")),
  "create from the first load's columns": (project) =>
    project.write(FIRST).declare(table("t"), load("append")),
  alter: thenDeclare(
    {},
    t({ constraints: { positive: "id > 0" }, allow: ["upgrades-protocol"] }, { w: "date" }),
  ),
  rewrite: thenDeclare({}, t({ partitionBy: ["v"], allow: ["rewrites-data"] })),
  "drop a feature": async (project) => {
    await loaded(project, t({ properties: VECTORS }), load("append"));
    await project.declare(t(), edit("delete", { delete: { where: "id = 2" } })).settle();
    project.declare(t({ dropFeatures: ["deletionVectors"], allow: ["rewrites-data", "truncates-history"] }));
  },
  "append with a checkpoint": secondRun(t({ properties: { "delta.checkpointInterval": 2 } }), load("append")),
  "append that stores its long list of files apart": async (project) => {
    await loaded(project, t(), load("append"));
    project.write(
      Object.fromEntries(Array.from({ length: 24 }, (_, n) => [`data/n${n}.csv`, `id,v\n${n},n\n`])),
    );
  },
  "append a changed file": async (project) => {
    const source = { path: "data", metadata: { file: "file" } };
    await loaded(project, t({}, { file: "string" }), load("append", { source, changedFiles: "replace" }));
    project.write({ "data/1.csv": "id,v\n1,z\n" });
  },
  "append with bad rows": withBadRows(load("append", { badRows })),
  "merge that reads bad rows again": withBadRows(load("merge", { merge: { keys: ["id"] }, badRows })),
  overwrite: secondRun(t(), load("overwrite")),
  "merge with deletion vectors and a change feed": secondRun(
    t({ properties: { ...VECTORS, ...FEED } }),
    load("merge", { merge: { keys: ["id"] } }),
  ),
  sync: secondRun(t(), load("sync", { sync: { keys: ["id"] } })),
  "scd2, a commit for each snapshot": (project) =>
    project
      .write({
        "data/1.csv": "id,v,at\n1,a,2026-01-01\n2,b,2026-01-01\n",
        "data/2.csv": "id,v,at\n1,c,2026-01-02\n",
      })
      .declare(
        t({}, { valid_from: "date", valid_to: "date" }),
        load("scd2", { incremental: true, scd2: { keys: ["id"], input: "snapshot", effectiveAt: "at" } }),
      ),
  "scd2 from changes": async (project) => {
    const scd2 = { keys: ["id"], input: "changes", effectiveAt: "at", deleteIf: "v = 'gone'" };
    await project
      .write({ "data/1.csv": "id,v,at\n1,a,2026-01-01\n" })
      .declare(t({}, { valid_from: "date", valid_to: "date" }), load("scd2", { incremental: true, scd2 }))
      .settle();
    project.write({ "data/2.csv": "id,v,at\n1,a,2026-01-02\n1,b,2026-01-03\n9,gone,2026-01-03\n" });
  },
  scd3: secondRun(t({}, { was: "string" }), load("scd3", { scd3: { keys: ["id"], previous: { v: "was" } } })),
  update: thenDeclare({}, t(), edit("update", { update: { set: { id: "id + 10" }, where: "v = 'b'" } })),
  delete: thenDeclare({ properties: VECTORS }, t(), edit("delete", { delete: { where: "id = 2" } })),
  "follow another table": async (project) => {
    const raw = { ...t(), name: "raw" };
    const follow = job("follow", { target: "t", mode: "append", source: { table: "raw" } });
    await loaded(project, raw, load("append", { target: "raw" }), t(), follow);
    await project.write(SECOND).apply({ targets: ["load"] });
  },
  "rehearsed steps: alter, merge, delete and expire": async (project) => {
    const day = { day: "date" };
    const merge = load("merge", { merge: { keys: ["id"] }, incremental: true });
    await loaded(project, t({ properties: { ...VECTORS, ...FEED } }, day), merge);
    project
      .write({ "data/2.csv": "id,v,day\n3,c,2001-01-01\n4,d,2999-01-01\n" })
      .declare(
        t({ retention: { rows: { column: "day", keep: "10 days" } } }, { ...day, w: "date" }),
        merge,
        edit("delete", { delete: { where: "id = 2" }, dependsOn: ["load"] }),
      );
  },
  "rehearsed steps: load a table and follow it": async (project) => {
    const follow = job("follow", { target: "t", mode: "append", source: { table: "raw" } });
    (await loaded(project, { ...t(), name: "raw" }, load("append", { target: "raw" }), t(), follow)).write(
      SECOND,
    );
  },
  expire: async (project) => {
    const rows = ["2001-01-01", "2999-01-01"].map((day, id) => ({ id, day }));
    await project.declare(t({}, { day: "date" }), load("append", { source: { rows } })).settle();
    project.declare(t({ retention: { rows: { column: "day", keep: "10 days" } } }, { day: "date" }));
  },
  optimize: async (project) => {
    await loadedTwice(project);
    project.declare(t({ optimize: true }));
  },
  generate: thenDeclare({ partitionBy: ["v"] }, t({ symlinkManifest: true })),
  vacuum: async (project) => {
    const properties = { "delta.checkpointInterval": 2 };
    await (await secondRun(t({ properties }), load("overwrite"))(project)).settle();
    project.declare(t(NO_HISTORY), load("overwrite"));
  },
  "deep clone": cloned(false),
  "shallow clone": cloned(true),
  convert: async (project) => {
    await loaded(project, { ...t(), name: "raw" }, load("append", { target: "raw" }));
    const [{ path }] = await (await project.snapshot("raw")).files();
    const bytes = await project.store.read(`${project.location("raw")}/${path}`);
    for (const name of ["a", "b"]) await project.store.put(`${project.location("t")}/${name}.parquet`, bytes);
    project.declare(t({ from: { parquet: true } }));
  },
  restore: async (project) => {
    await loadedTwice(project);
    project.remove("data/2.csv").declare(t(), load("append"), edit("restore", { restore: { version: 1 } }));
  },
  rollback: loadedTwice,
  destroy: loadedTwice,
};

/** The scenarios whose work is planned by a command other than apply. */
const planners = {
  rollback: async (project, store) =>
    planRollback((await loadProject(project.folder, {})).project, { store }),
  destroy: (project, store) => planDestroy(store, project.location("t"), []),
};

/** What the CLI makes of an error during planning. */
function failedPlan(error) {
  const plan = { steps: [], diagnostics: [error.toDiagnostic()] };
  return { plan, tasks: [], async close() {} };
}

export const isApply = (name: string) => !(name in planners);

export const SCENARIOS = Object.keys(scenarios);

/** Sets a scenario up, and gives a maker of copies of its project. In a lake, the copies share their tables. */
export async function arrange(name: string, lake?: Lake) {
  const base = localProject(lake);
  await scenarios[name](base);
  return () => {
    const project = base.copy();
    if (name in planners) {
      project.prepare = ({ store = project.store } = {}) => planners[name](project, store).catch(failedPlan);
    }
    return project;
  };
}
