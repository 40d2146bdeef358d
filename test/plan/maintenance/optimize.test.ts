import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { commit } from "../../../src/delta/commit/commit.js";
import { readCommit } from "../../../src/delta/history.js";
import { filesThatMayMatch } from "../../../src/engine/file-skipping.js";
import { compactionGroups } from "../../../src/operations/optimize/compaction.js";
import { cubeGroups } from "../../../src/operations/optimize/cubes.js";
import { optimizeTable } from "../../../src/operations/optimize/optimize.js";
import { checkPredicate } from "../../../src/sql/check.js";
import { append, newTable, remove, TRACKING } from "../../engine/write/tables.js";
import { columns, job, localProject, table } from "../../support/project.js";
import { isFullSweep } from "../../support/sweep.js";
import { actionsOf, lastCommit, outsider, planWithoutEngine, VECTORS } from "./support.js";

const events = (keys = {}) => table("events", { columns: columns({ id: "long", day: "date" }), ...keys });
const ids = (rows) => rows.map(({ id }) => id);
const filesOf = async (project) => (await project.snapshot("events")).files();
const contextOf = ({ store, engine }) => ({ store, parameters: {}, engine: async () => engine });

/** One append for each list of ids, with a row on each of the days. */
async function appended(keys, batches, days = ["2026-01-01"]) {
  const project = localProject();
  await project.declare(events(keys)).settle();
  const writer = await outsider(project, "events");
  for (const batch of batches)
    await writer.run(append(batch.flatMap((id) => days.map((day) => ({ id, day })))));
  return { project, writer };
}

