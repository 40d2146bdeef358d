// What we write, Spark and delta-rs read; and Spark then writes again.

import { describe, expect, test } from "vitest";
import { ConcurrentAppendError, ConcurrentDeleteReadError } from "../../src/delta/commit/conflict-errors.js";
import {
  append,
  FEED,
  MAPPING,
  newTable,
  overwrite,
  remove,
  TRACKING,
  update,
  upsert,
  VECTORS,
} from "../engine/write/tables.js";
import { deltaRs, spark, sparkTable } from "./support/peers.js";

const COLUMNS = `id int NOT NULL, b byte, h short, l long, f float, d double, n decimal(5,2), w decimal(30,4), ok boolean, s string,
  bin binary, day date, at timestamp, ntz timestamp_ntz, st struct<x: int, y: array<struct<z: string>>>, m map<string, struct<v: long>>`;

const FULL_ROW = {
  id: 1,
  b: -128,
  h: 32767,
  l: 9007199254740993n,
  f: 0.1,
  d: -1e300,
  n: "-999.99",
  w: "12345678901234567890123456.7891",
  ok: true,
  s: `${"k".repeat(32)}😀`,
  day: "1900-01-31",
  at: "2025-06-01T08:30:00.004700Z",
  ntz: "2025-06-01T08:30:00.004700",
  st: { x: 1, y: [{ z: "a" }, null] },
  m: { k: { v: 2 } },
};

/** True for FULL_ROW alone, in Spark and in DataFusion, and false if a statistic leaves its value out. */
const FULL_ROW_SCALARS = `b = -128 AND h = 32767 AND l = 9007199254740993 AND f = CAST(0.1 AS FLOAT) AND d < -1e299 AND ok
  AND n = CAST('-999.99' AS DECIMAL(5,2)) AND w = CAST('${FULL_ROW.w}' AS DECIMAL(30,4)) AND s = '${FULL_ROW.s}'
  AND day = DATE '1900-01-31' AND at >= '2025-06-01T08:30:00.004700Z' AND ntz >= '2025-06-01T08:30:00.004700'`;

describe.each([
  { mapping: "none", properties: {} },
  { mapping: "id", properties: { "delta.columnMapping.mode": "id" } },
])("every type, with column mapping $mapping", ({ properties }) => {
  test("is read by both, through our statistics", async () => {
    const table = await newTable(COLUMNS, { properties });
    await table.run(append([FULL_ROW, { id: 2 }]));
    await table.run(update({ bin: "X'00FF'" }, "id = 1"));
    expect(
      await spark.sql(
        `SELECT id, hex(bin) AS bin, st, m FROM ${sparkTable(table.location)} WHERE ${FULL_ROW_SCALARS}`,
      ),
    ).toEqual([{ id: 1, bin: "00FF", st: FULL_ROW.st, m: FULL_ROW.m }]);
    expect(await deltaRs.query(table.location, `SELECT id, st FROM t WHERE ${FULL_ROW_SCALARS}`)).toEqual([
      { id: 1, st: FULL_ROW.st },
    ]);
  });
});

test("partition values of every type mean the same to both", async () => {
  const partitionBy = ["s", "n", "day", "at", "ntz", "ok", "d"];
  const table = await newTable(COLUMNS, { partitionBy });
  const texts = ["n/a", "up town", "15%", "né?+:"];
  await table.run(append([FULL_ROW, ...texts.map((s, index) => ({ id: index + 2, s }))]));
  const query = (from) => `SELECT s FROM ${from} WHERE (${FULL_ROW_SCALARS}) OR day IS NULL ORDER BY id`;
  const expected = [FULL_ROW.s, ...texts].map((s) => ({ s }));
  expect(await spark.sql(query(sparkTable(table.location)))).toEqual(expected);
  expect(await deltaRs.query(table.location, query("t"))).toEqual(expected);
});

test("Spark skips files by our statistics, whatever their compression", async () => {
  const table = await newTable("id int, s struct<name: string>", { properties: MAPPING });
  for (const [id, compression] of ["snappy", "gzip", "zstd", "lz4", "none"].entries()) {
    await table.run(append([{ id, s: { name: `n${id}` } }], { settings: { compression } }));
  }
  const code = `
    frame = spark.read.format("delta").load(args)
    result = [len(frame.collect()), len(frame.where("id >= 1 AND s.name < 'n3'").inputFiles())]`;
  expect(await spark.python(code, table.location)).toEqual([5, 2]);
});

