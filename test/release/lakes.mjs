// The lakes that the release wrote, and what is done to them next. scripts/record-release.mjs reads this too, so
// run it again after any edit but to `rows`.
//
//   history  What the release applied, in order: the day, and the files that were written (or null, removed) first.
//            `flags` go to the apply, and `parquet` exports a table's rows to a plain file.
//   next     Work that is left pending. The release only planned it.
//   destroy  A table whose destruction is recorded too.
//   rows     Each table's rows once `next` is applied, worked out from the input and not recorded from the release.

const document = (kind, keys) =>
  Object.entries({ apiVersion: "deltaform/v1", kind, ...keys })
    .map(([key, value]) => `${key}: ${JSON.stringify(value)}\n`)
    .join("");
const manifest = (...documents) => documents.join("---\n");
const columns = (text) =>
  text.split(", ").map((column) => ({ name: column.split(" ")[0], type: column.split(" ")[1] }));
const table = (name, keys) => document("Table", { name, columns: columns("id int, v string"), ...keys });
const job = (name, target, mode, keys) => document("Job", { name, target, mode, ...keys });
const clone = (name, from) => document("Table", { name, from });
const csv =
  (header) =>
  (...lines) =>
    [header, ...lines, ""].join("\n");

const items = csv("id,v");
const dated = csv("id,v,day");
const BY_ID = { keys: ["id"] };
// A saved plan demands a guard of a job whose deletions are known only after apply.
const GUARDED = { guards: { maxDeleted: 5 } };
// The default warehouse, lake/, is ignored by Git.
const PROJECT = { "project.yaml": document("Project", { warehouse: "tables", variables: { tag: "eu" } }) };

const inline = (...rows) =>
  manifest(table("inline"), job("inline", "inline", "append", { source: { rows } }));
const renamed = (name, keys) =>
  manifest(table("renamed"), job(name, "renamed", "append", { source: { path: "in/" }, ...keys }));
const A = { id: 1, v: "a" };
const B = { id: 2, v: "b" };

const incremental = {
  history: [
    {
      day: "2025-01-01",
      files: {
        ...PROJECT,
        "in/1.csv": items("1,a"),
        "fixes/1.csv": items("1,a"),
        "fixes/2.csv": items("2,b"),
        "inline.yaml": inline(A),
        "renamed.yaml": renamed("old-name"),
        "files.yaml": manifest(
          table("appended"),
          job("append", "appended", "append", { source: { path: "in/" } }),
          table("from_now"),
          job("from-now", "from_now", "append", { source: { path: "in/" }, startFrom: "now" }),
          table("replaced", { columns: columns("id int, v string, file string") }),
          job("replace", "replaced", "append", {
            source: { path: "fixes/", metadata: { file: "file" } },
            changedFiles: "replace",
          }),
        ),
      },
    },
    {
      day: "2025-01-02",
      files: {
        "in/2.csv": items("2,b"),
        "fixes/1.csv": null,
        "fixes/moved/1.csv": items("1,a"),
        "fixes/3.csv": items("3,c"),
        "inline.yaml": inline(A, B),
        "renamed.yaml": renamed("new-name", { renamedFrom: "old-name" }),
      },
    },
  ],
  next: {
    "in/3.csv": items("3,c"),
    "fixes/moved/1.csv": items("1,fixed"),
    "inline.yaml": inline(A, B, B),
    "renamed.yaml": renamed("new-name"),
  },
  rows: {
    appended: ["1,a", "2,b", "3,c"],
    from_now: ["2,b", "3,c"],
    replaced: ["1,fixed,moved/1.csv", "2,b,2.csv", "3,c,3.csv"],
    inline: ["1,a", "2,b", "2,b"],
    renamed: ["1,a", "2,b", "3,c"],
  },
};

const WHOLE = { source: { path: "all.csv" } };

