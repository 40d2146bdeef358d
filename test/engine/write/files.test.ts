import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { asyncBufferFromFile, parquetMetadataAsync } from "hyparquet";
import { expect, test } from "vitest";
import { fileLocation } from "../../../src/delta/files/paths.js";
import { temporaryFolder } from "../../support/folders.js";
import { append, MAPPING, newTable, overwrite, remove, upsert, VECTORS } from "./tables.js";

async function footer(table) {
  const [{ path }] = await table.logged("add");
  return parquetMetadataAsync(await asyncBufferFromFile(fileLocation(table.location, path)));
}

async function statistics(columns, source, options = {}) {
  const table = await newTable(columns, options);
  await table.run(append(source));
  const [{ stats }] = await table.files();
  return stats;
}

test("P1, P3: awkward partition values and table paths survive", async () => {
  const root = temporaryFolder();
  const table = await newTable("id int, zone string", {
    partitionBy: ["zone"],
    location: join(root, "my lake/q~1/orders"),
  });
  const rows = ["n/a", "up town", "15%", "né?", "NULL", "..", "x".repeat(400)].map((zone, id) => ({
    id,
    zone,
  }));
  await table.run(append(rows));
  expect(await table.rows()).toEqual(rows);
  const folders = Object.fromEntries(
    (await table.files()).map((file) => [file.partitionValues.zone, file.path.split("/")[0]]),
  );
  expect(folders).toMatchObject({
    "n/a": "zone=n%252Fa",
    "up town": "zone=up%20town",
    "15%": "zone=15%2525",
  });
  expect(readdirSync(table.location)).toContain("zone=né%3F");
  expect(readdirSync(root)).toEqual(["my lake"]);
});

