import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { DeltaformError } from "../../src/core/errors.js";
import { VERSION } from "../../src/core/version.js";
import {
  CommitOutcomeUnknownError,
  ConcurrentModificationError,
  ConcurrentWriteError,
  ProtocolChangedError,
} from "../../src/delta/commit/conflict-errors.js";
import { definitionChanged } from "../../src/delta/commit/definition-actions.js";
import { protocolWith } from "../../src/delta/features.js";
import { readCommit } from "../../src/delta/history.js";
import {
  add,
  createTable,
  definitionOf,
  domainsOf,
  field,
  grown,
  remove,
  store,
  storeWith,
  vector,
  withProperties,
} from "./log-fixtures.js";

const infoOf = async (table, version) => (await readCommit(store, table.location, version))[0].commitInfo;
const checksumOf = (table, version) => JSON.parse(readFileSync(table.file(version, "crc"), "utf8"));

describe("a commit", () => {
  test("has Spark's commitInfo, and an exact checksum", async () => {
    const table = await createTable({}, 2);
    const operation = {
      name: "DELETE",
      parameters: { predicate: ["id > 1"], none: undefined },
      metrics: { numDeletedRows: 3 },
    };
    await table.write([remove("f1"), add("g", { size: 7 })], {
      operation,
      commitInfo: { tags: { a: "b" }, txnId: "mine" },
    });
    const { txnId, ...info } = await infoOf(table, 3);
    expect(info).toEqual({
      timestamp: expect.any(Number),
      operation: "DELETE",
      operationParameters: { predicate: '["id > 1"]' },
      readVersion: 2,
      isolationLevel: "Serializable",
      isBlindAppend: false,
      operationMetrics: { numDeletedRows: "3" },
      engineInfo: `deltaform/${VERSION}`,
      tags: { a: "b" },
    });
    expect(txnId).toMatch(/^[0-9a-f-]{36}$/);
    expect(checksumOf(table, 3)).toMatchObject({
      txnId,
      numFiles: 2,
      tableSizeBytes: 107,
      numMetadata: 1,
      numProtocol: 1,
    });
  });

  test("L6 writes only what differs, and no feature lists on a legacy protocol", async () => {
    const table = await createTable();
    expect(readFileSync(table.file(0), "utf8")).toContain(
      '{"protocol":{"minReaderVersion":1,"minWriterVersion":2}}',
    );
    const snapshot = await table.open();
    const respaced = {
      ...snapshot,
      metadata: { ...snapshot.metadata, schemaString: ` ${snapshot.metadata.schemaString}` },
    };
    expect(definitionChanged(snapshot, respaced)).toBe(false);
    await table.write([], { definition: withProperties(snapshot, { owner: "me" }) });
    expect((await readCommit(store, table.location, 1)).flatMap(Object.keys)).toEqual([
      "commitInfo",
      "metaData",
    ]);
  });

  test("stands when its checkpoint cannot be written", async () => {
    const table = await createTable({ properties: { "delta.checkpointInterval": "1" } });
    const putIfAbsent = (file, body) =>
      file.endsWith(".json") ? store.putIfAbsent(file, body) : Promise.reject(new Error("down"));
    expect(await table.write([add("f1")], {}, storeWith({ putIfAbsent }))).toBe(1);
    expect(await table.paths()).toEqual(["f1"]);
  });

  test("on an append-only table may move rows but not remove them", async () => {
    const table = await createTable({ properties: { "delta.appendOnly": "true" } }, 1);
    await expect(table.write([remove("f1")])).rejects.toMatchObject({ code: "append-only" });
    expect(await table.write([remove("f1", { dataChange: false }), add("g", { dataChange: false })])).toBe(2);
  });

  test("that would break the table is refused", async () => {
    const table = await createTable();
    const snapshot = await table.open();
    const definition = {
      ...withProperties(snapshot, { "delta.enableChangeDataFeed": "true" }),
      protocol: snapshot.protocol,
    };
    await expect(table.write([], { definition })).rejects.toThrow("feature changeDataFeed");
    await expect(table.write([add("f", { deletionVector: vector })])).rejects.toThrow(
      "feature deletionVectors",
    );
    await expect(table.write([add("f"), remove("f")])).rejects.toThrow("two actions");
    await expect(table.write([add("f", { size: Number.NaN })])).rejects.toThrow("size");
    expect((await table.open()).version).toBe(0);
    const voids = await createTable({ fields: [field("nothing", "void")] });
    await expect(voids.write([add("f")])).rejects.toMatchObject({ code: "unstorable-void" });
  });
});