describe.each([
  { way: "rewriting files", properties: FEED },
  { way: "deletion vectors and column mapping", properties: { ...FEED, ...VECTORS, ...MAPPING } },
])("row changes by $way", ({ properties }) => {
  async function changed(more = {}) {
    const table = await newTable("id int, zone string, v int", {
      partitionBy: ["zone"],
      properties: { ...properties, ...more },
    });
    await table.run(append([1, 2, 3, 4, 5, 6].map((id) => ({ id, zone: id < 5 ? "a b" : null, v: 0 }))));
    await table.run(
      upsert([
        { id: 1, zone: "c", v: 1 },
        { id: 7, zone: "c", v: 1 },
      ]),
    );
    await table.run(remove("id = 2"));
    await table.run(overwrite([{ id: 5, zone: null, v: 2 }], { kind: "where", predicate: "zone IS NULL" }));
    return table;
  }
  const EVENTS = [
    "1 1 0 update_preimage",
    "1 1 1 update_postimage",
    "1 7 1 insert",
    "2 2 0 delete",
    "3 5 0 delete",
    "3 5 2 insert",
    "3 6 0 delete",
  ];

  test("Spark sees the rows, the feed and stable row ids, and writes on", async () => {
    const table = await changed(TRACKING);
    const name = sparkTable(table.location);
    const feed = await spark.sql(
      `SELECT concat_ws(' ', _commit_version, id, v, _change_type) AS event FROM table_changes("${name}", 1) ORDER BY 1`,
    );
    expect(feed.map(({ event }) => event)).toEqual(EVENTS);
    const tracked = (from) =>
      `SELECT id, _metadata.row_id AS row, _metadata.row_commit_version AS version FROM ${from}`;
    const rows = await spark.sql(
      `SELECT id, now.row = first.row AS kept, now.version, count(*) OVER (PARTITION BY now.row) AS sharing
        FROM (${tracked(name)}) now LEFT JOIN (${tracked(`${name} VERSION AS OF 0`)}) first USING (id) ORDER BY id`,
    );
    expect(rows.map(Object.values)).toEqual([
      [1, true, 1, 1],
      [3, true, 0, 1],
      [4, true, 0, 1],
      [5, false, 3, 1],
      [7, null, 1, 1],
    ]);

    await spark.sql(`UPDATE ${name} SET v = 9 WHERE id = 3`);
    await table.run(update({ v: "v + 1" }, "id IN (3, 4)"));
    expect((await table.rows()).map(({ id, v }) => [id, v])).toEqual([
      [1, 1],
      [3, 10],
      [4, 1],
      [5, 2],
      [7, 1],
    ]);
  });

  test("delta-rs sees the rows", async () => {
    const table = await changed();
    expect(await deltaRs.query(table.location, "SELECT * FROM t ORDER BY id")).toEqual(await table.rows());
  });
});

test("delta-rs reads our change feed, and merges into our files", async () => {
  const table = await newTable("id long, v long", { properties: FEED });
  await table.run(append([1, 2].map((id) => ({ id, v: 0 }))));
  await table.run(upsert([{ id: 1, v: 1 }]));
  const code = `
    import pyarrow
    from deltalake import DeltaTable
    table = DeltaTable(args)
    feed = pyarrow.table(table.load_cdf(starting_version=1).read_all()).to_pylist()
    result = sorted([row["id"], row["v"], row["_change_type"]] for row in feed)
    source = pyarrow.table({"id": [2], "v": [5]})
    table.merge(source, "t.id = s.id", source_alias="s", target_alias="t").when_matched_update_all().execute()`;
  expect(await deltaRs.python(code, table.location)).toEqual([
    [1, 0, "update_preimage"],
    [1, 1, "update_postimage"],
  ]);
  expect(await table.rows()).toEqual([
    { id: 1, v: 1 },
    { id: 2, v: 5 },
  ]);
});

test("Spark's column rules hold in our writes, and ours in Spark's", async () => {
  const table = await newTable("id int");
  await spark.python(
    `
    from delta.tables import DeltaTable, IdentityGenerator
    from pyspark.sql.types import LongType
    (DeltaTable.create(spark).location(args)
        .addColumn("seq", LongType(), generatedAlwaysAs=IdentityGenerator(start=10, step=5))
        .addColumn("id", "INT", nullable=False).addColumn("code", "CHAR(3)")
        .addColumn("twice", "INT", generatedAlwaysAs="id * 2").execute())`,
    table.location,
  );
  await table.run(upsert([{ id: 1, code: "a" }]));
  expect(await table.refusal(append([{ id: 9, code: "long" }]))).toMatch(/^value-too-long/);
  await spark.sql(`INSERT INTO ${sparkTable(table.location)} (id, code) VALUES (2, 'b')`);
  // Spark has stored its code without padding.
  await table.run(
    upsert(
      [
        { id: 2, code: "b" },
        { id: 3, code: "c" },
      ],
      { on: { keys: ["code"] } },
    ),
  );
  expect((await table.rows()).map(Object.values)).toEqual([
    [10, 1, "a  ", 2],
    [15, 2, "b  ", 4],
    [20, 3, "c  ", 6],
  ]);
});

