import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { tableFromArrays } from "apache-arrow";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import * as library from "../../src/index.js";
import { temporaryFolder, writeFiles } from "../support/folders.js";
import { freshPath, namesOf, people, rowsOf, tableOf } from "./support.js";

const { DeltaTable } = library;
const refusal = (promise, code) => expect(promise).rejects.toMatchObject({ code });
const batch = (id, name) => tableFromArrays({ id: [id], name: [name] }).batches[0];

/** A source during whose reading `meanwhile` happens. */
async function* racing(meanwhile) {
  await meanwhile();
  yield batch(1, "late");
}

describe("builders", () => {
  test("a base is unchanged by what is built on it", async () => {
    const base = DeltaTable.create().addColumn("id", "long", { generatedAlwaysAs: { start: 10, step: 5 } });
    const table = await base
      .location(freshPath())
      .addColumn("at", "timestamp", { nullable: false, comment: "When" })
      .addColumn("day", "date", { generatedAlwaysAs: "CAST(at AS DATE)" })
      .partitionedBy("day")
      .property("delta.constraints.recent", "at > '2000-01-01'")
      .execute();
    await table.write([{ at: new Date("2026-03-14T10:00Z") }]);
    expect(await table.toRows({ columns: ["id", "day"] })).toEqual([{ id: 10n, day: "2026-03-14" }]);
    await refusal(table.write([{ at: new Date(0) }]), "constraint-violated");
    expect((await (await base.location(freshPath()).execute()).detail()).columns).toHaveLength(1);
  });

  test("the four modes", async () => {
    const mapped = (builder) => builder.property("delta.columnMapping.mode", "name");
    const table = await people(mapped(tableOf({ id: "int", name: "string" })));
    const build = (mode, path = table.location) =>
      mapped(DeltaTable[mode]()).location(path).addColumn("x", "int").execute();
    await refusal(build("create"), "table-exists");
    await expect(build("replace", freshPath())).rejects.toThrow(library.DeltaformError);
    await refusal(build("create", writeFiles(temporaryFolder(), { "a.txt": "" })), "folder-not-empty");
    const before = await (await build("createIfNotExists")).detail();
    expect(before.numRows).toBe(3);
    expect(await (await build("createOrReplace")).detail()).toMatchObject({
      id: before.id,
      version: 2,
      numRows: 0,
      columns: [{ name: "x" }],
      properties: { "delta.columnMapping.maxColumnId": "3" },
    });
    expect(await namesOf(table, { version: 1 })).toEqual(["Ada", "Bo", "Cy"]);
    const shared = freshPath();
    await Promise.all([1, 2, 3].map(() => build("createIfNotExists", shared)));
    expect(await (await DeltaTable.forPath(shared)).history()).toHaveLength(1);
  });

  test("a layout that no table can have is refused", async () => {
    const base = tableOf({ id: "int", tags: "array<int>" });
    for (const bad of [
      base.partitionedBy("nope"),
      base.partitionedBy("tags"),
      base.clusterBy("nope"),
      base.addColumn("ID", "int"),
      tableOf({ id: "int" }).partitionedBy("id"),
    ]) {
      await expect(bad.execute()).rejects.toThrow(library.DeltaformError);
    }
  });

  test("a nested field keeps NOT NULL", async () => {
    const table = await tableOf({ s: "struct<a:int NOT NULL,b:int>" }).execute();
    await refusal(table.write([{ s: { b: 1 } }]), "not-null-violated");
  });
});

