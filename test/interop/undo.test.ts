// Spark and delta-rs read what restore, rollback, clone and convert leave; and Spark then writes again.
import { join } from "node:path";
import { expect, test } from "vitest";
import { cloneTable } from "../../src/operations/clone/clone-table.js";
import { restoreTable } from "../../src/operations/restore/restore-table.js";
import { csv, destroy, filesIn, ids, idsIn, load, rollback, twoLoads } from "../plan/undo/support.js";
import { FaultyStore } from "../support/faulty-store.js";
import { temporaryFolder } from "../support/folders.js";
import { columns, localProject, sorted, table } from "../support/project.js";
import { freshLake, readWithDeltaRs, stayOffline } from "./support/lakes.js";
import { deltaRs, spark, sparkTable } from "./support/peers.js";

stayOffline();

const lastOperation = async (t) => (await spark.sql(`DESCRIBE HISTORY ${t} LIMIT 1`))[0];
const idsOf = (rows) => rows.map(({ id }) => id).sort();

test("a table that Spark wrote with every feature on is cloned and restored, and Spark goes on", async () => {
  const project = localProject({ root: join(temporaryFolder(), "a b+é@,=;") });
  const t = sparkTable(project.location("t"));
  const tracked = (name) => `SELECT id, zone, _metadata.row_id FROM ${name} ORDER BY id`;
  const before = await spark.sql(
    `CREATE TABLE ${t} (id BIGINT, zone STRING) USING delta PARTITIONED BY (zone) TBLPROPERTIES (
        'delta.enableDeletionVectors' = 'true', 'delta.enableRowTracking' = 'true', 'delta.enableChangeDataFeed' = 'true',
        'delta.columnMapping.mode' = 'name', 'delta.enableInCommitTimestamps' = 'true')`,
    `INSERT INTO ${t} SELECT id, 'a:b c' FROM range(1, 5, 1, 1)`,
    `UPDATE ${t} SET id = 5 WHERE id = 2`,
    tracked(t),
  );

  for (const name of ["shallow", "deep"]) {
    await cloneTable(project.store, project.location("t"), project.location(name), {
      version: 2,
      shallow: name === "shallow",
    });
    const clone = sparkTable(project.location(name));
    expect(await lastOperation(clone)).toMatchObject({
      operation: "CLONE",
      operationParameters: { sourceVersion: "2" },
    });
    const rows = await spark.sql(`UPDATE ${clone} SET id = 6 WHERE id = 3`, tracked(clone));
    expect(rows).toMatchObject([1, 4, 5, 6].map((id) => ({ id, zone: "a:b c" })));
    expect(new Set(rows.map((row) => row.row_id)).size).toBe(4);
    expect([await idsIn(project, name), await idsIn(project, "t", 2)]).toEqual([
      [1, 4, 5, 6],
      [1, 3, 4, 5],
    ]);
  }

  await spark.sql(`DELETE FROM ${t} WHERE id IN (3, 5)`, `INSERT INTO ${t} VALUES (7, NULL)`);
  const { version } = await restoreTable(project.store, project.location("t"), { version: 2 });
  expect(await lastOperation(t)).toMatchObject({
    operation: "RESTORE",
    operationParameters: { version: "2" },
  });
  const feed = await spark.python(
    `result = sorted(f"{row._change_type} {row.id}" for row in
        spark.read.format("delta").option("readChangeFeed", True).option("startingVersion", args[1]).load(args[0]).collect())`,
    [project.location("t"), version],
  );
  expect(feed).toEqual(["delete 7", "insert 3", "insert 5"]);
  const after = await spark.sql(`INSERT INTO ${t} VALUES (8, NULL)`, tracked(t));
  expect(after).toEqual([...before, { id: 8, zone: null, row_id: 6 }]);
});

test("both read a rollback of rows and schema, and clones of it", async () => {
  const project = await twoLoads();
  const wider = table("t", {
    columns: columns({ id: "long", note: "string" }),
    constraints: { small: "id < 5" },
    allow: ["upgrades-protocol"],
  });
  await project
    .write({ "in/c.csv": csv(4) })
    .declare(wider, load("t"))
    .settle();
  await rollback(project);
  await cloneTable(project.store, project.location("t"), project.location("deep"));
  for (const name of ["t", "deep"])
    expect(sorted(await deltaRs.query(project.location(name)))).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]);
  const t = sparkTable(project.location("t"));
  expect((await lastOperation(t)).operation).toBe("RESTORE");
  expect(idsOf(await spark.sql(`INSERT INTO ${t} VALUES (9)`, `SELECT * FROM ${t}`))).toEqual([1, 2, 3, 9]);
  await project.declare(ids("t"), load("t")).settle();
  expect(await idsIn(project, "t")).toEqual([1, 2, 3, 4, 9]);
});