const whole = {
  history: [
    {
      day: "2025-01-01",
      files: {
        ...PROJECT,
        "all.csv": items("1,a", "2,b"),
        "seed.csv": items("1,a"),
        "whole.yaml": manifest(
          table("overwritten"),
          job("overwrite", "overwritten", "overwrite", {
            source: { path: "all.csv", derive: { v: "concat(v, '-', :tag)" }, where: "id > 0" },
          }),
          table("merged"),
          job("merge", "merged", "merge", { ...WHOLE, merge: BY_ID }),
          table("synced"),
          job("sync", "synced", "sync", { ...WHOLE, sync: BY_ID }),
          table("seeded"),
          job("seed", "seeded", "error", { source: { path: "seed.csv" } }),
        ),
      },
    },
    { day: "2025-01-02", files: { "all.csv": items("1,a", "2,B", "3,c") } },
  ],
  next: {
    "all.csv": items("2,B", "3,C", "4,d"),
    "new.yaml": manifest(
      table("or_error"),
      job("or-error", "or_error", "error", { source: { path: "seed.csv" } }),
      table("or_ignore"),
      job("or-ignore", "or_ignore", "ignore", { source: { path: "seed.csv" } }),
    ),
  },
  rows: {
    overwritten: ["2,B-eu", "3,C-eu", "4,d-eu"],
    merged: ["1,a", "2,B", "3,C", "4,d"],
    synced: ["2,B", "3,C", "4,d"],
    seeded: ["1,a"],
    or_error: ["1,a"],
    or_ignore: ["1,a"],
  },
};

const pipeline = {
  history: [
    {
      day: "2025-01-01",
      files: {
        ...PROJECT,
        "in/1.csv": items("1,a", "2,b"),
        "tags.csv": csv("id,tag")("1,x", "2,y", "3,z", "4,w"),
        "pipeline.yaml": manifest(
          table("raw"),
          job("load", "raw", "append", { source: { path: "in/" } }),
          table("latest", { properties: { "delta.enableChangeDataFeed": "true" } }),
          job("follow", "latest", "merge", { source: { table: "raw" }, incremental: true, merge: BY_ID }),
          table("mirror"),
          job("mirror", "mirror", "merge", {
            source: { table: "latest", changes: true },
            merge: {
              ...BY_ID,
              sequenceBy: ["_commit_version"],
              rowPolicy: { deleteIf: "source._change_type IN ('delete', 'update_preimage')" },
            },
            ...GUARDED,
          }),
          table("tagged"),
          job("tag", "tagged", "append", {
            source: {
              sql: "SELECT r.id, r.v || t.tag AS v FROM r JOIN t ON r.id = t.id::INT",
              inputs: { r: { table: "raw", incremental: true }, t: { path: "tags.csv" } },
            },
          }),
          table("totals", { columns: columns("n long") }),
          job("count", "totals", "overwrite", {
            source: { sql: "SELECT count(*) AS n FROM l", inputs: { l: { table: "latest" } } },
            ...GUARDED,
          }),
        ),
      },
    },
    { day: "2025-01-02", files: { "in/2.csv": items("2,B", "3,c") } },
  ],
  next: { "in/3.csv": items("1,A", "4,d") },
  rows: {
    raw: ["1,A", "1,a", "2,B", "2,b", "3,c", "4,d"],
    latest: ["1,A", "2,B", "3,c", "4,d"],
    mirror: ["1,A", "2,B", "3,c", "4,d"],
    tagged: ["1,Ax", "1,ax", "2,By", "2,by", "3,cz", "4,dw"],
    totals: ["4"],
  },
  destroy: "latest",
};

/** Its readers are behind their source, so the plan pins versions of a table that it does not change. */
const behind = {
  history: [pipeline.history[0], { ...pipeline.history[1], flags: ["--target", "follow"] }],
  isBehind: true,
  next: {},
  rows: {
    raw: ["1,a", "2,B", "2,b", "3,c"],
    latest: ["1,a", "2,B", "3,c"],
    mirror: ["1,a", "2,B", "3,c"],
    tagged: ["1,ax", "2,By", "2,by", "3,cz"],
    totals: ["3"],
  },
};

const VERSIONS = { columns: columns("id int, v string, valid_from date, valid_to date") };
const CHANGES = { source: { path: "changes/", types: { day: "date" } }, incremental: true };

