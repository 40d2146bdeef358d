import { describe, expect, test } from "vitest";
import { cloneTable } from "../../../src/operations/clone/clone-table.js";
import { FaultyStore } from "../../support/faulty-store.js";
import { columns, job, localProject, table } from "../../support/project.js";
import {
  actionsOf,
  codesOf,
  commitOf,
  csv,
  filesIn,
  ids,
  idsIn,
  load,
  twoLoads,
  VECTORS,
} from "../undo/support.js";

const copy = (from, keys = {}) => table("copy", { from: { clone: "t", ...from }, ...keys });

test("P9: a shallow clone reads its source's files by absolute paths, and `from` is then harmless", async () => {
  const project = (await twoLoads()).declare(ids("t"), load("t"), copy({ shallow: true, version: 1 }));
  const { steps } = await project.plan();
  expect(project.exists("lake/copy")).toBe(false);
  expect(steps).toMatchObject([
    { action: "clone", source: "t at version 1", data: { files: 1 }, rows: { inserted: 2 } },
  ]);
  expect(await project.settle()).toMatchObject(steps);
  expect(await idsIn(project, "copy")).toEqual([1, 2]);
  const { adds, info } = await commitOf(project, "copy", 0);
  expect(adds[0].path.startsWith(`file:${project.location("t")}/`)).toBe(true);
  expect(info).toMatchObject({
    operation: "CLONE",
    operationMetrics: { sourceNumOfFiles: "1", numCopiedFiles: "0" },
  });
  expect((await project.snapshot("copy")).metadata.id).not.toBe((await project.snapshot("t")).metadata.id);
  await project.declare(copy({ clone: "./gone" })).expectSettled();
});

describe.each([true, false])("shallow: %s", (shallow) => {
  test("keeps partitions, mapping and deletion vectors, gives fresh row ids, and can be cloned again", async () => {
    const properties = { ...VECTORS, "delta.columnMapping.mode": "name", "delta.enableRowTracking": "true" };
    const t = table("t", {
      columns: columns({ id: "long", zone: "string" }),
      partitionBy: ["zone"],
      properties,
    });
    const rows = [1, 2, 3, 4].map((id) => ({ id, zone: id < 4 ? "a:b c%20/é" : null }));
    const seed = job("a-seed", { target: "t", mode: "append", source: { rows } });
    const drop = job("drop", { target: "t", mode: "delete", delete: { where: "id = 2" } });
    const deep = table("deep", { from: { clone: "copy" } });
    const project = localProject().declare(t, seed, drop, copy({ shallow }), deep);
    expect(actionsOf(await project.settle())).toEqual([
      "create t",
      "append t",
      "delete t",
      "clone copy",
      "clone deep",
    ]);
    const expected = rows.filter(({ id }) => id !== 2);
    expect(await project.rows("copy")).toEqual(expected);
    const hidden = async (name) =>
      (await project.snapshot(name)).metadata.configuration["delta.rowTracking.materializedRowIdColumnName"];
    expect(await hidden("copy")).not.toBe(await hidden("t"));
    project.remove("lake/t").remove("lake/copy");
    expect(await project.rows("deep")).toEqual(expected);
  });

  test("the manifest and the clone's jobs come on top, counted, and leave the source alone", async () => {
    const project = await twoLoads();
    const keys = {
      columns: [
        { name: "key", type: "long", renamedFrom: "id" },
        { name: "note", type: "string" },
      ],
      properties: VECTORS,
      constraints: { positive: "key > 0" },
    };
    const source = {
      rows: [
        { key: 1, note: "x" },
        { key: 9, note: "y" },
      ],
    };
    const upsert = job("upsert", { target: "copy", mode: "merge", merge: { keys: ["key"] }, source });
    project.declare(
      ids("t"),
      load("t"),
      copy({ shallow }, { ...keys, constraints: { big: "key > 1" } }),
      upsert,
    );
    await project.expectRefused("constraint-violated", "copy");
    const before = filesIn(project.location("t"));
    const { steps } = await project.declare(ids("t"), load("t"), copy({ shallow }, keys), upsert).plan();
    expect(steps).toMatchObject([
      { action: "clone" },
      { action: "alter" },
      { rows: { inserted: 1, updated: 1 } },
    ]);
    await project.settle();
    expect((await project.rows("copy")).map(({ key, note }) => `${key}${note ?? ""}`)).toEqual([
      "1x",
      "2",
      "3",
      "9y",
    ]);
    expect(filesIn(project.location("t"))).toEqual(before);
  });
});