describe("changing rows", () => {
  test("write modes", async () => {
    const table = await people();
    const row = [{ id: 2, name: "New" }];
    await refusal(table.write(row, { mode: "error" }), "table-not-empty");
    expect((await table.write(row, { mode: "ignore" })).version).toBeUndefined();
    await refusal(table.write(row, { replaceWhere: "id = 2" }), "invalid-argument");
    expect(
      await table.write(row, { mode: "overwrite", replaceWhere: "id >= :id", parameters: { id: 2 } }),
    ).toMatchObject({ version: 2, rows: { inserted: 1, deleted: 2 } });
    await refusal(table.write([{ id: 5, age: 1 }]), "extra-columns");
    await table.write([{ id: 5, age: 1 }], { mergeSchema: true });
    const path = join(writeFiles(temporaryFolder(), { "a.csv": "id;name\n007;007\n" }), "a.csv");
    await table.write({ path });
    expect(await namesOf(table)).toEqual(["Ada", "New", null, "007"]);
    await table.write([{ id: "x" }], { mode: "overwrite", overwriteSchema: true });
    expect(await table.toRows()).toEqual([{ id: "x" }]);
  });

  test("parameters stay values, and misspelt options change nothing", async () => {
    const table = await people();
    const name = "x' OR '1'='1";
    expect((await table.delete("name = :name", { parameters: { name } })).version).toBeUndefined();
    await table.update({ condition: "id = :id", set: { name: ":name" }, parameters: { id: 2n, name } });
    await refusal(table.update({ where: "id = 1", set: { name: "'all'" } }), "invalid-argument");
    await refusal(table.delete({ condition: "id = 1" }), "invalid-argument");
    await refusal(table.delete("id = :id", { parameters: { id: undefined } }), "invalid-argument");
    await expect(table.delete("")).rejects.toThrow(library.DeltaformError);
    expect(await namesOf(table)).toEqual(["Ada", name, "Cy"]);
  });

  test("a merge with every clause, aliases and schema evolution", async () => {
    const table = await people();
    await table.write([{ id: 4, name: "Di" }]);
    const source = [
      { id: 1, op: "D" },
      { id: 2, op: "U", age: 30 },
      { id: 9, op: "I", age: 1 },
    ];
    const base = table.alias("t").merge(source, "t.id = s.id", { sourceAlias: "s" });
    const metrics = await base
      .whenMatchedDelete("s.op = 'D'")
      .whenMatchedUpdate({ set: { age: "s.age" } })
      .whenNotMatchedInsert({ values: { id: "s.id", name: "s.op" } })
      .whenNotMatchedBySourceDelete("t.id = 4")
      .whenNotMatchedBySourceUpdate({ set: { name: "upper(t.name)" } })
      .withSchemaEvolution()
      .execute();
    expect(metrics.rows).toEqual({ inserted: 1, updated: 2, deleted: 2 });
    expect(await rowsOf(table)).toEqual([
      { id: 2, name: "Bo", age: 30n },
      { id: 3, name: "CY", age: null },
      { id: 9, name: "I", age: null },
    ]);
    await refusal(base.execute(), "invalid-argument");
    await table
      .merge((await people()).alias("o"), "target.id = o.id")
      .whenMatchedUpdateAll()
      .whenNotMatchedInsertAll()
      .execute();
    expect(await namesOf(table)).toEqual(["Ada", "Bo", "Cy", "I"]);
  });

  test("a transaction is written once", async () => {
    const table = await people();
    const write = (version) =>
      table.write([{ id: 4 }], { transaction: { appId: "feed", version }, userMetadata: "why" });
    expect([(await write(5)).version, (await write(5)).version, (await write(6n)).version]).toEqual([
      2,
      undefined,
      3,
    ]);
    expect((await table.history(1))[0].userMetadata).toBe("why");
  });

  test("a lost race throws its class, and the spent stream is not taken for an empty one", async () => {
    const table = await people();
    const source = racing(() => table.write([{ id: 1, name: "first" }]));
    await expect(table.write(source, { mode: "overwrite" })).rejects.toThrow(library.ConcurrentAppendError);
    await refusal(table.write(source, { mode: "overwrite" }), "stream-already-read");
    await table.write(racing(() => table.delete("id > 0")));
    expect(await namesOf(table)).toEqual(["late"]);
    const empty = await tableOf({ id: "int", name: "string" }).execute();
    await expect(
      empty.write(
        racing(() => empty.write([{ id: 0 }])),
        { mode: "error" },
      ),
    ).rejects.toThrow(library.ConcurrentModificationError);
  });

  test("aborts, failures and early exits leave no scratch files", async () => {
    const table = await people();
    const scratch = temporaryFolder();
    vi.stubEnv("TMPDIR", scratch);
    onTestFinished(() => vi.unstubAllEnvs());
    const [controller, reason] = [new AbortController(), new Error("stop")];
    const stuck = racing(() => new Promise(() => controller.abort(reason)));
    await expect(table.write(stuck, { signal: controller.signal })).rejects.toBe(reason);
    await expect(table.write(racing(() => Promise.reject(reason)))).rejects.toBe(reason);
    for await (const _ of table.toArrowBatches({ batchSize: 1 })) {
      expect(readdirSync(scratch)).not.toEqual([]);
      break;
    }
    const reading = new AbortController();
    const batches = table.toArrowBatches({ batchSize: 1, signal: reading.signal });
    await batches.next();
    reading.abort(reason);
    await expect(batches.next()).rejects.toBe(reason);
    expect(await table.count()).toBe(3);
    expect(
      readdirSync(scratch, { recursive: true }).filter(
        (path) => path.includes("/") || path.startsWith("deltaform-"),
      ),
    ).toEqual([]);
  });
});