const dimensions = {
  history: [
    {
      day: "2025-01-01",
      files: {
        ...PROJECT,
        "changes/1.csv": dated("1,a,2024-01-01"),
        "snapshots/1.csv": dated("1,a,2024-01-01", "2,b,2024-01-01"),
        "dimensions.yaml": manifest(
          table("spliced", VERSIONS),
          job("splice", "spliced", "scd2", {
            ...CHANGES,
            scd2: { ...BY_ID, input: "changes", effectiveAt: "day", lateRows: "splice" },
          }),
          table("snapshots", VERSIONS),
          job("snapshots", "snapshots", "scd2", {
            source: { path: "snapshots/", types: { day: "date" } },
            incremental: true,
            scd2: { ...BY_ID, input: "snapshot", effectiveAt: "day" },
          }),
          table("previous", { columns: columns("id int, v string, day date, was string") }),
          job("previous", "previous", "scd3", {
            ...CHANGES,
            scd3: { ...BY_ID, previous: { v: "was" }, effectiveAt: "day" },
          }),
        ),
      },
    },
    {
      day: "2025-01-02",
      files: {
        // The first row changes no value, so only the side file remembers it.
        "changes/2.csv": dated("1,a,2024-03-01", "2,x,2024-03-01"),
        "snapshots/2.csv": dated("1,A,2024-02-01", "2,b,2024-02-01"),
        "snapshots/3.csv": dated("1,A,2024-03-01"),
      },
    },
  ],
  next: {
    "changes/3.csv": dated("1,late,2024-02-01", "2,y,2024-04-01"),
    "snapshots/4.csv": dated("1,A,2024-04-01", "2,back,2024-04-01"),
    "snapshots/5.csv": dated("2,back,2024-05-01"),
  },
  rows: {
    spliced: [
      "1,a,2024-01-01,2024-02-01",
      "1,a,2024-03-01,",
      "1,late,2024-02-01,2024-03-01",
      "2,x,2024-03-01,2024-04-01",
      "2,y,2024-04-01,",
    ],
    snapshots: [
      "1,A,2024-02-01,2024-05-01",
      "1,a,2024-01-01,2024-02-01",
      "2,b,2024-01-01,2024-03-01",
      "2,back,2024-04-01,",
    ],
    previous: ["1,a,2024-03-01,", "2,y,2024-04-01,x"],
  },
};

const loaded = (name, keys) =>
  manifest(table(name, keys), job(`load-${name}`, name, "append", { source: { path: "in/" } }));
const update = (name, where) => job(name, "edited", "update", { update: { set: { v: "v || '!'" }, where } });
const remove = (name, where) => job(name, "edited", "delete", { delete: { where } });

const oneOffs = {
  history: [
    {
      day: "2025-01-01",
      files: {
        ...PROJECT,
        "in/1.csv": items("1,a", "2,b", "3,c"),
        "tables.yaml": manifest(
          loaded("edited", { properties: { "delta.enableDeletionVectors": "true" } }),
          loaded("restored"),
          loaded("to_restore"),
        ),
      },
    },
    {
      day: "2025-01-02",
      files: {
        "in/2.csv": items("4,bad"),
        "edits.yaml": manifest(update("update", "id = 1"), remove("delete", "id = 2")),
      },
    },
    {
      day: "2025-01-03",
      files: {
        "in/2.csv": null,
        "restore.yaml": job("restore", "restored", "restore", { restore: { version: 1 } }),
      },
    },
  ],
  next: {
    "in/3.csv": items("2,again"),
    "more.yaml": manifest(
      update("another-update", "id = 3"),
      remove("another-delete", "id = 4"),
      job("another-restore", "to_restore", "restore", { restore: { timestamp: "2025-01-01T18:00:00Z" } }),
    ),
  },
  rows: {
    edited: ["1,a!", "2,again", "3,c!"],
    restored: ["1,a", "2,again", "2,b", "3,c"],
    to_restore: ["1,a", "2,again", "2,b", "3,c"],
  },
};

const carryOn = (target) =>
  job(`load-${target}`, target, "append", { source: { path: "in/" }, renamedFrom: "load-origin" });

const clones = {
  history: [
    {
      day: "2025-01-01",
      files: { ...PROJECT, "in/1.csv": items("1,a"), "origin.yaml": loaded("origin") },
    },
    {
      day: "2025-01-02",
      files: {
        "in/2.csv": items("2,b"),
        "clones.yaml": manifest(
          clone("shallow", { clone: "origin", shallow: true }),
          carryOn("shallow"),
          clone("deep", { clone: "origin", version: 1 }),
          carryOn("deep"),
        ),
      },
    },
  ],
  next: {
    "in/3.csv": items("3,c"),
    "more.yaml": manifest(
      clone("new_shallow", { clone: "origin", version: 2, shallow: true }),
      clone("new_deep", { clone: "shallow" }),
    ),
  },
  rows: {
    origin: ["1,a", "2,b", "3,c"],
    shallow: ["1,a", "2,b", "3,c"],
    deep: ["1,a", "2,b", "3,c"],
    new_shallow: ["1,a", "2,b"],
    new_deep: ["1,a", "2,b", "3,c"],
  },
};

const MAPPED = { properties: { "delta.columnMapping.mode": "name" } };