describe("compaction", () => {
  test("joins each partition's small files, changes no row, and is planned from the log alone", async () => {
    const keys = {
      partitionBy: ["day"],
      properties: { "delta.enableChangeDataFeed": true, "delta.appendOnly": true },
    };
    const { project } = await appended(keys, [[1], [2], [3]], ["2026-01-01", null]);
    const rows = await project.rows("events");
    project.declare(events({ ...keys, optimize: true }));
    const rewrites = { files: 6, into: 2, deletionVectors: 0 };
    expect(await planWithoutEngine(project, "events")).toMatchObject([{ rewrites, hazards: [] }]);
    expect(await project.settle()).toMatchObject([{ action: "optimize", rewrites, filesAdded: 2 }]);
    expect(await planWithoutEngine(project, "events")).toEqual([]);
    expect(await project.rows("events")).toEqual(rows);

    const { info, adds, removes, changeFiles } = await lastCommit(project, "events");
    expect(info).toMatchObject({
      operation: "OPTIMIZE",
      operationMetrics: { numAddedFiles: "2", numRemovedFiles: "6" },
    });
    expect([...adds, ...removes].filter((file) => file.dataChange)).toEqual([]);
    expect(changeFiles).toEqual([]);
  });

  test("settles when jobs of the same apply write the files", async () => {
    const load = (id) => job(`load-${id}`, { target: "events", mode: "append", source: { rows: [{ id }] } });
    const project = localProject().declare(events({ optimize: true }), load(1), load(2));
    expect((await project.plan()).steps.at(-1)).toMatchObject({
      action: "optimize",
      rewrites: { files: 2, into: 1 },
    });
    expect((await project.settle()).at(-1)).toMatchObject({ rewrites: { files: 2, into: 1 } });
  });

  test("settles when joined files shrink enough to be joined again", async () => {
    const { project } = await appended(
      {},
      Array.from({ length: 12 }, (_, id) => [id]),
    );
    const size = Math.max(...(await filesOf(project)).map((file) => file.size));
    const [step] = await project.declare(events({ optimize: { targetFileSize: `${size * 3} B` } })).settle();
    expect(step.rewrites).toMatchObject({ files: 12, into: (await filesOf(project)).length });
    expect(step.rewrites.into).toBeLessThan(4);
    expect(await project.rows("events")).toHaveLength(12);
  });

  test.each(["day >= '2026-02-01'", "month(day) % 2 = 0"])("where: %s limits it", async (where) => {
    const keys = { partitionBy: ["day"] };
    const { project } = await appended(keys, [[1], [2]], ["2026-01-01", "2026-02-01", null]);
    await project.declare(events({ ...keys, optimize: { where } })).settle();
    expect((await filesOf(project)).map((file) => String(file.partitionValues.day)).sort()).toEqual([
      ...["2026-01-01", "2026-01-01", "2026-02-01", "null", "null"],
    ]);
  });

  test.each([
    [{ where: "id > 1" }, "not-a-partition-filter"],
    [{ zOrderBy: ["idd"] }, "unknown-column"],
    [{ zOrderBy: ["day"] }, "invalid-z-order"],
  ])("refuses %j", async (optimize, code) => {
    const { project } = await appended({ partitionBy: ["day"] }, []);
    const error = await project.declare(table("events", { optimize })).expectRefused(code, "events");
    expect(error.line).toBeGreaterThan(3);
  });

  test("V4: the log alone gives the surviving rows, and the remove carries the vector", async () => {
    const keys = { properties: VECTORS };
    const { project, writer } = await appended(keys, [
      [1, 2],
      [3, 4],
    ]);
    await writer.run(remove("id = 1"));
    const { deletionVector } = (await filesOf(project)).find((file) => file.deletionVector);
    await project.declare(events({ ...keys, optimize: true })).settle();

    const live = new Set();
    const key = (file) => `${file.path} ${file.deletionVector?.pathOrInlineDv}`;
    for (let version = 0; version <= (await project.version("events")); version++) {
      for (const action of await readCommit(project.store, project.location("events"), version)) {
        if (action.add) live.add(key(action.add));
        if (action.remove) live.delete(key(action.remove));
      }
    }
    const { adds, removes } = await lastCommit(project, "events");
    expect([...live]).toEqual([`${adds[0].path} undefined`]);
    expect(removes.flatMap((file) => file.deletionVector ?? [])).toEqual([deletionVector]);
    expect(ids(await project.rows("events"))).toEqual([2, 3, 4]);
  });

  /** Runs `interfere` once, after the new file is written and before the commit. */
  function racing(store, interfere) {
    let pending = interfere;
    return new Proxy(store, {
      get(target, name) {
        if (name !== "upload") return target[name]?.bind(target);
        return async (...args) => {
          await target.upload(...args);
          const once = pending;
          pending = undefined;
          await once?.();
        };
      },
    });
  }

  test.each([{}, VECTORS])("C5: a row deleted during a compaction never returns (%j)", async (properties) => {
    const { project, writer } = await appended({ properties }, [[1, 2], [3]]);
    const store = racing(project.store, () => writer.run(remove("id = 2")));
    await project.declare(events({ properties, optimize: true })).settle({ store });
    expect(ids(await project.rows("events"))).toEqual([1, 3]);
    expect(await filesOf(project)).toHaveLength(1);
  });

  test("an append during a compaction is kept", async () => {
    const { project, writer } = await appended({}, [[1], [2]]);
    const store = racing(project.store, () => writer.run(append([{ id: 3 }])));
    await project.declare(events({ optimize: true })).settle({ store });
    expect(ids(await project.rows("events"))).toEqual([1, 2, 3]);
  });

  test("a large table takes several commits", async () => {
    const keys = { partitionBy: ["day"], properties: TRACKING };
    const { project, writer } = await appended(keys, [[1], [2]], ["2026-01-01", "2026-01-02"]);
    const snapshot = await writer.snapshot();
    const actions = (await snapshot.files()).map((file) => ({
      add: { ...file, size: 2 * 1024 ** 3, dataChange: false },
    }));
    await commit(project.store, {
      location: snapshot.location,
      snapshot,
      actions,
      operation: { name: "WRITE" },
    });
    const steps = await project.declare(events({ ...keys, optimize: { targetFileSize: "8 GB" } })).settle();
    expect(steps).toMatchObject([{ version: snapshot.version + 3, rewrites: { files: 4, into: 2 } }]);
    expect(ids(await project.rows("events"))).toEqual([1, 1, 2, 2]);
  });

  test("refuses files that do not hold the rows that the log counts", async () => {
    const { project } = await appended({}, [[1, 2], [3]]);
    const [first, second] = (await filesOf(project)).map(({ path }) => join("lake/events", path));
    project.write({ [first]: readFileSync(join(project.folder, second)) });
    await project.declare(events({ optimize: true })).expectRefused("row-count-mismatch", "events");
  });
});