test("char columns compare as in Spark, whether or not their writer padded them", async () => {
  const table = await newTable("id int");
  const name = sparkTable(table.location);
  await spark.sql(
    `CREATE TABLE ${name} (id INT, a CHAR(3), b CHAR(5), s STRING, hit STRING) USING delta`,
    `INSERT INTO ${name} VALUES (1, 'x', 'x', 'x', NULL), (2, 'xyz', 'x', 'xyz', NULL)`,
  );
  await table.run(append([{ id: 3, a: "x", b: "y", s: "x  " }]));
  const tests = [
    "a = 'x'",
    "a = 'x     '",
    "'xyz' = a",
    "a IN ('x', NULL)",
    "a IN ('x', 'q')",
    "a > 'x'",
    "a <= 'xaa'",
    "a = b",
    "a = s",
  ];
  const hit = `concat_ws(' ', ${tests.map((sql) => `CAST((${sql}) IS TRUE AS STRING)`)})`;
  const theirs = await spark.sql(`SELECT id, ${hit} AS hit FROM ${name} ORDER BY id`);
  await table.run(update({ hit }));
  expect((await table.rows()).map(({ id, hit }) => ({ id, hit }))).toEqual(theirs);
  expect((await table.run(remove("a = 'x'"))).rows.deleted).toBe(2);
});

test("a null struct breaks the NOT NULL of its fields in both", async () => {
  const table = await newTable("id int, s struct<a: int NOT NULL>");
  await table.run(append([{ id: 1, s: { a: 1 } }]));
  await expect(spark.sql(`INSERT INTO ${sparkTable(table.location)} VALUES (2, NULL)`)).rejects.toThrow(
    /NOT_NULL/,
  );
  expect(await table.refusal(append([{ id: 2, s: null }]))).toMatch(/^not-null-violated/);
});

test("variants pass both ways, and survive a rewrite of their file", async () => {
  const table = await newTable("id int, v variant, s struct<w: variant>", { properties: MAPPING });
  const name = sparkTable(table.location);
  await table.run(append([{ id: 1, v: { a: [1, 2] }, s: { w: "x" } }]));
  await spark.sql(
    `INSERT INTO ${name} SELECT /*+ COALESCE(1) */ id, parse_json(j), named_struct('w', parse_json(j))
      FROM VALUES (2, '{"b":1.50,"c":null}'),  (4, NULL), (5, '0') AS t(id, j)`,
  );
  await table.run(remove("id = 5"));
  const rows = await spark.sql(`SELECT to_json(v) AS v, to_json(s.w) AS w FROM ${name} ORDER BY id`);
  const object = '{"b":1.5,"c":null}';
  expect(rows.map(Object.values)).toEqual([
    ['{"a":[1,2]}', '"x"'],
    [object, object],
    [null, null],
  ]);
});

test("a Spark commit between our prepare and our commit gives a conflict or a clean retry", async () => {
  const table = await newTable("id int, zone string, v int", { partitionBy: ["zone"] });
  const name = sparkTable(table.location);
  await table.run(append(["a", "b", "c"].map((zone) => ({ id: 1, zone, v: 0 }))));
  const into = (zone) => table.prepare(upsert([{ id: 1, zone, v: 1 }], { on: { keys: ["id", "zone"] } }));
  const [a, b, c] = [await into("a"), await into("b"), await into("c")];
  await spark.sql(`INSERT INTO ${name} VALUES (2, 'a', 0)`, `DELETE FROM ${name} WHERE zone = 'b'`);
  await expect(a.commit()).rejects.toBeInstanceOf(ConcurrentAppendError);
  await expect(b.commit()).rejects.toBeInstanceOf(ConcurrentDeleteReadError);
  expect((await c.commit()).version).toBe(3);
  const rows = await spark.sql(`SELECT * FROM ${name} ORDER BY zone, id`);
  expect(rows.map(Object.values)).toEqual([
    [1, "a", 0],
    [2, "a", 0],
    [1, "c", 1],
  ]);
});
