// Parquet files as Spark and Arrow write them, loaded by a job.
import { expect, test } from "vitest";
import { job, localProject, table } from "../support/project.js";
import { deltaRs, spark, sparkTable } from "./support/peers.js";

test("INT96, legacy lists, the legacy calendar and JSON null load as Spark wrote them", async () => {
  const project = localProject();
  const select = `SELECT TIMESTAMP '2026-01-01 10:00:00' AS at, map('k', array(TIMESTAMP '2026-01-02')) AS times,
    TIMESTAMP_NTZ '2026-01-01 10:00:00' AS clock, array(named_struct('x', 1), named_struct('x', 2)) AS points,
    array(named_struct('p', named_struct('x', 1))) AS deep, DATE '1000-01-01' AS day, parse_json('null') AS v`;
  await spark.python(
    `
    own = spark.newSession()
    for key, value in {"writeLegacyFormat": "true", "datetimeRebaseModeInWrite": "LEGACY", "outputTimestampType": "INT96"}.items():
        own.conf.set("spark.sql.parquet." + key, value)
    own.sql(args["select"]).write.parquet(args["path"])`,
    { select, path: `${project.folder}/data` },
  );
  await project
    .declare(table("t"), job("load", { target: "t", source: { path: "data" }, mode: "append" }))
    .settle();
  const described = (from) =>
    spark.sql(`SELECT *, typeof(struct(*)) AS types, is_variant_null(v) AS json_null FROM ${from}`);
  expect(await described(sparkTable(project.location("t")))).toEqual(await described(`(${select})`));
});

test("a decimal of more than 38 digits is refused, and never read as a double", async () => {
  const project = localProject();
  await deltaRs.python(
    `
    import decimal, pyarrow, pyarrow.parquet
    amounts = pyarrow.array([decimal.Decimal("12345678901234567890.123456789")], pyarrow.decimal256(76, 38))
    pyarrow.parquet.write_table(pyarrow.table({"amount": amounts}), args)`,
    `${project.folder}/a.parquet`,
  );
  project.declare(table("t"), job("load", { target: "t", source: { path: "a.parquet" }, mode: "append" }));
  expect((await project.expectRefused("unsupported-type", "t")).message).toContain("Column amount");
});