const definitions = {
  history: [
    {
      day: "2025-01-01",
      files: {
        ...PROJECT,
        "in/1.csv": items("1,a", "2,b"),
        "tables.yaml": manifest(loaded("altered", MAPPED), loaded("rewritten")),
      },
    },
    {
      day: "2025-01-02",
      files: {
        "tables.yaml": manifest(
          loaded("altered", { ...MAPPED, constraints: { positive: "id > 0" } }),
          loaded("rewritten", { description: "To be partitioned" }),
        ),
      },
      flags: ["--allow", "upgrades-protocol"],
      parquet: { "tables/converted/part-0.parquet": "rewritten" },
    },
  ],
  next: {
    "tables.yaml": manifest(
      table("altered", {
        columns: [
          { name: "id", type: "int", nullable: false, comment: "The key" },
          { name: "value", type: "string", renamedFrom: "v" },
          { name: "added", type: "array<string>" },
        ],
        constraints: { positive: null, small: "id < 10" },
        properties: { ...MAPPED.properties, owner: "sales" },
      }),
      loaded("rewritten", { partitionBy: ["v"], allow: ["rewrites-data"] }),
      table("created", { ...MAPPED, clusterBy: ["id"], features: ["deletionVectors"] }),
      document("Table", { name: "converted", from: { parquet: true } }),
    ),
  },
  rows: {
    altered: ["1,a,", "2,b,"],
    rewritten: ["1,a", "2,b"],
    created: [],
    converted: ["1,a", "2,b"],
  },
};

const DATED = { columns: columns("id int, v string, day date") };

/** All that the passing of time brings about. */
const upkeep = {
  history: [
    {
      day: "2024-12-01",
      files: {
        ...PROJECT,
        "in/1.csv": dated("1,a,2024-12-01"),
        "once.csv": items("1,a"),
        "upkeep.yaml": manifest(
          table("daily", { columns: columns("id int, day date") }),
          job("daily", "daily", "append", {
            source: { rows: [{ id: 1 }], derive: { day: ":run_date" } },
            incremental: false,
            every: "1 day",
          }),
          loaded("expiring", { ...DATED, retention: { rows: { column: "day", keep: "45 days" } } }),
          loaded("compacted", {
            ...DATED,
            optimize: true,
            symlinkManifest: true,
            retention: { timeTravel: "7 days", vacuum: true },
          }),
          // The commit of its job leaves the log, so the job's progress is found without it.
          table("trimmed", {
            properties: { "delta.checkpointInterval": "2" },
            retention: { timeTravel: "7 days", vacuum: true },
          }),
          job("load-trimmed", "trimmed", "append", { source: { path: "once*.csv" } }),
        ),
      },
    },
    {
      day: "2024-12-02",
      files: { "edit.yaml": job("edit", "trimmed", "update", { update: { set: { v: "v || '!'" } } }) },
    },
    { day: "2025-01-02", files: { "in/2.csv": dated("2,b,2025-01-02") } },
  ],
  dependsOnTime: true,
  next: { "in/3.csv": dated("3,c,2025-02-01"), "once-more.csv": items("2,b") },
  rows: {
    daily: ["1,2024-12-01", "1,2024-12-02", "1,2025-01-02", "1,2025-02-01"],
    expiring: ["2,b,2025-01-02", "3,c,2025-02-01"],
    compacted: ["1,a,2024-12-01", "2,b,2025-01-02", "3,c,2025-02-01"],
    trimmed: ["1,a!", "2,b"],
  },
};

const idle = (optimized, expiring, listed) =>
  manifest(
    loaded("optimized", { ...DATED, ...optimized }),
    loaded("expiring", { ...DATED, ...expiring }),
    loaded("listed", { ...DATED, partitionBy: ["v"], ...listed }),
  );

/** Maintenance that follows no job, so the plan knows its files and counts. */
const maintenance = {
  history: [
    { day: "2025-01-01", files: { ...PROJECT, "in/1.csv": dated("1,a,2024-01-01"), "tables.yaml": idle() } },
    { day: "2025-01-02", files: { "in/2.csv": dated("2,b,2025-01-02") } },
  ],
  next: {
    "tables.yaml": idle(
      { optimize: { zOrderBy: ["id"] } },
      { retention: { rows: { column: "day", keep: "45 days" } } },
      { symlinkManifest: true },
    ),
  },
  rows: {
    optimized: ["1,a,2024-01-01", "2,b,2025-01-02"],
    expiring: ["2,b,2025-01-02"],
    listed: ["1,a,2024-01-01", "2,b,2025-01-02"],
  },
};

export const LAKES = {
  incremental,
  whole,
  pipeline,
  behind,
  dimensions,
  "one-offs": oneOffs,
  clones,
  definitions,
  upkeep,
  maintenance,
};

/** When `next` is planned. */
export const NEXT_TIME = "2025-02-01T12:00:00Z";

export const noonOf = (day) => `${day}T12:00:00Z`;
