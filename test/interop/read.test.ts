import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { loadSnapshot } from "../../src/delta/snapshot.js";
import { ROW_COMMIT_VERSION, ROW_ID, scanTable } from "../../src/engine/duckdb/read/table-scan.js";
import { filesThatMayMatch } from "../../src/engine/file-skipping.js";
import { checkPredicate } from "../../src/sql/check.js";
import { linesOf, openEngine, openSession, store } from "../engine/read/support.js";
import { temporaryFolder } from "../support/folders.js";
import { deltaRs, parseExactly, spark, sparkTable } from "./support/peers.js";

/** Spark's JSON has decimals as numbers, where ours has strings; all else is spelled alike. */
function comparable(rows) {
  const spell = (_key, value) =>
    typeof value === "bigint" ||
    typeof value === "number" ||
    (/^-?\d+(\.\d+)?$/.test(value) && typeof value === "string")
      ? String(value)
          .replace(/(\.\d*?)0+$/, "$1")
          .replace(/\.$/, "")
      : value;
  return rows.map((row) => JSON.stringify(row, spell)).sort();
}

async function ourRows(source) {
  return comparable((await linesOf(await (await openEngine()).open(source))).map(parseExactly));
}

async function tableSource(location, where?) {
  return { input: { kind: "table", table: await loadSnapshot(store, location) }, where };
}

/** Runs the statements on a new table, which they call `$t`. */
async function sparkWrites(...statements: string[]) {
  const location = join(temporaryFolder(), "a table");
  const inSpark = (...more: string[]) =>
    spark.sql(...more.map((sql) => sql.replaceAll("$t", sparkTable(location))));
  await inSpark(...statements);
  return { location, inSpark };
}

const evolvesNestedFields = (mode: string) => [
  `CREATE TABLE $t USING delta PARTITIONED BY (\`the zone\`) TBLPROPERTIES ('delta.columnMapping.mode' = '${mode}') AS
   SELECT 1 id, 'east' \`the zone\`, array(named_struct('a', 1, 'b', 2), NULL) l,
     map('k', named_struct('gone', array(1)), 'none', NULL) m, named_struct('inner', named_struct('x', 1)) s`,
  "ALTER TABLE $t RENAME COLUMN l.element.a TO renamed",
  "ALTER TABLE $t ADD COLUMNS (m.value.kept INT, s.inner.y INT)",
  "ALTER TABLE $t DROP COLUMNS (m.value.gone, s.inner.x, id)",
  "ALTER TABLE $t ADD COLUMN id INT",
  "INSERT INTO $t VALUES ('west', array(struct(3, 4)), map('k', struct(5)), struct(struct(6)), 7)",
];

const VARIANTS = `SELECT id, parse_json(j) v, array(parse_json(j)) l FROM VALUES
  (1, '{"a":1,"b":[true,null,"x"],"c":{"d":1.25}}'), (2, '{"a":"text"}'), (3, '7'), (4, NULL), (5, 'null') AS t(id, j)`;