describe("what is worth writing again", () => {
  const MB = 1024 ** 2;
  const file = (megabytes, rest = {}) => ({ size: megabytes * MB, stats: '{"numRecords":1000}', ...rest });
  const hiding = (cardinality) => ({ deletionVector: { cardinality } });
  const sizes = (groups) => groups.map((group) => group.files.map(({ size }) => size / MB));

  test.each([
    ["one small file", [file(1)], []],
    ["files of over half the target", [file(600), file(600)], []],
    ["a large file beside a trickle", [file(400), file(1), file(1)], [[1, 1]]],
    ["a large file beside enough", [file(400), file(100)], [[400, 100]]],
    [
      "more than one file holds",
      [file(500), file(500), file(500), file(300)],
      [
        [500, 500],
        [500, 300],
      ],
    ],
    ["a few hidden rows in a large file", [file(900, hiding(50))], []],
    ["many hidden rows", [file(900, hiding(51))], [[900]]],
    ["any hidden row in a small file", [file(1, hiding(1))], [[1]]],
  ])("%s", (_, files, expected) => expect(sizes(compactionGroups(files, 1024 * MB))).toEqual(expected));

  const ordering = { kind: "clusterBy", names: ["id"], paths: [["id"]] };
  const cube = (id, by = '["id"]') => ({ tags: { ZCUBE_ID: id, ZCUBE_ZORDER_BY: by } });
  test.each([
    ["ordered files", [file(1, cube("a")), file(1, cube("b"))], []],
    ["new files beside a large cube", [file(900, cube("a")), file(5)], [[5]]],
    ["a cube no larger than the new files", [file(900, cube("a")), file(950)], [[900, 950]]],
    ["files ordered by other columns", [file(900, cube("a", '["day"]'))], [[900]]],
  ])("%s", (_, files, expected) =>
    expect(sizes(cubeGroups(files, ordering, 1024 * MB, false))).toEqual(expected),
  );
});

describe("ordering", () => {
  test("T3: rows from before a struct gained a field survive compaction and Z-order", async () => {
    const people = (fields, optimize?) =>
      table("people", { columns: columns({ id: "long", addr: `struct<${fields}>` }), optimize });
    const load = (id, addr) =>
      job(`load-${id}`, { target: "people", mode: "append", source: { rows: [{ id, addr }] } });
    const jobs = [load(1, { city: "Oslo" }), load(2, { city: "Rome", zip: "00100" })];
    const project = localProject();
    await project.declare(people("city:string"), jobs[0]).settle();
    await project.declare(people("city:string,zip:string"), ...jobs).settle();
    for (const optimize of [true, { zOrderBy: ["addr.zip", "id"], targetFileSize: "100 B" }]) {
      expect(
        actionsOf(await project.declare(people("city:string,zip:string", optimize), ...jobs).settle()),
      ).toEqual(["optimize"]);
      expect(await project.rows("people")).toEqual([
        { id: 1, addr: { city: "Oslo", zip: null } },
        { id: 2, addr: { city: "Rome", zip: "00100" } },
      ]);
    }
  });

  test("clustering takes in new files and leaves full cubes alone", async () => {
    const keys = { clusterBy: ["id", "day"] };
    const { project, writer } = await appended(keys, []);
    await writer.run(
      append("SELECT range AS id, DATE '2026-01-01' + CAST(range % 97 AS INT) AS day FROM range(8000)"),
    );
    await project.declare(events({ ...keys, optimize: { targetFileSize: "10 KB" } })).settle();
    const cube = await filesOf(project);
    expect(cube.length).toBeGreaterThan(1);
    expect(new Set(cube.map((file) => `${file.clusteringProvider} ${file.tags.ZCUBE_ID}`)).size).toBe(1);
    expect(cube[0]).toMatchObject({
      clusteringProvider: "liquid",
      tags: { ZCUBE_ZORDER_BY: '["id","day"]' },
    });

    for (const id of [-1, -2]) await writer.run(append([{ id }]));
    expect(await project.settle()).toMatchObject([
      { clusterBy: ["id", "day"], rewrites: { files: 2, into: 1 } },
    ]);
    expect(await filesOf(project)).toEqual(expect.arrayContaining(cube));
    expect(await project.rows("events")).toHaveLength(8002);
  });

  test("keeps every row whatever the keys hold, under column mapping and row tracking", async () => {
    const properties = { ...TRACKING, "delta.columnMapping.mode": "name" };
    const target = await newTable("rowid:long,x:double,value:string,bits:binary,p:int", {
      properties,
      partitionBy: ["p"],
    });
    await target.run(
      append(`SELECT range AS rowid, (['nan', '0.0', '-0.0', 'inf', NULL, '1.5']::DOUBLE[])[range % 6 + 1] AS x,
        ['a', 'A', 'a ', '', NULL][range % 5 + 1] AS value, encode((range % 7)::VARCHAR) AS bits, (range % 2)::INT AS p FROM range(420)`),
    );
    const before = await target.rows();
    const request = { zOrderBy: ["x", "VALUE", "bits", "rowid"], targetFileSize: 1000 };
    const result = await optimizeTable(contextOf(target), target.location, request);
    expect(result.filesAdded).toBeGreaterThan(2);
    expect(await target.rows()).toEqual(before);
    expect((await optimizeTable(contextOf(target), target.location, request)).version).toBeUndefined();
    const again = await optimizeTable(contextOf(target), target.location, { ...request, full: true });
    expect(again.filesRemoved).toBe(result.filesAdded);
  });

  test.runIf(isFullSweep)(
    "of 1,000 files, a point filter reads a tenth in Z-order and a hundredth when sorted",
    async () => {
      const target = await newTable("a:long,b:string");
      // One column is skewed, and the other is text.
      await target.run(
        append(
          `SELECT CAST(pow(hash(range) % 5000, 3) AS BIGINT) AS a, 'k' || hash(range, 1) % 5000 AS b FROM range(50000)`,
        ),
      );
      const points = Array.from({ length: 100 }, (_, index) => index * 50 + 7);
      const mostRead = async (zOrderBy, filters) => {
        const bytes = (await target.files()).reduce((sum, file) => sum + file.size, 0);
        await optimizeTable(contextOf(target), target.location, { zOrderBy, targetFileSize: bytes / 999.5 });
        const [snapshot, files] = [await target.snapshot(), await target.files()];
        expect(files).toHaveLength(1000);
        const scope = { relations: [{ schema: snapshot.schema }] };
        return Math.max(
          ...filters.map(
            (filter) => filesThatMayMatch(snapshot, files, checkPredicate(filter, scope)).length,
          ),
        );
      };
      const [onA, onB] = [
        points.map((point) => `a = ${point ** 3}`),
        points.map((point) => `b = 'k${point}'`),
      ];
      expect(await mostRead(["b"], onB)).toBeLessThanOrEqual(10);
      expect(await mostRead(["a", "b"], [...onA, ...onB])).toBeLessThanOrEqual(100);
    },
    300_000,
  );
});