describe("after losing a race", () => {
  const east = { partitionValues: { zone: "east" } };
  const west = { partitionValues: { zone: "west" } };
  const readEast = {
    files: [add("e", east).add],
    matchesPartition: (file) => file.partitionValues.zone === "east",
  };
  const moved = { dataChange: false };
  const mark = (appId) => ({ txn: { appId, version: 1n } });
  const actions = (list, reads?) => () => ({ actions: list, reads });
  const upgrade = (feature) => (table) => ({
    definition: { ...table, protocol: protocolWith(table.protocol, [feature]) },
  });
  const property = (table) => ({ definition: withProperties(table, { a: "b" }) });
  const domain = (name) => (table) => ({ definition: { ...table, domains: domainsOf({ [name]: "{}" }) } });
  const compaction = actions([remove("e", moved), add("c", { ...east, ...moved })], readEast);
  const overwrite = (path) => actions([remove("e"), remove("w"), add(path, east)], { wholeTable: true });
  const append = actions([add("theirs", east)]);

  test.each(
    [
      ["two appends", append, actions([add("ours", east)])],
      ["work on another partition", actions([remove("w"), add("x", west)]), actions([remove("e")], readEast)],
      ["a compaction after an append", append, compaction],
      ["an append after a protocol upgrade", upgrade("deletionVectors"), append],
      ["a property after an append", append, property],
      ["different marks", actions([mark("a")]), actions([mark("b")])],
      ["different domains", domain("a"), domain("b")],
      [
        "a delete after a blind append, under WriteSerializable",
        append,
        actions([remove("e")], readEast),
        undefined,
        "WriteSerializable",
      ],
      ["two upgrades", upgrade("deletionVectors"), upgrade("timestampNtz"), "ProtocolChangedError"],
      [
        "a dropped feature",
        (table) => ({ definition: { ...table, protocol: protocolWith(undefined, []) } }),
        append,
        "ProtocolChangedError",
      ],
      ["changed metadata", property, append, "MetadataChangedError"],
      ["the same domain", domain("a"), domain("a"), "ConcurrentTransactionError"],
      [
        "C3 the same mark",
        actions([mark("a"), add("x", east)]),
        actions([mark("a")], readEast),
        "ConcurrentTransactionError",
      ],
      [
        "a mark that was read",
        actions([mark("a")]),
        actions([], { appIds: ["a"] }),
        "ConcurrentTransactionError",
      ],
      ["an append where we read", append, actions([remove("e")], readEast), "ConcurrentAppendError"],
      ["C1 two overwrites", overwrite("ten"), overwrite("twenty"), "ConcurrentAppendError"],
      [
        "a delete when we read it all",
        actions([remove("w")]),
        actions([], { wholeTable: true }),
        "ConcurrentDeleteReadError",
      ],
      [
        "C5 a compaction after a delete",
        actions([remove("e"), add("rest", east)]),
        compaction,
        "ConcurrentDeleteReadError",
      ],
      [
        "a re-add after a delete",
        actions([remove("e")]),
        actions([add("e", moved)]),
        "ConcurrentDeleteReadError",
      ],
      ["two deletes", actions([remove("e")]), actions([remove("./e")]), "ConcurrentDeleteDeleteError"],
      ["a commit that never rebases", append, () => ({ rebase: false }), "ConcurrentWriteError"],
    ].map(([name, theirs, ours, error, level = "Serializable"]) => ({ name, theirs, ours, error, level })),
  )("$name: $error", async ({ theirs, ours, error, level }) => {
    const table = await createTable({
      partitionBy: ["zone"],
      features: ["domainMetadata"],
      properties: { "delta.isolationLevel": level },
    });
    await table.write([add("e", east), add("w", west)]);
    const snapshot = await table.open();
    await table.write([]);
    await table.write([], { ...theirs(snapshot), operation: { name: "THEIRS" } });
    const outcome = await table.write([], { ...ours(snapshot), snapshot }).catch((thrown) => thrown);
    if (error) {
      expect(outcome.name).toBe(error);
      expect(outcome).toBeInstanceOf(ConcurrentModificationError);
      expect(outcome.message).toContain(
        error === "ConcurrentWriteError" ? "version 2 (WRITE)" : "version 3 (THEIRS)",
      );
    } else {
      expect(outcome).toBe(4);
      expect(checksumOf(table, 4).numFiles).toBe((await table.paths()).length);
    }
    expect((await table.open()).version).toBe(error ? 3 : 4);
  });

  test("a second creation fails, also once version 0 has been cleaned up", async () => {
    const table = await createTable({}, 10);
    const create = () => table.write([], { snapshot: undefined, definition: definitionOf() });
    await expect(create()).rejects.toThrow("version 0 (CREATE TABLE)");
    table.drop(/0\d\.(json|crc)/);
    await expect(create()).rejects.toBeInstanceOf(ProtocolChangedError);
  });

  test("a winner's unknown feature stops the commit", async () => {
    const table = await createTable();
    const snapshot = await table.open();
    writeFileSync(
      table.file(1),
      '{"protocol":{"minReaderVersion":1,"minWriterVersion":7,"writerFeatures":["appendOnly","invariants","later"]}}',
    );
    await expect(table.write([add("f")], { snapshot })).rejects.toThrow("feature later");
  });

  test("nothing is committed into a gap left by clean-up", async () => {
    const table = await createTable({}, 1);
    const snapshot = await table.open();
    await table.grow(9);
    table.drop(/0\d\.(json|crc)/);
    await expect(table.write([add("late")], { snapshot })).rejects.toBeInstanceOf(ConcurrentWriteError);
    expect(table.names(/json/)).toEqual(["00000000000000000010.json"]);
  });

  test("a gap that opens between the listing and the write is not reported as success", async () => {
    const table = await createTable({}, 1);
    const putIfAbsent = async (file, body) => {
      await table.grow(9);
      table.drop(/0\d\.(json|crc)/);
      return store.putIfAbsent(file, body);
    };
    await expect(table.write([add("late")], {}, storeWith({ putIfAbsent }))).rejects.toBeInstanceOf(
      CommitOutcomeUnknownError,
    );
  });

  test("nothing is committed to a table that was deleted, or made anew", async () => {
    const table = await createTable({}, 1);
    const snapshot = await table.open();
    rmSync(table.log, { recursive: true });
    await expect(table.write([add("late")], { snapshot })).rejects.toMatchObject({ code: "table-not-found" });
    await table.write([], { snapshot: undefined, definition: definitionOf() });
    await table.write([add("another")]);
    await expect(table.write([add("late")], { snapshot })).rejects.toThrow("replaced the table");
  });

  test("row ids and in-commit timestamps follow the winner's", async () => {
    const table = await createTable({
      properties: { "delta.enableRowTracking": "true", "delta.enableInCommitTimestamps": "true" },
    });
    const snapshot = await table.open();
    await table.write([add("theirs")]);
    const future = Date.now() + 1e9;
    writeFileSync(table.file(2), JSON.stringify({ commitInfo: { inCommitTimestamp: future } }));
    await table.write([add("a"), add("b")], { snapshot, definition: snapshot });
    const after = await table.open();
    expect((await after.files()).map((file) => [file.baseRowId, file.defaultRowCommitVersion])).toEqual([
      [0, 1],
      [3, 3],
      [6, 3],
    ]);
    expect(after.domains.get("delta.rowTracking").configuration).toBe('{"rowIdHighWaterMark":8}');
    expect((await infoOf(table, 3)).inCommitTimestamp).toBe(future + 1);
  });

  test("turning on row tracking and in-commit timestamps covers what is there", async () => {
    const table = await createTable({}, 2);
    const snapshot = await table.open();
    await table.write([]);
    const definition = withProperties(snapshot, {
      "delta.enableRowTracking": "true",
      "delta.enableInCommitTimestamps": "true",
    });
    await table.write([], { snapshot, definition });
    const after = await table.open();
    expect((await after.files()).map((file) => file.baseRowId)).toEqual([0, 3]);
    expect(after.metadata.configuration).toMatchObject({
      "delta.inCommitTimestampEnablementVersion": "4",
      "delta.inCommitTimestampEnablementTimestamp": String((await infoOf(table, 4)).inCommitTimestamp),
      "delta.rowTracking.materializedRowIdColumnName": expect.stringMatching(/^_row-id-col-/),
    });
    expect(definitionChanged(after, definition)).toBe(false);
  });
});