describe("Spark writes, and we read the same rows", () => {
  test.each(
    Object.entries({
      "every type, INT96 timestamps among them": [
        `CREATE TABLE $t USING delta AS SELECT true b, -128Y y, 32767S s, 1 i, 9223372036854775807L l, 0.1F f,
           double('NaN') d, 12345678901234567890.123456789012345678BD n, 'é😀\\n"' t, X'00FF' bin, DATE '1500-02-28' day,
           TIMESTAMP '9999-12-31 23:59:59.999999' ts, TIMESTAMP_NTZ '1969-12-31 23:59:59.5' ntz,
           array(array(1, NULL), array(), NULL) nested, map(1, named_struct('at', TIMESTAMP '1950-01-01 00:00:01')) m`,
        "INSERT INTO $t (i) VALUES (2)",
      ],
      "partition values of every type": [
        `CREATE TABLE $t USING delta PARTITIONED BY (s, b, f, n, day, ts, ntz, bin) AS SELECT * FROM VALUES
           (1, 'n/a 15% né?*[x]+=:', true, 1.5F, 2.500BD, DATE '0001-01-01', TIMESTAMP '2025-06-01 08:30:00.000250',
            TIMESTAMP_NTZ '2025-06-01 08:30:00', X'68C3A9'),
           (2, '', NULL, NULL, NULL, NULL, NULL, NULL, NULL) AS t(id, s, b, f, n, day, ts, ntz, bin)`,
      ],
      "column mapping by name": evolvesNestedFields("name"),
      "column mapping by id": evolvesNestedFields("id"),
      "widened types": [
        `CREATE TABLE $t USING delta TBLPROPERTIES ('delta.enableTypeWidening' = 'true', 'delta.feature.timestampNtz' = 'supported') AS
         SELECT 1 i, 0.1F f, DATE '2020-01-02' d, array(1.25BD) l`,
        "ALTER TABLE $t ALTER COLUMN i TYPE DECIMAL(22,2), f TYPE DOUBLE, d TYPE TIMESTAMP_NTZ, l.element TYPE DECIMAL(30,5)",
        "INSERT INTO $t VALUES (1e19BD, 0.1D, TIMESTAMP_NTZ '2020-01-02 03:04:05', array(1.23456))",
      ],
      "legacy lists and maps": [
        "SET spark.sql.parquet.writeLegacyFormat = true",
        `CREATE TABLE $t USING delta AS SELECT array(1, 2) a, array(named_struct('x', 1)) b, array(array(1), array(2, 3)) c,
           array(named_struct('x', 1, 'y', 2), NULL) d, map('k', array(named_struct('x', 1.5BD))) e`,
        "RESET spark.sql.parquet.writeLegacyFormat",
      ],
      "deletion vectors of runs, bitsets and arrays": [
        `CREATE TABLE $t USING delta TBLPROPERTIES ('delta.enableDeletionVectors' = 'true') AS
         SELECT id FROM range(0, 140000, 1, 1)`,
        "DELETE FROM $t WHERE id BETWEEN 5 AND 65535 OR (id BETWEEN 65536 AND 131071 AND id % 20 > 0) OR id = 139000",
      ],
      variants: [`CREATE TABLE $t USING delta AS ${VARIANTS}`],
      "shredded variants, marked in the file or not": [
        "SET spark.sql.variant.forceShreddingSchemaForTest = a bigint, c struct<d: decimal(9,2)>",
        `CREATE TABLE $t USING delta TBLPROPERTIES ('delta.enableVariantShredding' = 'true') AS ${VARIANTS}`,
        "SET spark.sql.parquet.variant.annotateLogicalType.enabled = false",
        `INSERT INTO $t ${VARIANTS}`,
        "RESET spark.sql.parquet.variant.annotateLogicalType.enabled",
        "RESET spark.sql.variant.forceShreddingSchemaForTest",
      ],
    }),
  )("%s", async (_, statements) => {
    const { location, inSpark } = await sparkWrites(...statements);
    const expected = comparable(await inSpark("SELECT * FROM $t"));
    expect(expected).not.toEqual([]);
    expect(await ourRows(await tableSource(location))).toEqual(expected);
  });

  test("row ids and commit versions", async () => {
    const { location, inSpark } = await sparkWrites(
      `CREATE TABLE $t USING delta TBLPROPERTIES ('delta.enableRowTracking' = 'true') AS SELECT id, 0 n FROM range(0, 6, 1, 2)`,
      "UPDATE $t SET n = 1 WHERE id = 4",
    );
    const [session, table] = [await openSession(), await loadSnapshot(store, location)];
    const scan = await scanTable(session, table, { files: await table.files(), withRowTracking: true });
    expect(
      comparable(
        await session.all(`SELECT id, ${ROW_ID} AS r, ${ROW_COMMIT_VERSION} AS v FROM (${scan.sql})`),
      ),
    ).toEqual(
      comparable(await inSpark("SELECT id, _metadata.row_id r, _metadata.row_commit_version v FROM $t")),
    );
  });
});

