// Values that Parquet files hold in ways that DuckDB alone would misread.
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadSnapshot } from "../../src/delta/snapshot.js";
import { projectState } from "../../src/delta/table-state.js";
import { readSource, store } from "../engine/read/support.js";
import { append, newTable, openEngine, TestTable, update } from "../engine/write/tables.js";
import { temporaryFolder } from "../support/folders.js";
import { spark, sparkTable } from "./support/peers.js";

/** Runs the statements with these settings, and then forgets them. */
async function sparkWith(settings: Record<string, string>, ...statements: string[]) {
  try {
    await spark.sql(
      ...Object.entries(settings).map(([key, value]) => `SET spark.sql.${key} = ${value}`),
      ...statements,
    );
  } finally {
    await spark.sql(...Object.keys(settings).map((key) => `RESET spark.sql.${key}`));
  }
}

async function read(location: string, where?: string) {
  const rows = await readSource({
    input: { kind: "table", table: await loadSnapshot(store, location) },
    where,
  });
  return rows.sort((left, right) => left.id - right.id);
}

const WIDE_OBJECT = JSON.stringify(
  Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`${"zéA"[n % 3]}${40 - n}`, n])),
);
const VARIANTS = [
  "CAST(NULL AS variant)",
  ...["null", "[]", "{}", '"null"', "-0.0e0", "1.50", "12345678901234567890123.450", WIDE_OBJECT].map(
    (json) => `parse_json('${json}')`,
  ),
  `parse_json('{"a":null,"A":[null,1e3],"":{}}')`,
  `parse_json('{"a":7}')`,
  ...[
    "1.1F",
    "double('NaN')",
    "5L",
    "X'00FF'",
    "DATE '1500-01-01'",
    "TIMESTAMP '2020-01-01 01:02:03.000004'",
    "TIMESTAMP_NTZ '2020-01-01 01:02:03'",
    "repeat('long', 2000)",
  ].map((value) => `CAST(${value} AS variant)`),
];

test("variants of every kind survive a rewrite and a query, however they are stored", async () => {
  const location = join(temporaryFolder(), "table");
  const name = sparkTable(location);
  const rows = (first: number) =>
    `SELECT /*+ COALESCE(1) */ id + ${first} id, 0 n, v, if(id = 3, NULL, named_struct('w', v)) s, array(v, NULL) l,
       array(nvl(v, parse_json('1'))) filled, map('k', v) m,
       parse_json(CASE id WHEN 0 THEN NULL WHEN 1 THEN 'null' ELSE '{"a":' || nvl(string(nullif(id, 2)), 'null') || '}' END) shreddable
     FROM (${VARIANTS.map((value, id) => `SELECT ${id} id, ${value} v`).join(" UNION ALL ")})`;
  await spark.sql(
    `CREATE TABLE ${name} USING delta TBLPROPERTIES ('delta.enableVariantShredding' = 'true') AS ${rows(0)}`,
  );
  await sparkWith(
    {
      "variant.writeShredding.enabled": "false",
      "parquet.variant.annotateLogicalType.enabled": "false",
      "parquet.writeLegacyFormat": "true",
    },
    `INSERT INTO ${name} ${rows(100)}`,
  );
  const described = ["v", "s.w", "l[0]", "l[1]", "filled[0]", "m.k", "shreddable"].map(
    (value) =>
      `array(to_json(${value}), schema_of_variant(${value}), try_variant_get(${value}, '$.A2', 'string'))`,
  );
  const contents = (table: string) =>
    spark.sql(`SELECT id, s IS NULL, ${described} FROM ${table} ORDER BY id`);
  const before = await contents(name);
  expect(await read(location, "v IS NULL")).toMatchObject([{ id: 0 }, { id: 100 }]);

  const engine = await openEngine();
  await new TestTable(engine, store, location).run(update({ n: "1" }));
  expect(await contents(`${name} WHERE n = 1`)).toEqual(before);

  const table = await loadSnapshot(store, location);
  const source = await engine.open({
    input: { kind: "sql", sql: "FROM t", inputs: { t: { input: { kind: "table", table } } } },
  });
  const copy = await newTable(source.schema, { engine });
  const target = projectState(copy.location, copy.definition, undefined);
  const write = await engine.prepare({
    ...append(source),
    target,
    extraColumns: "error",
    missingColumns: "fill",
  });
  await write.commit({ snapshot: undefined });
  expect(await contents(sparkTable(copy.location))).toEqual(before);
});

const LEGACY = { "parquet.datetimeRebaseModeInWrite": "LEGACY", "parquet.int96RebaseModeInWrite": "LEGACY" };
const YEARS = Array.from({ length: 16 }, (_, century) => String(century * 100 || 1).padStart(4, "0"));
const DAYS = [
  ...YEARS.flatMap((year) => [`${year}-02-28`, `${year}-03-01`]),
  "1582-10-04",
  "1582-10-15",
  "2024-02-29",
];
const MOMENTS = `SELECT /*+ COALESCE(1) */ id, date(day) d, timestamp(day || ' 23:59:59.999999') ts, array(timestamp(day)) l,
  map(date(day), named_struct('d', date(day))) m, CAST(day AS timestamp_ntz) ntz, date(day) widened
  FROM (SELECT posexplode(split('${DAYS}', ',')) AS (id, day))`;

test("dates and times in the legacy calendar keep their year, month and day", async () => {
  const location = join(temporaryFolder(), "table");
  const name = sparkTable(location);
  await sparkWith(
    LEGACY,
    `CREATE TABLE ${name} USING delta TBLPROPERTIES ('delta.enableTypeWidening' = 'true') AS ${MOMENTS}`,
  );
  await sparkWith(
    { ...LEGACY, "parquet.outputTimestampType": "TIMESTAMP_MICROS" },
    `INSERT INTO ${name} ${MOMENTS}`,
  );
  await sparkWith({ "parquet.int96RebaseModeInWrite": "LEGACY" }, `INSERT INTO ${name} ${MOMENTS}`);
  await spark.sql(
    `INSERT INTO ${name} ${MOMENTS}`,
    `ALTER TABLE ${name} ALTER COLUMN widened TYPE timestamp_ntz`,
  );
  const expected = DAYS.flatMap((day, id) => {
    const midnight = `${day}T00:00:00.000000`;
    const ts = `${day}T23:59:59.999999Z`;
    return Array(4).fill({
      id,
      d: day,
      ts,
      l: [`${midnight}Z`],
      m: { [day]: { d: day } },
      ntz: midnight,
      widened: midnight,
    });
  });
  expect(await read(location)).toEqual(expected);
  expect(await read(location, "d = DATE '1582-10-04'")).toHaveLength(4);
});

test("legacy times from another zone are refused when they are before 1900", async () => {
  const location = join(temporaryFolder(), "table");
  const write = (id: number, time: string) => `SELECT ${id} id, TIMESTAMP '${time}Z' ts`;
  await sparkWith(
    { ...LEGACY, "session.timeZone": "Europe/Paris" },
    `CREATE TABLE ${sparkTable(location)} USING delta AS ${write(1, "1900-01-01 00:00:00")}`,
    `INSERT INTO ${sparkTable(location)} ${write(2, "1800-01-01 00:00:00")}`,
  );
  await spark.sql("SET spark.sql.session.timeZone = UTC");
  expect(await read(location, "id = 1")).toEqual([{ id: 1, ts: "1900-01-01T00:00:00.000000Z" }]);
  await expect(read(location)).rejects.toMatchObject({ code: "legacy-calendar" });
});
