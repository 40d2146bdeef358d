import fc from "fast-check";
import { expect, test } from "vitest";
import { encodeLocation, encodePath, fileLocation, partitionFolder } from "../../../src/delta/files/paths.js";

test.each([
  ["/lake/t", "p=a%253Ab%20c/x+y.parquet", "/lake/t/p=a%3Ab c/x+y.parquet"],
  ["/my%20lake/t", "15%/n%C3%A9", "/my%20lake/t/15%/né"],
  ["/lake/t", "./a//b/../c", "/lake/t/a/c"],
  ["/lake/t", "at=08:30/f", "/lake/t/at=08:30/f"],
  ["/lake/t", "/other/a%20b", "/other/a b"],
  ["/lake/t", "file:/other/a%20b", "/other/a b"],
  ["/lake/t", "file:///C:/other/f", "C:/other/f"],
  ["s3://lake/t", "/other/f", "s3://lake/other/f"],
  ["s3://lake/t", "s3a://lake/t/a%20b", "s3://lake/t/a b"],
])("in %s, %s is at %s", (table, logged, location) => {
  expect(fileLocation(table, logged)).toBe(location);
});

test("P1, P4: folders are escaped as Hive's are, and the log encodes them once more", () => {
  const folder = partitionFolder(["p", "q", "r", "s"], { p: "a:b c/15%é", q: null, r: "", s: "Inc." });
  expect(folder).toBe(
    "p=a%3Ab c%2F15%25é/q=__HIVE_DEFAULT_PARTITION__/r=__HIVE_DEFAULT_PARTITION__/s=Inc%2E",
  );
  expect(encodePath("p=a%3Ab c/é+")).toBe("p=a%253Ab%20c/%C3%A9%2B");
});

test("any partition value gives one short folder, which survives the log", () => {
  fc.assert(
    fc.property(fc.string({ unit: "binary", size: "large" }), (value) => {
      const folder = partitionFolder(["p"], { p: value });
      expect(folder).not.toMatch(/[/\0]/);
      expect(Buffer.byteLength(folder)).toBeLessThanOrEqual(255);
      expect(fileLocation("/t", encodePath(`${folder}/f`))).toBe(`/t/${folder}/f`);
      expect(fileLocation("/t", encodeLocation(`gs://b/${folder}/f`))).toBe(`gs://b/${folder}/f`);
    }),
    { seed: 1 },
  );
});