describe("upkeep and undo", () => {
  test("optimize, restore, clone and vacuum", async () => {
    const table = await people(
      tableOf({ id: "int", name: "string" }).property("delta.enableChangeDataFeed", "true"),
    );
    await table.write([{ id: 4, name: "Di" }]);
    expect(await table.optimize().executeCompaction()).toMatchObject({
      version: 3,
      filesRemoved: 2,
      filesAdded: 1,
    });
    await table.delete("id = 1");
    expect(await table.toRows({ changes: { fromVersion: 4 }, columns: ["id", "_change_type"] })).toEqual([
      { id: 1, _change_type: "delete" },
    ]);
    const { timestamp } = (await table.history()).at(-2);
    expect(await table.restoreToTimestamp(timestamp)).toMatchObject({ version: 5, numRestoredFiles: 1 });
    const clone = await table.cloneAtVersion(4, freshPath(), { properties: { owner: "me" } });
    await refusal(table.vacuum(0), "shortens-retention");
    const { files } = await table.vacuum(0, { force: true, dryRun: true });
    expect(files.filter(existsSync).length).toBeGreaterThan(2);
    expect((await table.vacuum(0, { force: true })).files).toEqual(files);
    expect(files.filter(existsSync)).toEqual([]);
    expect([await namesOf(table), await namesOf(clone)]).toEqual([
      ["Ada", "Bo", "Cy"],
      ["Bo", "Cy", "Di"],
    ]);
  });

  test("protocol and features", async () => {
    const table = await people();
    await table.upgradeTableProtocol(1, 3);
    expect(await table.upgradeTableProtocol(1, 2)).toEqual({ version: undefined });
    await table.addFeatureSupport("deletionVectors");
    await refusal(table.dropFeatureSupport("deletionVectors"), "truncates-history");
    expect((await table.detail()).tableFeatures).toContain("deletionVectors");
    await table.dropFeatureSupport("deletionVectors", { truncateHistory: true });
    expect(await table.detail()).toMatchObject({ minReaderVersion: 1, numRows: 3 });
  });
});

describe("projects", () => {
  const manifests = (type = "int") => `
apiVersion: deltaform/v1
kind: Table
name: shop.people
columns: [{ name: id, type: ${type} }, { name: name, type: string }]
---
apiVersion: deltaform/v1
kind: Job
name: load
target: shop.people
mode: append
source: { path: data/*.csv }
`;
  const folderOf = (type) =>
    writeFiles(temporaryFolder(), { "shop.yaml": manifests(type), "data/1.csv": "id,name\n1,Ada\n" });

  test("plan, apply and forName; a restore carries the job's progress, and a replace blocks it", async () => {
    const folder = folderOf();
    const project = await library.loadProject(folder);
    const planned = await library.plan(project);
    await refusal(library.apply(project, { expectPlan: "other" }), "stale-plan");
    await refusal(library.apply(project, { approve: () => false }), "not-approved");
    const kinds = new Set();
    await library.apply(project, { expectPlan: planned.id, onProgress: ({ kind }) => kinds.add(kind) });
    expect([...kinds]).toEqual(["planning", "stepStarted", "stepFinished"]);
    expect((await library.plan(project)).steps).toEqual([]);

    const table = await DeltaTable.forName("Shop.People", { project: folder });
    await expect(DeltaTable.forName("shop.peple", { project })).rejects.toMatchObject({
      fix: expect.stringContaining("shop.people"),
    });
    const { version } = await table.detail();
    writeFiles(folder, { "data/2.csv": "id,name\n2,Bo\n" });
    await library.apply(project);
    await table.restoreToVersion(version);
    await library.apply(project);
    expect(await namesOf(table)).toEqual(["Ada", "Bo"]);

    await DeltaTable.replace({ project })
      .tableName("shop.people")
      .addColumn("id", "int")
      .addColumn("name", "string")
      .execute();
    await expect(library.apply(project)).rejects.toMatchObject({
      code: "plan-blocked",
      diagnostics: [{ code: "target-restored" }],
    });
  });

  test("an invalid project, an abort, and a listener that throws", async () => {
    await expect(library.loadProject(folderOf("itn"))).rejects.toMatchObject({
      code: "invalid-project",
      diagnostics: [{ line: 5 }],
    });
    const project = await library.loadProject(folderOf());
    const [controller, reason] = [new AbortController(), new Error("stop")];
    const onProgress = ({ kind }) => kind === "stepFinished" && controller.abort(reason);
    await expect(library.apply(project, { signal: controller.signal, onProgress })).rejects.toBe(reason);
    const fail = () => {
      throw reason;
    };
    await expect(library.apply(project, { onProgress: fail })).rejects.toBe(reason);
    expect((await library.plan(project)).steps.map(({ action }) => action)).toEqual(["append"]);
  });
});