describe("writes", () => {
  const load = job("load", {
    target: "events",
    mode: "append",
    startFrom: "beginning",
    source: { rows: [{ id: 0 }] },
  });

  test("auto-compaction starts at 50 small files; the property acts only after a write", async () => {
    const { project, writer } = await appended(
      {},
      Array.from({ length: 49 }, (_, id) => [id + 1]),
    );
    await project.declare(events({ write: { autoCompact: true } })).expectSettled();
    const copy = project.copy().declare(events({ write: { autoCompact: true } }), load);
    expect((await copy.settle()).at(-1)).toMatchObject({
      action: "optimize",
      rewrites: { files: 50, into: 1 },
    });
    expect((await lastCommit(copy, "events")).info.operationParameters.auto).toBe("true");

    await writer.run(append([{ id: 50 }]));
    const properties = { "delta.autoOptimize.autoCompact": true };
    expect(actionsOf(await project.declare(events({ properties })).settle())).toEqual(["alter"]);
    const optedOut = await project
      .declare(events({ properties, write: { autoCompact: false } }), load)
      .plan();
    expect(actionsOf(optedOut.steps)).toEqual(["append"]);
    expect(actionsOf(await project.declare(events({ properties }), load).settle())).toEqual([
      "append",
      "optimize",
    ]);
    expect(await project.rows("events")).toHaveLength(51);
  });

  test("optimizeWrite gives each partition one file, and far from 50 files nothing more is planned", async () => {
    const sql = "SELECT range AS id, DATE '2026-01-01' + CAST(range % 120 AS INT) AS day FROM range(300000)";
    const project = localProject().declare(
      events({ partitionBy: ["day"], write: { optimizeWrite: true, autoCompact: true } }),
      job("load", { target: "events", mode: "overwrite", source: { sql } }),
    );
    expect(await project.settle()).toMatchObject([{ action: "create" }, { filesAdded: 120 }]);
  });
});