test.each([
  ["change files", ""],
  [
    "deletion vectors, column mapping and in-commit timestamps",
    ", 'delta.enableDeletionVectors' = 'true', 'delta.columnMapping.mode' = 'id', 'delta.enableInCommitTimestamps' = 'true'",
  ],
])("the change feed matches Spark's, with %s", async (_, properties) => {
  const { location } = await sparkWrites(
    `CREATE TABLE $t (id LONG, zone LONG, status STRING) USING delta PARTITIONED BY (zone)
     TBLPROPERTIES ('delta.enableChangeDataFeed' = 'true' ${properties})`,
    "INSERT INTO $t SELECT id, id % 2, 'new' FROM range(0, 10, 1, 1)",
    "DELETE FROM $t WHERE id = 2",
    "DELETE FROM $t WHERE id = 4",
    "UPDATE $t SET status = 'moved', zone = 2 WHERE id = 3",
    "RESTORE TABLE $t TO VERSION AS OF 2",
    "DELETE FROM $t WHERE zone = 0",
  );
  const expected = await spark.sql(`SELECT * FROM table_changes_by_path('${location}', 0)`);
  expect(new Set(expected.map((row) => row._change_type)).size).toBe(4);
  const table = await loadSnapshot(store, location);
  expect(await ourRows({ input: { kind: "changes", table, fromVersion: 0 } })).toEqual(comparable(expected));
});

describe("delta-rs writes", () => {
  async function deltaRsWrites() {
    const location = join(temporaryFolder(), "table");
    await deltaRs.python(
      `
      import datetime, decimal, pyarrow
      from deltalake import DeltaTable, write_deltalake
      start = datetime.datetime(2025, 1, 1, tzinfo=datetime.timezone.utc)
      for part in range(4):
          ids = range(part * 5, part * 5 + 5)
          rows = pyarrow.table({
              "id": list(ids),
              "zone": [["up town", "15%/é", None][i % 3] for i in ids],
              "x": [None if i == 7 else float("nan") if i == 12 else i / 10 for i in ids],
              "amount": pyarrow.array([decimal.Decimal(10**25 + i) for i in ids], pyarrow.decimal128(30, 0)),
              "moment": [start + datetime.timedelta(microseconds=i * 400) for i in ids],
              "name": ["k" * 70 + "😀￿a"[i % 3] + str(i) for i in ids],
              "s": [None if i == 3 else {"n": i, "tags": [str(i), None]} for i in ids],
          })
          write_deltalake(args, rows, mode="append", partition_by=["zone"], configuration={"delta.enableChangeDataFeed": "true"})
      DeltaTable(args).update({"x": "x + 5"}, predicate="id = 16")
      DeltaTable(args).delete("id = 1")
      `,
      location,
    );
    return location;
  }

  test("we read the rows and changes that Spark does", async () => {
    const location = await deltaRsWrites();
    const source = await tableSource(location);
    expect(await ourRows(source)).toEqual(
      comparable(await spark.sql(`SELECT * FROM ${sparkTable(location)}`)),
    );
    expect(await ourRows({ input: { ...source.input, kind: "changes", fromVersion: 3 } })).toEqual(
      comparable(await spark.sql(`SELECT * FROM table_changes_by_path('${location}', 3)`)),
    );
  });

  test("pruned reads equal unpruned ones", async () => {
    const { table } = (await tableSource(await deltaRsWrites())).input;
    const files = await table.files();
    const engine = await openEngine();
    const everything = { kind: "sql", sql: "FROM t", inputs: { t: { input: { kind: "table", table } } } };
    let skipped = 0;
    for (const where of [
      "id = 9 OR id > 17",
      "NOT (id BETWEEN 3 AND 15)",
      "zone = '15%/é'",
      "zone IS NULL AND s.n >= 10",
      "s.n IS NULL",
      "x > 100",
      "NOT (x < 1)",
      "x IS NULL",
      `amount = ${10n ** 25n + 13n}`,
      "moment >= TIMESTAMP '2025-01-01 00:00:00.0076'",
      `name >= '${"k".repeat(70)}😀'`,
    ]) {
      const read = async (input) => (await linesOf(await engine.open({ input, where }))).sort();
      const expected = await read(everything);
      expect(expected, where).not.toEqual([]);
      expect(await read({ kind: "table", table }), where).toEqual(expected);
      const predicate = checkPredicate(where, { relations: [{ schema: table.schema }] });
      skipped += files.length - filesThatMayMatch(table, files, predicate).length;
    }
    expect(skipped).toBeGreaterThan(files.length);
  });
});
