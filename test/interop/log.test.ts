import { copyFileSync, cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { writeCheckpoint } from "../../src/delta/checkpoint.js";
import { ConcurrentAppendError } from "../../src/delta/commit/conflict-errors.js";
import { fileLocation } from "../../src/delta/files/paths.js";
import { stringifyJson } from "../../src/delta/json.js";
import { deleteExpiredLog, findExpiredLog } from "../../src/delta/log-cleanup.js";
import {
  COMMITS_AND_CHECKSUMS,
  createTable,
  field,
  store,
  tableAt,
  withProperties,
} from "../delta/log-fixtures.js";
import { temporaryFolder } from "../support/folders.js";
import { deltaRs, spark, sparkTable } from "./support/peers.js";

const fields = [
  field("id", "long"),
  field("amount", { kind: "decimal", precision: 20, scale: 2 }),
  field("at", "timestamp"),
  field("info", { kind: "struct", fields: [field("note", "string")] }),
  field("day", "date"),
];
const row = (id) =>
  `(${id}, 99999999999999999${id}.25, TIMESTAMP '2025-06-01 08:30:0${id}', named_struct('note', 'n${id}'), DATE '2025-06-0${id < 3 ? 1 : 2}')`;
const insert = (table, ...ids) =>
  `INSERT INTO ${sparkTable(table.location)} VALUES ${ids.map(row).join(", ")}`;
/** Every bound and the partition value must be right for row 2 to be found. */
const ONLY_TWO =
  "id = 2 AND amount > 999999999999999991.5 AND info.note = 'n2' AND day = DATE '2025-06-01' AND at >= TIMESTAMP '2025-06-01 08:30:02'";
const mark = { txn: { appId: "job", version: 7n, lastUpdated: Date.now() } };

/** A copy that holds no commits. Being at a new path, it is also unknown to Spark's cache. */
function checkpointAlone(table) {
  const copy = tableAt(temporaryFolder());
  cpSync(table.location, copy.location, { recursive: true });
  copy.drop(COMMITS_AND_CHECKSUMS);
  return copy;
}

/** An action that adds a copy of a live file. */
async function duplicate(table, choose = () => true) {
  const { baseRowId, defaultRowCommitVersion, ...file } = (await (await table.open()).files()).find(choose);
  const path = `${crypto.randomUUID()}.parquet`;
  copyFileSync(fileLocation(table.location, file.path), join(table.location, path));
  return { add: { ...file, path, dataChange: true } };
}

const ids = (rows) => rows.map(({ id }) => id).sort();

describe.each([
  { name: "classic", properties: {} },
  {
    name: "struct statistics",
    properties: {
      "delta.checkpoint.writeStatsAsJson": "false",
      "delta.checkpoint.writeStatsAsStruct": "true",
    },
  },
  { name: "v2", properties: { "delta.checkpointPolicy": "v2", "delta.enableDeletionVectors": "true" } },
])("checkpoints: $name", ({ properties }) => {
  test("Spark and delta-rs open ours alone, and we open Spark's", async () => {
    const table = await createTable({
      fields,
      partitionBy: ["day"],
      properties: { ...properties, "delta.checkpointInterval": "2" },
    });
    await spark.sql(insert(table, 1, 2, 3));
    await table.write([await duplicate(table, (file) => file.partitionValues.day === "2025-06-02"), mark]);

    const ours = checkpointAlone(table);
    expect(ours.names(/^0+2\.checkpoint/).length).toBe(1);
    const seen = await deltaRs.python(
      `
      from deltalake import DeltaTable
      table = DeltaTable(args)
      result = [table.version(), table.transaction_version("job")]
      `,
      ours.location,
    );
    expect(seen).toEqual([2, 7]);
    expect(ids(await deltaRs.query(ours.location, "SELECT id FROM t"))).toEqual([1, 2, 3, 3]);
    expect(
      await deltaRs.query(ours.location, `SELECT id FROM t WHERE ${ONLY_TWO.replace(" at ", ' "at" ')}`),
    ).toEqual([{ id: 2 }]);

    // Spark wants the commit of the checkpoint's own version beside it, as clean-up leaves it.
    copyFileSync(table.file(2), ours.file(2));
    const name = sparkTable(ours.location);
    expect(await spark.sql(`SELECT id FROM ${name} WHERE ${ONLY_TWO}`)).toEqual([{ id: 2 }]);
    const rows = await spark.sql(
      `DELETE FROM ${name} WHERE id = 1`,
      insert(ours, 4),
      `SELECT id FROM ${name}`,
    );
    expect(ids(rows)).toEqual([2, 3, 3, 4]);

    const fromCommits = await (await ours.open({ version: 3 })).files();
    const theirs = checkpointAlone(ours);
    theirs.drop(/^0+2\./);
    const snapshot = await theirs.open();
    const files = await snapshot.files();
    const live = (file) => JSON.parse(file.stats).numRecords - (file.deletionVector?.cardinality ?? 0);
    expect([snapshot.version, snapshot.transactions.get("job").version]).toEqual([4, 7n]);
    expect(files.map(live)).toEqual([1, 1, 1, 1]);
    expect(files.map(({ path }) => path)).toEqual(
      expect.arrayContaining(fromCommits.map(({ path }) => path)),
    );
    expect(files.filter(({ stats }) => stats.includes('"amount":999999999999999994.25')).length).toBe(1);
  });
});

test("we open delta-rs's checkpoint alone, and it continues from our commits", async () => {
  const table = tableAt(temporaryFolder());
  const append = (id) =>
    deltaRs.python(
      `
      import pyarrow
      from deltalake import DeltaTable, write_deltalake
      write_deltalake(args["location"], pyarrow.table({"id": [args["id"]], "zone": ["up town"]}), mode="append", partition_by=["zone"])
      DeltaTable(args["location"]).create_checkpoint()
      `,
      { location: table.location, id },
    );
  await append(1);
  await table.write([await duplicate(table), mark]);
  await append(2);
  const paths = await table.paths({ version: 1 });
  const snapshot = await checkpointAlone(table).open();
  expect(snapshot.transactions.get("job").version).toBe(7n);
  expect((await snapshot.files()).map(({ path }) => path)).toEqual(expect.arrayContaining(paths));
  expect((await snapshot.files()).length).toBe(3);
  expect(ids(await deltaRs.query(table.location))).toEqual([1, 1, 2]);
});

test("Spark takes up our row ids, timestamps and checksums, and its commits conflict with ours", async () => {
  const table = await createTable({ fields });
  const name = sparkTable(table.location);
  await spark.sql(insert(table, 1));
  const properties = { "delta.enableRowTracking": "true", "delta.enableInCommitTimestamps": "true" };
  await table.write([], {
    definition: withProperties(await table.open(), properties),
    operation: { name: "SET TBLPROPERTIES", parameters: { properties } },
  });

  const snapshot = await table.open();
  const append = await duplicate(table);
  await spark.sql(insert(table, 2));
  await expect(table.write([append], { snapshot, reads: { wholeTable: true } })).rejects.toBeInstanceOf(
    ConcurrentAppendError,
  );
  expect(await table.write([append], { snapshot })).toBe(4);

  const rows = await spark.sql(
    insert(table, 3),
    `SELECT id, _metadata.row_id, _metadata.row_commit_version FROM ${name} ORDER BY 2`,
  );
  expect(rows.map(Object.values)).toEqual([
    [1, 0, 2],
    [2, 1, 3],
    [1, 2, 4],
    [3, 3, 5],
  ]);
  const history = await spark.sql(`DESCRIBE HISTORY ${name}`);
  expect(history[3]).toMatchObject({
    version: 2,
    operation: "SET TBLPROPERTIES",
    engineInfo: expect.stringMatching(/^deltaform\//),
  });
  for (const { version, timestamp } of history) {
    expect((await table.open({ timestamp: Date.parse(timestamp) })).version).toBe(version);
  }

  const latest = await table.open();
  await writeCheckpoint(store, latest);
  await deleteExpiredLog(store, await findExpiredLog(store, latest, { now: Date.now(), keepFromVersion: 5 }));
  const cleaned = temporaryFolder();
  cpSync(table.location, cleaned, { recursive: true });
  expect(
    await spark.sql(
      `SELECT id, _metadata.row_id, _metadata.row_commit_version FROM ${sparkTable(cleaned)} ORDER BY 2`,
    ),
  ).toEqual(rows);
});

test("the definition is found among the 50,000 files of a checkpoint that delta-rs or Spark wrote", async () => {
  for (const writer of ["delta-rs", "spark"]) {
    const table = await createTable({ fields, properties: { owner: "it" } });
    const adds = Array.from({ length: 50_000 }, (_, n) => ({
      add: { path: `${n}.parquet`, partitionValues: {}, size: 1, modificationTime: 0, dataChange: true },
    }));
    const lines = [mark, ...adds].map((action) => stringifyJson(action));
    writeFileSync(join(table.location, "_delta_log", `${"1".padStart(20, "0")}.json`), lines.join("\n"));
    const before = await table.open();
    if (writer === "spark")
      await spark.python(
        "spark._jvm.org.apache.spark.sql.delta.DeltaLog.forTable(spark._jsparkSession, args).checkpoint()",
        table.location,
      );
    else
      await deltaRs.python(
        "import deltalake; deltalake.DeltaTable(args).create_checkpoint()",
        table.location,
      );
    const after = await checkpointAlone(table).open();
    expect([after.version, after.schema, after.protocol]).toEqual([1, before.schema, before.protocol]);
    expect(after.metadata.configuration).toEqual({ owner: "it" });
    expect(after.transactions.get("job").version).toBe(7n);
    expect(await after.files()).toHaveLength(adds.length);
  }
});