test("P4: null and the empty string are one partition", async () => {
  const table = await newTable("id int, zone string", { partitionBy: ["zone"] });
  await table.run(append("FROM (VALUES (1, NULL), (2, '')) t(id, zone)"));
  expect(await table.files()).toMatchObject([
    { partitionValues: { zone: null }, path: expect.stringMatching(/^zone=__HIVE_DEFAULT_PARTITION__\//) },
  ]);
  const strict = await newTable("id int, zone string NOT NULL", { partitionBy: ["zone"] });
  expect(await strict.refusal(append("SELECT 1 AS id, '' AS zone"))).toMatch(/^not-null-violated: .*zone/);
});

test.each([
  ["timestamp", "TIMESTAMPTZ '2025-06-01 10:30:00.00025+02'", "2025-06-01T08:30:00.000250Z"],
  ["timestamp_ntz", "TIMESTAMP '2025-06-01 08:30:00.00025'", "2025-06-01 08:30:00.000250"],
  ["decimal(6,3)", "2.5", "2.500"],
  ["date", "DATE '0099-01-31'", "0099-01-31"],
  ["double", "1e7", "1.0E7"],
  ["double", "'NaN'::DOUBLE", "NaN"],
  ["boolean", "true", "true"],
  ["long", "9223372036854775807", "9223372036854775807"],
  ["binary", "encode('é')", "é"],
])("P5, P6: a %s partition is logged in the protocol's form", async (type, value, logged) => {
  const table = await newTable(`id int, p ${type}`, { partitionBy: ["p"] });
  const source = `SELECT 1 AS id, ${value} AS p`;
  await table.run(append(source));
  expect(await table.files()).toMatchObject([{ partitionValues: { p: logged } }]);
  const again = await table.prepare(overwrite(source, { kind: "sourcePartitions" }));
  expect(again.rows).toEqual({ inserted: 1, updated: 0, deleted: 1 });
});

test("P7: with column mapping, files and the log hold physical names and field ids", async () => {
  const columns = "zone string, s struct<a: int, l: array<struct<b: int>>, m: map<string, struct<c: int>>>";
  const table = await newTable(columns, { partitionBy: ["zone"], properties: MAPPING });
  const row = { zone: "east", s: { a: 1, l: [{ b: 2 }, null], m: { k: { c: 3 } } } };
  await table.run(append([row]));
  const [zone, s] = table.definition.schema.fields.map(
    (field) => field.metadata["delta.columnMapping.physicalName"],
  );
  const [file] = await table.files();
  expect(file.partitionValues).toEqual({ [zone]: "east" });
  expect(Object.keys(JSON.parse(file.stats).minValues)).toEqual([s]);
  const named = (await footer(table)).schema.filter(({ name }) => name.startsWith("col-"));
  expect(named.map((element) => element.field_id)).toEqual([2, 3, 4, 5, 6, 7]);
  expect(await table.rows()).toEqual([row]);
});

test("partition columns are stored in files only where the table asks", async () => {
  for (const [key, stored] of [
    ["unrelated", false],
    ["delta.enableMaterializePartitionColumnsFeature", true],
  ]) {
    const table = await newTable("id int, p int", { partitionBy: ["p"], properties: { [key]: "true" } });
    await table.run(append([{ id: 1, p: 2 }]));
    expect((await footer(table)).schema.slice(1).map(({ name }) => name)).toEqual(
      stored ? ["id", "p"] : ["id"],
    );
  }
});

test("a variant's fields are stored in the order of their names, at any depth", async () => {
  const table = await newTable("v variant, s struct<v: variant>");
  const source = `SELECT '{"b":1,"a":2}'::JSON::VARIANT AS v, {'v': '{"z":1,"y":2}'::JSON::VARIANT} AS s`;
  await table.run(append(source, { settings: { compression: "none" } }));
  const bytes = readFileSync(join(table.location, (await table.files())[0].path), "latin1");
  // The metadata lists the names in the order in which the fields use them, after their offsets.
  expect(bytes).toContain("\x00\x01\x02ab");
  expect(bytes).toContain("\x00\x01\x02yz");
});

test("a variant is not shredded, and void is not stored", async () => {
  const table = await newTable("v variant, nothing void");
  await table.run(append("SELECT {'a': 1}::VARIANT AS v"));
  expect((await footer(table)).schema.slice(1).map(({ name }) => name)).toEqual(["v", "metadata", "value"]);
  expect(await table.rows()).toEqual([{ v: { a: 1 }, nothing: null }]);
});

test.each([
  [undefined, "SNAPPY"],
  ["gzip", "GZIP"],
  ["zstd", "ZSTD"],
  ["lz4", "LZ4_RAW"],
  ["none", "UNCOMPRESSED"],
])("compression %s gives %s", async (compression, codec) => {
  const table = await newTable("id int");
  await table.run(append([{ id: 1 }], { settings: { compression, compressionLevel: "optimal" } }));
  expect((await footer(table)).row_groups[0].columns[0].meta_data.codec).toBe(codec);
});

test("files are cut at the target size, and bounds span their row groups", async () => {
  const columns = "id long, wide decimal(30,2), f float, d date";
  const source = `SELECT i AS id, (i * 7 - 1000001)::DECIMAL(30,2) AS wide, (99999 - i)::FLOAT AS f,
    DATE '2000-01-01' + (i // 1000)::INT AS d FROM range(300000) t(i)`;
  expect(JSON.parse(await statistics(columns, source))).toMatchObject({
    minValues: { id: 0, wide: -1000001, f: -200000, d: "2000-01-01" },
    maxValues: { id: 299999, wide: 1099992, f: 99999, d: "2000-10-26" },
  });
  const table = await newTable(columns);
  expect(
    (await table.run(append(source, { settings: { targetFileSize: 100_000 } }))).filesAdded,
  ).toBeGreaterThan(1);
});

test("S1: a delete finds a time beyond the logged millisecond", async () => {
  const table = await newTable("at timestamp");
  await table.run(append([{ at: "2025-01-01T09:15:00.004700Z" }]));
  expect((await table.run(remove("at > TIMESTAMP '2025-01-01 09:15:00.004500'"))).rows.deleted).toBe(1);
});

test("S2: decimal bounds keep every digit", async () => {
  const nines = "9".repeat(20);
  expect(await statistics("n decimal(20,0)", [{ n: nines }])).toContain(`"maxValues":{"n":${nines}}`);
});

test.each(["Infinity", "NaN"])("S4: a column that holds %s gets no bounds", async (value) => {
  const stats = await statistics("x double", `SELECT unnest([4.5, '${value}'::DOUBLE]) AS x`);
  expect(JSON.parse(stats)).toEqual({ numRecords: 2, nullCount: { x: 0 } });
});

test("S5: statistics cover the columns that the table names, and its clustering keys", async () => {
  const covered = async (options) => {
    const stats = await statistics("a int, s struct<b: int, c: int>, d int", [{ a: 1 }], options);
    return JSON.parse(stats).nullCount;
  };
  const clustering = {
    domain: "delta.clustering",
    configuration: '{"clusteringColumns":[["d"]]}',
    removed: false,
  };
  expect(await covered({ properties: { "delta.dataSkippingNumIndexedCols": "2" } })).toEqual({
    a: 0,
    s: { b: 1 },
  });
  expect(
    await covered({ properties: { "delta.dataSkippingStatsColumns": "`S`.c, a" }, domains: [clustering] }),
  ).toEqual({ a: 0, s: { c: 1 }, d: 1 });
});

test("S6: nulls are counted by row, at any depth", async () => {
  const rows = [{ qty: 6, s: { l: [null, null], n: 1 } }, { s: { l: [] } }, { s: {} }, {}];
  const stats = JSON.parse(await statistics("qty int, s struct<l: array<int>, n: int>", rows));
  expect(stats.nullCount).toEqual({ qty: 3, s: { l: 2, n: 3 } });
});

test.each(["k".repeat(40), `${"k".repeat(32)}😀`, `${"k".repeat(31)}😀😀`, "z".repeat(300)])(
  "S7: shortened bounds hold the text (%#)",
  async (s) => {
    const { minValues, maxValues } = JSON.parse(await statistics("s string", [{ s }]));
    expect(Buffer.compare(Buffer.from(minValues.s), Buffer.from(s))).toBeLessThanOrEqual(0);
    expect(Buffer.compare(Buffer.from(maxValues.s), Buffer.from(s))).toBeGreaterThanOrEqual(0);
    expect(minValues.s + maxValues.s).not.toMatch(/\p{Surrogate}/u);
  },
);

test("deletion vectors accumulate, and a file with no row left is removed", async () => {
  const table = await newTable("id long", { properties: VECTORS });
  await table.run(append("SELECT i AS id FROM range(10000) t(i)"));
  expect(await table.run(remove("id % 3 = 0"))).toMatchObject({ filesAdded: 0, filesRemoved: 0 });
  await table.run(remove("id > 4 AND id <> 9998"));
  const [file] = await table.files();
  expect(file.deletionVector.cardinality).toBe(9996);
  expect(JSON.parse(file.stats)).toMatchObject({ numRecords: 10000, tightBounds: false });
  expect((await table.rows()).map(({ id }) => id)).toEqual([1, 2, 4, 9998]);
  await table.run(remove("id > 0"));
  expect(await table.logged("remove")).toMatchObject([{ deletionVector: file.deletionVector }]);
  expect(await table.files()).toEqual([]);
});

test("preparing writes nothing to the table", async () => {
  const table = await newTable("id int");
  for (const operation of [append([{ id: 1 }]), upsert([{ id: 1 }])]) {
    expect((await table.prepare(operation, { willCommit: true })).rows.inserted).toBe(1);
  }
  expect(existsSync(table.location)).toBe(false);
});

test("delta.randomizeFilePrefixes puts each file in a random folder", async () => {
  const properties = { "delta.randomizeFilePrefixes": "true", "delta.randomPrefixLength": "5" };
  const table = await newTable("id int, zone string", { partitionBy: ["zone"], properties });
  await table.run(append([{ id: 1, zone: "east" }]));
  expect(table.filesOnDisk()).toEqual([expect.stringMatching(/^[a-z0-9]{5}\/part-/)]);
  expect(await table.rows()).toEqual([{ id: 1, zone: "east" }]);
});