test("one apply creates and loads a source, clones it, changes the clone and reads it", async () => {
  const changed = copy({ shallow: true }, { columns: [{ name: "key", type: "long", renamedFrom: "id" }] });
  const project = localProject()
    .write({ "in/a.csv": csv(1, 2) })
    .declare(
      table("t"),
      load("t"),
      changed,
      table("report"),
      job("add", { target: "copy", mode: "append", source: { rows: [{ key: 3 }] } }),
      job("a-report", { target: "report", mode: "overwrite", source: { table: "copy" } }),
    );
  const { steps } = await project.plan();
  expect(steps.find(({ action }) => action === "clone")).toMatchObject({
    rows: { inserted: 2 },
    data: { files: 1 },
  });
  expect(actionsOf(await project.settle())).toEqual(actionsOf(steps));
  expect(await project.rows("report")).toEqual([{ key: 1 }, { key: 2 }, { key: 3 }]);
});

test("a clone whose source is loaded from it is made before that job", async () => {
  const back = job("back", { target: "t", mode: "append", source: { table: "copy" } });
  const project = (await twoLoads()).declare(ids("t"), load("t"), copy({}), back);
  expect(actionsOf(await project.settle())).toEqual(["clone copy", "append t"]);
  expect(await idsIn(project, "t")).toEqual([1, 1, 2, 2, 3, 3]);
});

test("a job carries on in a clone from where it stood at that version", async () => {
  const prod = await twoLoads();
  const dev = localProject().write({ "in/a.csv": csv(1, 2), "in/b.csv": csv(3) });
  dev.declare(ids("t", { from: { clone: prod.location("t"), version: 1 } }), load("t"));
  expect((await dev.plan()).steps[1]).toMatchObject({ reason: "new input", rows: { inserted: 1 } });
  await dev.settle();
  expect(await idsIn(dev, "t")).toEqual([1, 2, 3]);
});

test("a second job on the source's input is in doubt until it takes over the first one's progress", async () => {
  const project = await twoLoads();
  await project
    .declare(ids("t"), load("t"), copy({}), load("copy"))
    .expectRefused("unknown-progress", "copy");
  project.write({ "in/c.csv": csv(4) });
  await project.declare(ids("t"), load("t"), copy({}), load("copy", { renamedFrom: "load-t" })).settle();
  expect(await idsIn(project, "copy")).toEqual([1, 2, 3, 4]);
});

test("the side files of a run record are copied", async () => {
  const dimension = { columns: columns({ id: "long", zip: "string", valid_from: "date", valid_to: "date" }) };
  const scd2 = {
    keys: ["id"],
    input: "changes",
    effectiveAt: "CAST(day AS DATE)",
    validFrom: "valid_from",
    validTo: "valid_to",
    lateRows: "splice",
  };
  const track = job("track", {
    target: "t",
    mode: "scd2",
    incremental: true,
    source: { path: "in/*.csv" },
    scd2,
  });
  const first = { "in/a.csv": "id,zip,day\n1,A,2026-01-01\n1,A,2026-03-01\n" };
  const prod = localProject().write(first).declare(table("t", dimension), track);
  await prod.settle();
  const dev = localProject().write(first);
  await dev.declare(table("t", { ...dimension, from: { clone: prod.location("t") } }), track).settle();
  prod.remove("lake");
  await dev.write({ "in/b.csv": "id,zip,day\n1,B,2026-02-01\n" }).settle();
  expect((await dev.rows("t")).map((row) => `${row.valid_from} ${row.zip}`).sort()).toEqual([
    "2026-01-01 A",
    "2026-02-01 B",
    "2026-03-01 A",
  ]);
});

