import { expect, test } from "vitest";
import { parseIsoTime, parseTime } from "../../src/core/time.js";

test.each([
  ["2026-03-01 09:30 UTC", Date.UTC(2026, 2, 1, 9, 30)],
  ["2026-03-01t09:30:15z", Date.UTC(2026, 2, 1, 9, 30, 15)],
  ["2026-03-01 +02:00", Date.UTC(2026, 1, 28, 22)],
  ["2026-03-01T09:30:00.123456789012Z", Date.UTC(2026, 2, 1, 9, 30, 0, 123)],
  [" 2026-03-01\n", Date.UTC(2026, 2, 1)],
  ["2026-03-01 09:30 EST", undefined],
  ["2026-03-01T09", undefined],
  ["2026-03-01T25:00", undefined],
])("%j is the same time in a manifest and in a flag", (text, time) => {
  expect([parseIsoTime(text), parseTime(text)]).toEqual([time, time]);
});

test.each(["20260301", "1772357400", "2026"])("%s is ambiguous in a manifest", (text) => {
  expect([parseIsoTime(text), parseTime(text)]).toEqual([undefined, Number(text)]);
});
