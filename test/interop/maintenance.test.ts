import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { generateSymlinkManifest } from "../../src/operations/generate-symlink-manifest.js";
import { listAll } from "../../src/storage/store.js";
import { append, remove } from "../engine/write/tables.js";
import { actionsOf, controlledClock, filesOnDisk, outsider, VECTORS } from "../plan/maintenance/support.js";
import { columns, job, localProject, sorted, table } from "../support/project.js";
import { deltaRs, spark, sparkTable } from "./support/peers.js";
import { freshRoot } from "./support/stores.js";

const COLUMNS = columns({ id: "long", zone: "string", day: "date" });
const rowsFrom = (start: number) =>
  `SELECT range AS id, ['a b', 'c/d', NULL][range % 3 + 1] AS zone,
    CASE WHEN range % 10 = 0 THEN DATE '2001-01-01' ELSE DATE '2999-01-01' END AS day FROM range(${start}, ${start + 30})`;
const history = async (location) => (await spark.sql(`DESCRIBE HISTORY ${sparkTable(location)}`)).reverse();

test("Spark reads a table after every kind of upkeep, with its row ids, and knows the commits by name", async () => {
  const properties = {
    ...VECTORS,
    "delta.enableRowTracking": true,
    "delta.enableChangeDataFeed": true,
    "delta.columnMapping.mode": "name",
  };
  const events = (keys) => table("events", { columns: COLUMNS, partitionBy: ["zone"], properties, ...keys });
  const project = localProject();
  await project.declare(events({})).settle();
  const writer = await outsider(project, "events");
  for (const operation of [append(rowsFrom(0)), append(rowsFrom(30)), remove("id = 1")])
    await writer.run(operation);
  const location = project.location("events");
  const tracked = async () =>
    sorted(
      await spark.sql(
        `SELECT *, _metadata.row_id, _metadata.row_commit_version FROM ${sparkTable(location)}`,
      ),
    );
  const before = await tracked();

  await project.declare(events({ optimize: { where: "zone IS NOT NULL" } })).settle();
  await project.declare(events({ optimize: { zOrderBy: ["id", "day"], targetFileSize: "500 B" } })).settle();
  expect(await spark.sql(`SELECT * FROM table_changes('${sparkTable(location)}', 4)`)).toEqual([]);
  const retention = { rows: { column: "day", keep: "30 days" }, timeTravel: "0 hours", vacuum: true };
  await project.declare(events({ retention, allow: ["shortens-retention"] })).settle();
  expect(await tracked()).toEqual(before.filter(({ id }) => id % 10 !== 0));

  expect((await history(location)).slice(4)).toMatchObject([
    {
      operation: "OPTIMIZE",
      operationParameters: { predicate: '["zone IS NOT NULL"]', zOrderBy: "[]", auto: "false" },
      operationMetrics: { numRemovedFiles: "4", numAddedFiles: "2", numDeletionVectorsRemoved: "1" },
    },
    { operation: "OPTIMIZE", operationParameters: { zOrderBy: '["id","day"]' } },
    { operation: "SET TBLPROPERTIES" },
    { operation: "DELETE", operationMetrics: { numDeletedRows: "6" } },
    { operation: "VACUUM START" },
    { operation: "VACUUM END", operationParameters: { status: "COMPLETED" } },
  ]);
});

test("Spark and we take each other's clustered files as clustered", async () => {
  const project = localProject().declare(
    table("events", { columns: COLUMNS, clusterBy: ["id", "zone"], optimize: true }),
    job("load", { target: "events", mode: "append", source: { sql: rowsFrom(0) }, incremental: false }),
  );
  await project.settle();
  const name = sparkTable(project.location("events"));
  const version = await project.version("events");
  await spark.sql(`OPTIMIZE ${name}`);
  expect(await project.version("events")).toBe(version);
  await spark.sql(`INSERT INTO ${name} VALUES (99, 'e', NULL)`, `OPTIMIZE ${name}`);
  await project.expectSettled();
  expect(await project.rows("events")).toHaveLength(31);
});

test("our symlink manifests are the ones that Spark generates, and Hadoop reads one that we replace", async () => {
  const events = table("events", { columns: COLUMNS, partitionBy: ["zone"], symlinkManifest: true });
  const project = localProject();
  await project.declare(events).settle();
  const writer = await outsider(project, "events");
  await writer.run(append(rowsFrom(0)));
  await generateSymlinkManifest(project.store, await writer.snapshot());
  const location = project.location("events");
  const manifests = () =>
    filesOnDisk(project, "events", /\/manifest$/).map((path) => [
      path,
      readFileSync(join(location, path), "utf8"),
    ]);
  const ours = manifests();
  project.remove("lake/events/_symlink_format_manifest");
  await spark.sql(`GENERATE symlink_format_manifest FOR TABLE ${sparkTable(location)}`);
  expect(manifests()).toEqual(ours);
  await project.expectSettled();

  await writer.run(append(rowsFrom(30)));
  expect(actionsOf(await project.settle())).toEqual(["generate"]);
  const count = await spark.python(
    `
    files = [row.value for row in spark.read.text(args).collect()]
    result = spark.read.parquet(*files).count()
    `,
    `${location}/_symlink_format_manifest/*/manifest`,
  );
  expect(count).toBe(60);
});