test("a deep clone that is killed at any write goes on from what it has copied", async () => {
  const source = await twoLoads();
  const matches = ({ method }) => /^put|upload/.test(method);
  for (let call = 1; ; call++) {
    const project = localProject().declare(copy({ clone: source.location("t") }));
    const store = new FaultyStore(project.store, { call, when: "after", matches, permanent: true });
    await project.apply({ store });
    if (!store.struck) return expect(call).toBeGreaterThan(4);
    const second = new FaultyStore(project.store);
    await project.settle({ store: second });
    expect(second.calls.filter(({ method }) => method === "upload").length).toBeLessThan(2);
    expect([await project.version("copy"), await idsIn(project, "copy")]).toEqual([0, [1, 2, 3]]);
  }
});

test("what cannot be cloned blocks the plan", async () => {
  const project = await twoLoads();
  const refused = (code, from) => project.declare(ids("t"), copy(from)).expectRefused(code, "copy");
  await refused("missing-source", { clone: "./nowhere" });
  await refused("version-out-of-range", { version: 9 });
  expect(
    codesOf(await project.declare(ids("new"), copy({ clone: "new" })).plan({ targets: ["copy"] })),
  ).toEqual(["missing-source"]);
  project.write({ "lake/copy/mine.parquet": "mine" });
  await refused("folder-not-empty", {});
  project.remove("lake/copy").remove(`lake/t/${(await commitOf(project, "t", 1)).adds[0].path}`);
  await refused("files-vacuumed", { shallow: true });
});

test("cloneTable replaces a table only when asked, as a new version of it", async () => {
  const project = await twoLoads();
  const clone = (options, to = project.location("copy")) =>
    cloneTable(project.store, project.location("t"), to, options);
  await clone({ version: 1, properties: { "DELTA.enableDeletionVectors": "TRUE" } });
  const first = await project.snapshot("copy");
  expect(first.metadata.configuration).toEqual(VECTORS);
  await expect(clone({})).rejects.toMatchObject({ code: "table-exists" });
  await expect(clone({}, `${project.location("t")}/inner`)).rejects.toMatchObject({
    code: "nested-location",
  });
  await expect(
    clone({ replace: true, properties: { "delta.columnMapping.mode": "id" } }),
  ).rejects.toMatchObject({ code: "invalid-property" });
  expect(await clone({ replace: true })).toMatchObject({
    version: 1,
    metrics: { numCopiedFiles: 1, numRemovedFiles: 0 },
  });
  expect(await clone({ replace: true, shallow: true, version: 1 })).toMatchObject({
    metrics: { numRemovedFiles: 2 },
  });
  expect(await project.snapshot("copy")).toMatchObject({
    protocol: first.protocol,
    metadata: { id: first.metadata.id },
  });
  expect([await idsIn(project, "copy", 1), await idsIn(project, "copy")]).toEqual([
    [1, 2, 3],
    [1, 2],
  ]);
});