describe("when storage is unsure", () => {
  const timeOut = () => Promise.reject(new DeltaformError("storage-failed", "Timed out."));
  const firstPut = (behave) => {
    let puts = 0;
    return storeWith({
      putIfAbsent: (file, body) =>
        puts++ === 0 ? behave(() => store.putIfAbsent(file, body)) : store.putIfAbsent(file, body),
    });
  };

  test.each([
    ["C2 the write lands and the reply is lost", (put) => put().then(timeOut)],
    ["the client's own retry finds the file taken", (put) => put().then(put)],
    ["the write is lost", timeOut],
  ])("%s: one commit", async (_, behave) => {
    const table = await createTable();
    expect(await table.write([add("f1")], {}, firstPut(behave))).toBe(1);
    expect((await table.open()).version).toBe(1);
    expect(await table.paths()).toEqual(grown(1));
  });

  test("a time-out while another writer wins is a lost race", async () => {
    const table = await createTable();
    expect(
      await table.write(
        [add("f2")],
        {},
        firstPut(() => table.grow(1).then(timeOut)),
      ),
    ).toBe(2);
    expect(await table.paths()).toEqual(grown(2));
  });

  test("an outcome that stays unknown has its own error, and C4 a refusal does not", async () => {
    const table = await createTable();
    await expect(table.write([add("f")], {}, storeWith({ putIfAbsent: timeOut }))).rejects.toBeInstanceOf(
      CommitOutcomeUnknownError,
    );
    const putIfAbsent = () => Promise.reject(new DeltaformError("unsafe-store", "No hard links."));
    await expect(table.write([add("f")], {}, storeWith({ putIfAbsent }))).rejects.toMatchObject({
      code: "unsafe-store",
    });
  });
});