test("Spark and delta-rs read every codec at every level", async () => {
  const settings = [
    ...["snappy", "gzip", "deflate", "zstd", "lz4", "none"].flatMap((compression) =>
      ["fastest", "optimal"].map((compressionLevel) => ({ compression, compressionLevel })),
    ),
    { compression: "zstd", compressionLevel: 19 },
  ];
  const project = localProject();
  const sql = `SELECT range % 10 AS id, array_to_string(
    list_transform(range(4), lambda part: sha256((hash(range, part) % 300)::VARCHAR)), ' ') AS zone FROM range(5000)`;
  for (const [index, write] of settings.entries()) {
    const load = job("load", {
      target: "events",
      mode: "append",
      incremental: false,
      source: { sql, derive: { id: `id + ${index}` } },
    });
    await project.declare(table("events", { columns: COLUMNS, write }), load).settle();
  }
  const location = project.location("events");
  const files = (await (await project.snapshot("events")).files()).toSorted(
    (left, right) => JSON.parse(left.stats).minValues.id - JSON.parse(right.stats).minValues.id,
  );
  const codecs = await deltaRs.python(
    `
    import pyarrow.parquet
    result = [pyarrow.parquet.read_metadata(path).row_group(0).column(1).compression for path in args]
    `,
    files.map(({ path }) => join(location, path)),
  );
  const inPairs = ["SNAPPY", "GZIP", "GZIP", "ZSTD", "LZ4", "UNCOMPRESSED"].flatMap((codec) => [
    codec,
    codec,
  ]);
  expect(codecs.map((codec) => codec.replace("_RAW", ""))).toEqual([...inPairs, "ZSTD"]);
  const [fastest, optimal, nineteen] = [6, 7, 12].map((index) => files[index].size);
  expect(optimal).toBeLessThan(fastest);
  expect(nineteen).toBeLessThan(optimal);

  const totals = (from) => `SELECT count(*) AS n, count(DISTINCT zone) AS zones FROM ${from}`;
  const expected = [{ n: 5000 * settings.length, zones: 5000 }];
  expect(await spark.sql(totals(sparkTable(location)))).toEqual(expected);
  expect(await deltaRs.query(location, totals("t"))).toEqual(expected);
});

test("Spark and delta-rs read the oldest version that a vacuum of log and files calls readable", async () => {
  const retention = { timeTravel: "7 days", vacuum: true };
  const properties = { "delta.checkpointInterval": 2 };
  const project = localProject();
  const clock = controlledClock(project);
  await project
    .declare(table("events", { columns: COLUMNS, properties, retention, optimize: true }))
    .settle();
  const writer = await outsider(project, "events");
  for (const start of [0, 30]) await writer.run(append(rowsFrom(start)));
  await project.settle();
  clock.pass(10);
  const [vacuum] = await project.settle();
  expect(vacuum).toMatchObject({ logFiles: 4, oldestReadableVersion: 3 });
  const location = project.location("events");
  const expected = [{ total: 1770 }];
  expect(await spark.sql(`SELECT sum(id) AS total FROM ${sparkTable(location)} VERSION AS OF 3`)).toEqual(
    expected,
  );
  expect(await deltaRs.query(location, "SELECT sum(id) AS total FROM t", 3)).toEqual(expected);
});

test("every kind of upkeep settles on S3", async () => {
  const project = localProject(await freshRoot("s3"));
  const upkeep = {
    retention: { rows: { column: "day", keep: "30 days" }, timeTravel: "0 hours", vacuum: true },
    optimize: { zOrderBy: ["id"] },
    symlinkManifest: true,
  };
  project.declare(
    table("events", { columns: COLUMNS, partitionBy: ["zone"], allow: ["shortens-retention"], ...upkeep }),
    job("load", { target: "events", mode: "overwrite", source: { sql: rowsFrom(0) } }),
  );
  const steps = (await project.settle()).slice(2);
  expect(steps).toMatchObject([
    { rows: { deleted: 3 } },
    { filesAdded: 3 },
    { manifests: { written: 3 } },
    { action: "vacuum" },
  ]);
  const stored = await listAll(project.store, project.location("events"), { recursive: true });
  expect(stored.filter(({ location }) => /part-.*\.parquet$/.test(location))).toHaveLength(3);
  expect(await project.rows("events")).toHaveLength(27);
});