test("a folder that Spark wrote is converted to what Spark reads from it, through our statistics", async () => {
  const project = localProject();
  const location = project.location("t");
  const select = `SELECT id, CAST(id AS BYTE) b, CAST(id / 100 AS DECIMAL(5,2)) n, CAST(id AS DECIMAL(30,4)) w, concat('é', id) s,
    IF(id = 2, double('NaN'), 0.5D) d, DATE '2026-01-01' + CAST(id AS INT) day, TIMESTAMP '2025-06-01 08:30:00.0047Z' seen,
    TIMESTAMP_NTZ '2025-06-01 08:30:00.0047' ntz, X'00FF' bin, named_struct('x', id, 'y', array(id, NULL)) st, map('k', array(id)) m,
    IF(id = 3, NULL, TIMESTAMP '2025-06-01 08:30:00Z') at, 'a:b c%' zone FROM range(1, 4, 1, 1)`;
  await spark.python(`spark.sql(args[0]).write.partitionBy("at", "zone").parquet(args[1])`, [
    select,
    location,
  ]);
  const partitions = { columns: columns({ at: "timestamp", zone: "string" }), undeclaredColumns: "keep" };
  await project.declare(table("t", { from: { parquet: true }, ...partitions })).settle();

  const t = sparkTable(location);
  const types = async (query) =>
    sorted((await spark.sql(`DESCRIBE QUERY ${query}`)).map((row) => `${row.col_name} ${row.data_type}`));
  expect(await types(`SELECT * FROM ${t}`)).toEqual(await types(select));
  expect(await spark.sql(`SELECT * FROM ${t} ORDER BY id`)).toEqual(await spark.sql(select));
  const second =
    "id = 2 AND b = 2 AND n = CAST('0.02' AS DECIMAL(5,2)) AND s = 'é2' AND day = DATE '2026-01-03' AND ntz >= '2025-06-01T08:30:00.004700'";
  expect(await spark.sql(`SELECT id FROM ${t} WHERE ${second} AND d > 1`)).toEqual([{ id: 2 }]);
  expect(await deltaRs.query(location, `SELECT id, zone FROM t WHERE ${second}`)).toEqual([
    { id: 2, zone: "a:b c%" },
  ]);
  expect((await spark.sql(`DESCRIBE HISTORY ${t}`)).at(-1)).toMatchObject({
    operation: "CONVERT",
    operationMetrics: { numConvertedFiles: "2" },
  });
  await spark.sql(`DELETE FROM ${t} WHERE id = 1`);
  expect(sorted(await idsIn(project, "t"))).toEqual([2, 3]);

  // With Hadoop's checksums, but not the marker that no log names.
  await destroy(project, "t");
  expect(filesIn(location)).toEqual(["._SUCCESS.crc", "_SUCCESS"]);
});

test("Arrow's unsigned numbers, milliseconds and awkward names are converted", async () => {
  const project = localProject();
  const location = project.write({ "lake/t/_SUCCESS": "" }).location("t");
  await deltaRs.python(
    `
    import pyarrow as pa, pyarrow.parquet as pq
    pq.write_table(pa.table({"the id": pa.array([4294967295], pa.uint32()), "big": pa.array([2**64 - 1], pa.uint64()),
      "at": pa.array([1001], pa.timestamp("ms", "UTC")), "tags": [["a"]]}), args)
    `,
    join(location, "a b.parquet"),
  );
  await project.declare(table("t", { from: { parquet: true } })).settle();
  const row = { "the id": 4294967295, at: "1970-01-01T00:00:01.001000Z", tags: ["a"] };
  expect(await project.rows("t")).toEqual([{ ...row, big: "18446744073709551615" }]);
  const rows = await spark.sql(
    `SELECT * FROM ${sparkTable(location)} WHERE \`the id\` > 4e9 AND at > TIMESTAMP '1970-01-01 00:00:01Z'`,
  );
  expect(rows).toEqual([{ ...row, big: 18446744073709551615n }]);
});

test("both refuse a table whose destruction was cut short", async () => {
  const project = await twoLoads();
  const store = new FaultyStore(project.store, {
    call: 1,
    when: "before",
    matches: ({ method }) => method === "delete",
  });
  expect((await destroy(project, "t", store)).ok).toBe(false);
  await expect(spark.sql(`INSERT INTO ${sparkTable(project.location("t"))} VALUES (4)`)).rejects.toThrow(
    /beingDestroyed/i,
  );
  await expect(deltaRs.query(project.location("t"))).rejects.toThrow(/beingDestroyed/i);
});

test("on S3, a table is cloned, rolled back and destroyed", async () => {
  const lake = await freshLake("s3");
  const clones = [
    table("shallow", { from: { clone: "t", shallow: true } }),
    table("deep", { from: { clone: "t" } }),
  ];
  const project = localProject(lake).declare(ids("t"), load("t"), ...clones);
  await project.write({ "in/a.csv": csv(1, 2) }).settle();
  await project.write({ "in/b.csv": csv(3) }).settle();
  await rollback(project);
  expect((await (await project.snapshot("shallow")).files())[0].path).toMatch(/^s3a:\/\//);
  expect([await idsIn(project, "t"), await idsIn(project, "shallow")]).toEqual([
    [1, 2],
    [1, 2],
  ]);
  const outcomes = [];
  for (const name of ["t", "shallow", "t"]) outcomes.push((await destroy(project, name)).ok);
  expect([outcomes, await project.snapshot("t")]).toEqual([[false, true, true], undefined]);
  expect(idsOf(await readWithDeltaRs(lake, project.location("deep")))).toEqual([1, 2]);
});
