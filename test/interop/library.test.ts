import { execFileSync } from "node:child_process";
import { createReadStream, writeFileSync } from "node:fs";
import { RecordBatchReader } from "apache-arrow";
import { expect, inject, test } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { EVERY_TYPE, EVERY_VALUE, freshPath, people, rowsOf, tableOf } from "../library/support.js";
import { deltaRs, spark, sparkTable } from "./support/peers.js";
import { freshRoot } from "./support/stores.js";

test("pyarrow finds in `read --format arrow` what delta-rs reads from the table", async () => {
  const table = await tableOf(EVERY_TYPE).execute();
  await table.write(EVERY_VALUE);
  const stream = freshPath("rows.arrows");
  writeFileSync(
    stream,
    execFileSync(process.execPath, [inject("cliPath"), "read", table.location, "--format", "arrow"]),
  );
  const [ours, theirs] = await deltaRs.python(
    `
    import pyarrow
    from deltalake import DeltaTable
    ours = pyarrow.ipc.open_stream(args["stream"]).read_all()
    ours.validate(full=True)
    theirs = DeltaTable(args["location"]).to_pyarrow_table()
    result = [[str(t.schema.types), *map(repr, sorted(t.to_pylist(), key=lambda row: row["id"]))] for t in (ours, theirs)]
    `,
    { stream, location: table.location },
  );
  expect(ours).toHaveLength(4);
  expect(ours).toEqual(theirs);
});

test("delta-rs reads back each of pyarrow's encodings", async () => {
  const [stream, location] = [freshPath("rows.arrows"), freshPath()];
  const given = await deltaRs.python(
    `
    import pyarrow as pa, datetime as dt
    from decimal import Decimal
    long = "a string of more than twelve bytes"
    moment = dt.datetime(1969, 5, 6, 7, 8, 9, tzinfo=dt.timezone.utc)
    columns = {
        "u8": (255, pa.uint8()), "u32": (2**32 - 1, pa.uint32()),
        "d32": (Decimal("-1.25"), pa.decimal32(5, 2)), "d256": (Decimal("-12345678901234567890.5"), pa.decimal256(30, 1)),
        "day": (dt.date(1901, 2, 3), pa.date64()), "s": (moment, pa.timestamp("s", "UTC")),
        "large": (long, pa.large_string()), "view": (long, pa.string_view()), "short": (b"ab", pa.binary_view()),
        "fixed": (b"abc", pa.binary(3)), "coded": (long, pa.dictionary(pa.int8(), pa.string())),
        "pair": ([1, None], pa.list_(pa.int32(), 2)), "many": ([long, None], pa.large_list(pa.string())),
        "map": ([("k", {"u": 200})], pa.map_(pa.string(), pa.struct([("u", pa.uint8())]))),
    }
    table = pa.table({"id": [0, 1, 2, 3], **{name: pa.array([None, value, None, value], type) for name, (value, type) in columns.items()}}).slice(1)
    with pa.ipc.new_stream(args, table.schema) as writer:
        writer.write_table(table, max_chunksize=2)
    result = table.to_pylist()
    `,
    stream,
  );
  await DeltaTable.write(location, await RecordBatchReader.from(createReadStream(stream)));
  expect(given).toHaveLength(3);
  expect(await deltaRs.query(location, "SELECT * FROM t ORDER BY id")).toEqual(given);
});

test("Spark reads the result of every operation, under its own names", async () => {
  const table = await people();
  await table
    .merge(
      [
        { id: 3, name: "Cyd" },
        { id: 4, name: "Di" },
      ],
      "target.id = source.id",
    )
    .whenMatchedUpdateAll()
    .whenNotMatchedInsertAll()
    .execute();
  await table.update({ condition: "id = 1", set: { name: "upper(name)" } });
  await table.delete("id = 2");
  await table.write([{ id: 5, name: "Ed" }]);
  await table.optimize().executeZOrderBy("id");
  const clone = await table.clone(freshPath());
  await table.restoreToVersion(2);
  await table.addFeatureSupport("deletionVectors");
  await DeltaTable.replace()
    .location(table.location)
    .addColumn("id", "int")
    .addColumn("new name", "string")
    .execute();
  await table.write([{ id: 9, "new name": "Flo" }]);
  const [name, cloned] = [table, clone].map(({ location }) => sparkTable(location));
  const versions = [1, 2, 3, 4, 6, 7, 9, 10];
  const read = await spark.sql(
    versions
      .map((version) => `SELECT ${version}, * FROM ${name} VERSION AS OF ${version}`)
      .concat(`SELECT 99, * FROM ${cloned}`)
      .join(" UNION ALL ")
      .concat(" ORDER BY 1, 2"),
  );
  const expected = [];
  for (const version of [...versions, 99]) {
    const rows = await (version === 99 ? rowsOf(clone) : rowsOf(table, { version }));
    expected.push(...rows.map((row) => [version, ...Object.values(row)]));
  }
  expect(read.map((row) => [row[1], row.id, row.name])).toEqual(expected);
  expect(expected.filter(([version]) => version === 99).map((row) => row[2])).toEqual([
    "ADA",
    "Cyd",
    "Di",
    "Ed",
  ]);

  await table.vacuum(0, { force: true });
  const history = await spark.sql(`DESCRIBE HISTORY ${name}`);
  expect(history.map(({ operation }) => operation).reverse()).toEqual([
    "CREATE TABLE",
    "WRITE",
    "MERGE",
    "UPDATE",
    "DELETE",
    "WRITE",
    "OPTIMIZE",
    "RESTORE",
    "UPGRADE PROTOCOL",
    "REPLACE TABLE",
    "WRITE",
    "VACUUM START",
    "VACUUM END",
  ]);
  expect(await spark.sql(`SELECT * FROM ${name}`)).toEqual([{ id: 9, "new name": "Flo" }]);
});

test("Spark and the library agree on a folder of Spark's that the library converts", async () => {
  const location = freshPath();
  await spark.python(
    `spark.sql("SELECT id, CAST(id % 2 AS INT) AS part FROM range(3)").coalesce(1).write.partitionBy("part").parquet(args)`,
    location,
  );
  const table = await DeltaTable.convertToDelta(`parquet.\`${location}\``, { partitionSchema: "part INT" });
  await table.generate("symlink_format_manifest");
  expect(await table.count({ where: "part = 0" })).toBe(2);
  expect(await spark.sql(`SELECT id FROM ${sparkTable(location)} WHERE part = 1`)).toEqual([{ id: 1 }]);
  expect(
    await spark.python(
      `result = spark.read.text(args).count()`,
      `${location}/_symlink_format_manifest/*/manifest`,
    ),
  ).toBe(2);
});

test("each table is reached with its own storageOptions", async () => {
  const { root, storageOptions } = await freshRoot("s3");
  await DeltaTable.write(`${root}/people`, await people(), { storageOptions });
  const remote = await DeltaTable.forPath(`${root}/people`, { storageOptions });
  await remote.delete("id = 2");
  const local = freshPath();
  await DeltaTable.write(local, remote);
  expect(await deltaRs.query(local, "SELECT name FROM t ORDER BY id")).toEqual([
    { name: "Ada" },
    { name: "Cy" },
  ]);
});
