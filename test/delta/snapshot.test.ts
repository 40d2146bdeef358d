import { readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { DeltaformError } from "../../src/core/errors.js";
import { writeCheckpoint } from "../../src/delta/checkpoint.js";
import { listCommits, readCommit, readHistory } from "../../src/delta/history.js";
import { findSnapshot, loadSnapshot } from "../../src/delta/snapshot.js";
import { temporaryFolder, writeFiles } from "../support/folders.js";
import {
  add,
  COMMITS_AND_CHECKSUMS,
  createTable,
  field,
  grown,
  remove,
  store,
  storeWith,
  vector,
  withProperties,
} from "./log-fixtures.js";

const everyFourth = { properties: { "delta.checkpointInterval": "4" } };
const lines = (...actions) => actions.map((action) => `${JSON.stringify(action)}\n`).join("");
const rejects = (promise, code, message = "") =>
  expect(promise).rejects.toMatchObject({ code, message: expect.stringContaining(message) });

async function history(snapshot, options?) {
  const entries = [];
  for await (const entry of readHistory(store, snapshot, options)) entries.push(entry);
  return entries;
}

describe("finding the log", () => {
  test("a folder without a log is no table", async () => {
    const folder = temporaryFolder();
    expect(await findSnapshot(store, folder)).toBeUndefined();
    await rejects(loadSnapshot(store, folder), "table-not-found", folder);
  });

  test.each(['{"version":4,"size":6}', "", '{"version":7}', '{"version":900}', "null", '{"version":"8"}'])(
    "L1 _last_checkpoint is only a hint: %j",
    async (hint) => {
      const table = await createTable(everyFourth, 9);
      writeFileSync(join(table.log, "_last_checkpoint"), hint);
      expect(await table.paths()).toEqual(grown(9));
      expect(await table.paths({ version: 5 })).toEqual(grown(5));
    },
  );

  test("L2 a checkpoint that lacks a part is passed over", async () => {
    const table = await createTable(everyFourth, 9);
    rmSync(table.file(8, "checkpoint.parquet"));
    renameSync(table.file(4, "checkpoint.parquet"), join(table.location, "four"));
    for (const suffix of [
      [4, "checkpoint.parquet"],
      [8, "checkpoint.0000000001.0000000002.parquet"],
    ]) {
      writeFileSync(table.file(...suffix), readFileSync(join(table.location, "four")));
    }
    table.drop(/0[0-3]\.json|crc/);
    expect(await table.paths()).toEqual(grown(9));
  });

  test("L3 files in subfolders and under other names are ignored", async () => {
    const table = await createTable({}, 2);
    writeFiles(table.log, {
      ".tmp/00000000000000000003.json": lines(add("x")),
      "3.json": lines(add("x")),
      "00000000000000000003.json.tmp": "",
    });
    expect(await table.paths()).toEqual(grown(2));
    expect((await history(await table.open())).map(({ version }) => version)).toEqual([2, 1, 0]);
    await rejects(table.open({ version: 3 }), "version-out-of-range", "versions 0 to 2");
  });

  test("a listing that misses a commit being made is repeated", async () => {
    const table = await createTable({}, 3);
    let listings = 0;
    const racing = storeWith({
      async *list(...args) {
        const isFirst = listings++ === 0;
        for await (const entry of store.list(...args))
          if (!isFirst || entry.location !== table.file(2)) yield entry;
      },
    });
    expect((await loadSnapshot(racing, table.location)).version).toBe(3);
  });
});

describe.each(["classic", "v2"])("from a %s checkpoint alone", (policy) => {
  async function checkpointed(options, work) {
    const table = await createTable({
      ...options,
      properties: { ...options.properties, "delta.checkpointPolicy": policy },
    });
    await work(table);
    await writeCheckpoint(store, await table.open());
    table.drop(COMMITS_AND_CHECKSUMS);
    return table.open();
  }

  test("L4, L7 a file is its path and its deletion vector, also once vectors are turned off", async () => {
    const snapshot = await checkpointed(
      { properties: { "delta.enableDeletionVectors": "true" } },
      async (table) => {
        await table.write([add("f")]);
        await table.write([add("f", { deletionVector: vector }), remove("f")]);
        await table.write([], {
          definition: withProperties(await table.open(), { "delta.enableDeletionVectors": "false" }),
        });
      },
    );
    expect(await snapshot.files()).toMatchObject([{ path: "f", deletionVector: vector }]);
    expect((await snapshot.tombstones()).map((file) => [file.path, file.deletionVector])).toEqual([
      ["f", undefined],
    ]);
  });

  test("L5 domains and transactions survive with every digit, and old tombstones do not", async () => {
    const txn = { appId: "job", version: 2n ** 63n - 1n, lastUpdated: 5 };
    const snapshot = await checkpointed({ domains: { mine: '{"a":1}', gone: "x" } }, async (table) => {
      const before = await table.open();
      const domains = new Map([...before.domains].filter(([name]) => name !== "gone"));
      await table.write([{ txn }, remove("old", { deletionTimestamp: 1 })], {
        definition: { ...before, domains },
      });
    });
    expect([...snapshot.domains.values()]).toEqual([
      { domain: "mine", configuration: '{"a":1}', removed: false },
    ]);
    expect([...snapshot.transactions.values()]).toEqual([txn]);
    expect(await snapshot.tombstones()).toEqual([]);
  });

  test("S2, S3 statistics kept only as a struct lose nothing", async () => {
    const decimal = (precision, scale) => ({ kind: "decimal", precision, scale });
    const fields = [
      field("big", decimal(20, 0)),
      field("zero", decimal(24, 12)),
      field("small", decimal(5, 2)),
      field("id", "long"),
      field("day", "date"),
      field("at", "timestamp"),
      field("local", "timestamp_ntz"),
      field("nested", { kind: "struct", fields: [field("text", "string")] }),
    ];
    const stats = (zero, at) =>
      `{"numRecords":2,"minValues":{"big":-99999999999999999999,"zero":${zero},"small":-0.05,"id":-9223372036854775807,"day":"1969-12-31",` +
      `"at":"${at}","local":"1969-12-31T23:59:59.999999","nested":{"text":"é\\""}},"maxValues":{"big":99999999999999999999},` +
      `"nullCount":{"id":0,"nested":{"text":1}},"tightBounds":false}`;
    const snapshot = await checkpointed(
      { fields, properties: { "delta.checkpoint.writeStatsAsJson": "false" } },
      (table) =>
        table.write([
          add("f", { stats: stats("0E-12", "2025-06-01T10:30:00.004+02:00") }),
          add("g", { stats: undefined }),
        ]),
    );
    expect((await snapshot.files()).map((file) => file.stats)).toEqual([
      stats("0.000000000000", "2025-06-01T08:30:00.004Z"),
      undefined,
    ]);
  });
});

describe("replay", () => {
  test("a path is one file however it is spelt", async () => {
    const table = await createTable();
    await table.write([add("a%20b/x"), add("y"), add("a%2520b/x")]);
    await table.write([remove("a b/x"), remove(`file://${table.location}/y`)]);
    expect(await table.paths()).toEqual(["a%2520b/x"]);
  });

  test("unknown actions, blank lines and spacing are no obstacle", async () => {
    const table = await createTable();
    writeFileSync(
      table.file(1),
      `{"future":{}}\r\n\n { "add" : {"path":"a","size":1,"new":1}}\r\n{"add":null,"txn":{"appId":"t","version":9007199254740993}}`,
    );
    expect(await table.paths()).toEqual(["a"]);
    expect((await table.open()).transactions.get("t").version).toBe(9007199254740993n);
  });

  test("a compaction stands in for missing commits, unless its order would matter", async () => {
    const table = await createTable({}, 4);
    const compaction = table.file(1, "00000000000000000003.compacted.json");
    writeFileSync(compaction, lines(...grown(3).map((path) => add(path))));
    rmSync(table.file(2));
    expect(await table.paths()).toEqual(grown(4));
    await rejects(table.open({ version: 2 }), "log-gap", "version 2");
    writeFileSync(compaction, lines(remove("f1"), ...grown(3).map((path) => add(path))));
    await rejects(table.paths(), "corrupt-log", "compacted");
  });
});

describe("damage", () => {
  test.each([1, 3])("commit %i cut at any byte is an error", async (version) => {
    const table = await createTable();
    for (const step of [1, 2, 3])
      await table.write([{ txn: { appId: `t${step}`, version: 1n } }, add(`a${step}`), add(`b${step}`)]);
    const whole = readFileSync(table.file(version));
    for (let length = whole.length - 2; length >= 0; length--) {
      if (length % 16 !== 0 && whole[length] !== 10 && whole[length - 1] !== 10) continue;
      truncateSync(table.file(version), length);
      await expect(table.paths()).rejects.toMatchObject({
        code: expect.stringMatching(/^(corrupt-log|checksum-mismatch)$/),
      });
    }
  });

  test.each([0, 2, 3])("a log without commit %i is an error", async (version) => {
    const table = await createTable({}, 3);
    rmSync(table.file(version));
    await rejects(table.open(), "log-gap", `version ${version}`);
  });

  test("a file that is live twice is an error", async () => {
    const table = await createTable({ features: ["deletionVectors"] }, 1);
    writeFileSync(table.file(2), lines(add("f1", { deletionVector: vector })));
    await rejects(table.paths(), "invalid-log", "f1 twice");
  });

  test("a broken checkpoint falls back to older log, and is an error without it", async () => {
    const table = await createTable(everyFourth, 9);
    truncateSync(table.file(8, "checkpoint.parquet"), 900);
    expect(await table.paths()).toEqual(grown(9));
    rmSync(table.file(6));
    await rejects(table.open(), "corrupt-log", "08.checkpoint.parquet");
  });

  test("a missing sidecar falls back to the commits", async () => {
    const table = await createTable(
      { properties: { ...everyFourth.properties, "delta.checkpointPolicy": "v2" } },
      5,
    );
    rmSync(join(table.log, "_sidecars"), { recursive: true });
    expect(await table.paths()).toEqual(grown(5));
  });

  test("a store's failure is reported as it is, and not remembered", async () => {
    const table = await createTable(
      { properties: { ...everyFourth.properties, "delta.checkpointPolicy": "v2" } },
      5,
    );
    let isDenied = false;
    const read = (...args) =>
      isDenied ? Promise.reject(new DeltaformError("access-denied", "No.")) : store.read(...args);
    const snapshot = await loadSnapshot(storeWith({ read }), table.location);
    isDenied = true;
    await rejects(snapshot.files(), "access-denied");
    isDenied = false;
    expect((await snapshot.files()).length).toBe(5);
  });
});

describe("time travel and history", () => {
  test("file times are made to rise, and a time outside them names the range", async () => {
    const table = await createTable({}, 3);
    for (const [version, time] of [10_000, 20_000, 15_000, 40_000].entries()) table.setTime(version, time);
    expect((await listCommits(store, table.location)).map((commit) => commit.modifiedAt)).toEqual([
      10_000, 20_000, 20_001, 40_000,
    ]);
    for (const [timestamp, version] of [
      [10_000, 0],
      [19_999, 0],
      [20_000, 1],
      [20_001, 2],
      [40_000, 3],
    ]) {
      expect((await table.open({ timestamp })).version).toBe(version);
    }
    for (const timestamp of [9_999, 40_001, 1e300]) {
      await rejects(
        table.open({ timestamp }),
        "timestamp-out-of-range",
        "00:00:10.000Z (version 0) to 1970-01-01T00:00:40.000Z (version 3)",
      );
    }
  });

  test("in-commit timestamps count from where they were turned on, whatever the file times", async () => {
    const table = await createTable({}, 1);
    await table.write([], {
      definition: withProperties(await table.open(), { "delta.enableInCommitTimestamps": "true" }),
    });
    await table.grow(2);
    for (const version of [0, 1, 2, 3, 4]) table.setTime(version, 1000 * (version + 1));
    const entries = await history(await table.open());
    expect(entries.map(({ timestamp }) => timestamp)).toEqual([
      ...entries.slice(0, 3).map(({ commitInfo }) => commitInfo.inCommitTimestamp),
      2000,
      1000,
    ]);
    for (const { version, timestamp } of entries)
      expect((await table.open({ timestamp })).version).toBe(version);
    expect((await table.open({ timestamp: 5000 })).version).toBe(1);
  });

  test.each([{ version: 1, timestamp: 1 }, { version: -1 }, { version: 0.5 }, { timestamp: Number.NaN }])(
    "%j is refused",
    (at) => rejects(loadSnapshot(store, temporaryFolder(), at), "invalid-time-travel"),
  );

  test("history keeps to its bounds, and finds a commitInfo at the end of a long commit", async () => {
    const table = await createTable({}, 3);
    writeFileSync(
      table.file(4),
      lines(...grown(2000).map((path) => add(`x${path}`)), { commitInfo: { operation: "LAST" } }),
    );
    const snapshot = await table.open();
    expect((await history(snapshot, { limit: 2 })).map(({ commitInfo }) => commitInfo.operation)).toEqual([
      "LAST",
      "WRITE",
    ]);
    expect(
      (await history(await table.open({ version: 3 }), { fromVersion: 2 })).map(({ version }) => version),
    ).toEqual([3, 2]);
    expect(await readCommit(store, table.location, 5)).toBeUndefined();
  });
});