describe("a pipeline that is cloned whole", () => {
  const follow = (name, source, target, keys = {}) =>
    job(name, { target, mode: "append", source: { table: source }, ...keys });
  const PROD = [ids("t"), load("t"), ids("silver"), follow("follow", "t", "silver")];

  async function clonedElsewhere(prod) {
    const cloneOf = (name) => ids(name, { from: { clone: prod.location(name) } });
    return localProject()
      .write({ "in/a.csv": csv(1, 2), "in/b.csv": csv(3) })
      .declare(cloneOf("t"), PROD[1], cloneOf("silver"), PROD[3]);
  }

  test("carries on, past upkeep that its reader had no need to read", async () => {
    const prod = await twoLoads();
    await prod.declare(...PROD).settle();
    await prod.declare(ids("t", { optimize: true }), ...PROD.slice(1)).settle();
    const dev = await clonedElsewhere(prod);
    await dev.settle();
    await dev.write({ "in/c.csv": csv(4) }).settle();
    expect(await idsIn(dev, "silver")).toEqual([1, 2, 3, 4]);
  });

  test("carries on past an expiry, unless its reader follows the feed and has yet to see that", async () => {
    const rows = [{ id: 1, day: "2001-01-01" }];
    const pipeline = (originOf) => [
      table("t", {
        columns: columns({ id: "long", day: "date" }),
        properties: { "delta.enableChangeDataFeed": true },
        retention: { rows: { column: "day", keep: "1 day" } },
        ...originOf("t"),
      }),
      ...["archive", "feed"].map((name) => ids(name, originOf(name))),
      job("load", { target: "t", mode: "append", source: { rows } }),
      follow("keep", "t", "archive", { extraColumns: "ignore" }),
      follow("watch", "t", "feed", { extraColumns: "ignore", source: { table: "t", changes: true } }),
    ];
    const prod = localProject().declare(...pipeline(() => ({})));
    await prod.settle();
    const dev = localProject().declare(...pipeline((name) => ({ from: { clone: prod.location(name) } })));
    await dev.expectRefused("source-replaced", "t");
    const { steps } = await dev.apply({ keepGoing: true });
    expect(steps.filter((step) => step.job)).toMatchObject([
      { job: "keep", status: "unchanged" },
      { job: "watch", blocked: true },
    ]);
  });

  test("blocks if its reader was behind", async () => {
    const prod = await twoLoads();
    await prod.declare(...PROD).settle();
    prod.write({ "in/c.csv": csv(4) });
    await prod.apply({ targets: ["load-t"] });
    const dev = await clonedElsewhere(prod);
    expect(codesOf(await dev.apply({ keepGoing: true }))).toEqual(["source-replaced"]);
    expect(await idsIn(dev, "silver")).toEqual([1, 2, 3]);
  });

  test("within one project, does not read the cloned source again under a new name", async () => {
    const project = await twoLoads();
    await project.declare(...PROD).settle();
    const clones = [copy({}), table("gold", { from: { clone: "silver" } })];
    const blocked = await project.declare(...PROD, ...clones, follow("again", "copy", "gold")).apply();
    expect(codesOf(blocked)).toEqual(["unknown-progress"]);

    const add = job("add", { target: "copy", mode: "append", source: { rows: [{ id: 9 }] } });
    const renamed = follow("again", "copy", "gold", { renamedFrom: "follow" });
    await project.declare(...PROD, ...clones, add, renamed).settle();
    expect(await idsIn(project, "gold")).toEqual([1, 2, 3, 9]);
  });
});

test("a job on a clone is in doubt about a file inside the folder that loaded the source", async () => {
  const project = await twoLoads();
  const one = load("copy", { source: { path: "in/a.csv" } });
  await project.declare(ids("t"), load("t"), copy({}), one).expectRefused("unknown-progress", "copy");
});

test("a merge in the apply that makes a clone keeps the row ids that the clone's commit gave", async () => {
  const keys = { features: ["rowTracking"], properties: VECTORS };
  const merge = { keys: ["id"], whenMatched: [{ delete: true }] };
  const prune = job("prune", { target: "copy", mode: "merge", merge, source: { rows: [{ id: 2 }] } });
  const project = (await twoLoads(keys)).declare(ids("t", keys), load("t"), copy({ shallow: true }), prune);
  await project.settle();
  const [cloned, merged] = [await commitOf(project, "copy", 0), await commitOf(project, "copy", 1)];
  const { baseRowId } = cloned.adds.find(({ path }) => path === merged.adds[0].path);
  const kept = { baseRowId, defaultRowCommitVersion: 0 };
  expect([merged.adds, merged.removes]).toMatchObject([[kept], [kept]]);
  expect(await idsIn(project, "copy")).toEqual([1, 3]);
});
