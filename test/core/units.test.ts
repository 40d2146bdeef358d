import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { formatBytes, parseBytes } from "../../src/core/bytes.js";
import { DAY, formatInterval, HOUR, parseDuration } from "../../src/core/duration.js";
import { stableHash } from "../../src/core/hash.js";
import { didYouMean } from "../../src/core/suggest.js";
import { parseTime } from "../../src/core/time.js";
import { VERSION } from "../../src/core/version.js";

test.each([
  ["30 days", 30 * DAY],
  ["INTERVAL 1 Week 2 days", 9 * DAY],
  ["12h", 12 * HOUR],
  ["0 hours", 0],
  ["1.5 days", 36 * HOUR],
  ["1 month", undefined],
  ["-1 day", undefined],
  ["7", undefined],
  ["7 days or so", undefined],
  ["", undefined],
])("the duration %j", (text, milliseconds) => expect(parseDuration(text)).toBe(milliseconds));

test("an interval is written in the one unit that every engine reads", () => {
  expect([7 * DAY, 36 * HOUR, DAY, 0].map(formatInterval)).toEqual([
    "interval 7 days",
    "interval 36 hours",
    "interval 1 day",
    "interval 0 days",
  ]);
});

test("sizes", () => {
  expect(["128 MB", "1GiB", "4096", "2g", "big"].map(parseBytes)).toEqual([
    2 ** 27,
    2 ** 30,
    4096,
    2 ** 31,
    undefined,
  ]);
  expect([0, 1023, 1536, 2 ** 30].map(formatBytes)).toEqual(["0 B", "1023 B", "1.5 KB", "1 GB"]);
});

test.each([
  ["2026-03-01", Date.UTC(2026, 2, 1)],
  ["2026-03-01 09:30", Date.UTC(2026, 2, 1, 9, 30)],
  ["2026-03-01T09:30:00.250999+02", Date.UTC(2026, 2, 1, 7, 30, 0, 250)],
  ["2026-03-01T09:30:00-0130", Date.UTC(2026, 2, 1, 11)],
  ["1772357400000", 1772357400000],
  ["2026-02-30", undefined],
  ["2026-13-01", undefined],
  ["03/04/2026", undefined],
])("the time %j", (text, milliseconds) => expect(parseTime(text)).toBe(milliseconds));

test("a suggestion is near, or there is none", () => {
  expect(didYouMean("partition_by", ["clusterBy", "partitionBy"])).toBe("Did you mean partitionBy?");
  expect(didYouMean("owner", ["clusterBy", "partitionBy"])).toBeUndefined();
});

test("a hash ignores key order, and nothing else", () => {
  expect(stableHash({ a: 1, b: [2n], c: undefined })).toBe(stableHash({ b: [2n], a: 1 }));
  expect(new Set([1, "1", 1n, [1], null].map((value) => stableHash({ value }))).size).toBe(5);
});

test("the version is the package's", () => {
  expect(VERSION).toBe(JSON.parse(readFileSync("package.json", "utf8")).version);
});
