import { inspect } from "node:util";
import { expect, test } from "vitest";
import { hadoopLocationIn } from "../../src/storage/hadoop-location.js";
import { pathBelow, resolveLocation, sameLocation } from "../../src/storage/location.js";
import { openStore } from "../../src/storage/open-store.js";

const AZURE = "abfss://lake@acme.dfs.core.windows.net";

test.each([
  ["lake/../t/", "/base/t"],
  ["file:///data/up%20town/", "/data/up town"],
  ["file:/data/15%/a?#.csv", "/data/15%/a?#.csv"],
  ["delta.`/data/a``b`", "/data/a`b"],
  ["PARQUET.`s3a://b/t`", "s3://b/t"],
  ["S3A://b//x/./y/../T%20/", "s3://b/x/T%20"],
  ["s3://b/../../other", "s3://b/other"],
  ["s3://b/", "s3://b"],
  ["s3://b/day=2026-0?-01/user=a:b@c/*.csv", "s3://b/day=2026-0?-01/user=a:b@c/*.csv"],
  ["gs://b_1.example/t", "gs://b_1.example/t"],
  ["az://lake/t", "az://lake/t"],
  ["abfs://lake/t", "az://lake/t"],
  ["wasbs://lake@Acme.blob.core.windows.net/t", `${AZURE}/t`],
  ["abfs://lake@acme.dfs.core.windows.net/t", `${AZURE}/t`],
])("%s is %s", (text, location) => {
  expect(resolveLocation(text, "/base")).toBe(location);
  expect(resolveLocation(location, "/elsewhere")).toBe(location);
});

test.each([
  ["dbfs:/mnt/t", "unsupported-location"],
  ["delta.`dbfs:/mnt/t`", "unsupported-location"],
  ["hdfs://node/t", "unsupported-location"],
  ["https://me:SECRET@files.invalid/t", "unsupported-location"],
  ["s3://key:SECRET@b/t", "secret-in-location"],
  ["s3a://key:SECRET/SECRET@b/t", "secret-in-location"],
  ["gs://SECRET@b/t", "secret-in-location"],
  ["s3://b/t?X-Amz-Signature=SECRET", "secret-in-location"],
  [`${AZURE}/t?sp=r&sig=SECRET`, "secret-in-location"],
  ["abfss://lake:SECRET@acme.dfs.core.windows.net/t", "secret-in-location"],
  ["abfss://lake@acme.dfs.elsewhere.invalid/t", "invalid-location"],
  ["s3:/b/t", "invalid-location"],
  ["s3:///t", "invalid-location"],
  ["file://host/t", "invalid-location"],
])("%s is refused with advice and without its secret", (text, code) => {
  let error: unknown;
  try {
    resolveLocation(text, "/base");
  } catch (thrown) {
    error = thrown;
  }
  expect(error).toMatchObject({ code, fix: expect.any(String) });
  expect(inspect(error)).not.toContain("SECRET");
});

test.each([
  ["s3://b/t", "s3a://b/t", true],
  ["az://lake/t", "wasbs://lake@acme.blob.core.windows.net/t", true],
  [`${AZURE}/t`, "az://lake/t", true],
  [`${AZURE}/t`, "abfss://lake@other.dfs.core.windows.net/t", false],
  ["s3://b/t", "gs://b/t", false],
  ["s3://b/t", "s3://b/t2", false],
  ["/t", "/T", false],
])("%s and %s are one place: %s", (left, right, same) => {
  expect(sameLocation(left, right)).toBe(same);
  expect(pathBelow(left, `${right}/p=1/f`)).toBe(same ? "p=1/f" : undefined);
  expect(pathBelow(left, right)).toBeUndefined();
});

test.each([
  ["/data/t", "/data/t"],
  ["s3://b/t 1", "s3a://b/t 1"],
  ["gs://b", "gs://b"],
  ["az://lake/t", `${AZURE}/t`],
  ["abfss://c@other.dfs.core.chinacloudapi.cn/t", "abfss://c@other.dfs.core.chinacloudapi.cn/t"],
])("other engines know %s as %s", (location, spelling) => {
  expect(hadoopLocationIn(openStore({ account_name: "acme" }), location)).toBe(spelling);
});
