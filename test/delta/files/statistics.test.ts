import fc from "fast-check";
import { expect, test } from "vitest";
import { formatStatistics, withWideBounds } from "../../../src/delta/files/format-statistics.js";
import { fileBounds, liveRows } from "../../../src/delta/files/statistics.js";
import { parseDataType } from "../../../src/sql/data-type.js";

const typeOf = (text: string) => parseDataType(text).type;

function boundsOf(type: string, stats: string) {
  const table = {
    schema: typeOf(`struct<x:${type}>`),
    metadata: { configuration: {}, partitionColumns: [] },
  };
  return fileBounds(table)({ stats, partitionValues: {} })(["X"]);
}

function statsOf(type: string, min: string, max = min) {
  return formatStatistics(2, [{ path: ["x"], type: typeOf(type), min, max, nullCount: 0 }]);
}

test("S1: times are logged to the millisecond, and read with the rest allowed for", () => {
  const stats = statsOf("timestamp", "1970-01-01 00:00:00.0047+00");
  expect(JSON.parse(stats).maxValues).toEqual({ x: "1970-01-01T00:00:00.004Z" });
  expect(boundsOf("timestamp", stats)).toMatchObject({ min: 4000n, max: 5000n, mayHaveNulls: false });
});

test("S2: decimals keep every digit, also when a deletion vector is attached", () => {
  const stats = statsOf("decimal(20,0)", "9".repeat(20));
  expect(stats).toContain(`"maxValues":{"x":${"9".repeat(20)}}`);
  expect(withWideBounds(stats, 2)).toBe(`${stats.slice(0, -1)},"tightBounds":false}`);
  expect(withWideBounds(undefined, 2)).toBe('{"numRecords":2,"tightBounds":false}');
});

test("S3: a bound may have an exponent", () => {
  expect(boundsOf("decimal(24,12)", '{"minValues":{"x":0E-12}}')).toMatchObject({ min: 0n, max: undefined });
});

test.each(["inf", "nan"])("S4: a column that reaches %s has no bounds", (max) => {
  expect(JSON.parse(statsOf("double", "4.5", max))).toEqual({ numRecords: 2, nullCount: { x: 0 } });
});

test("S7: shortened strings still bound their value, in whole characters", () => {
  const k32 = "k".repeat(32);
  const examples = [["k".repeat(40)], [`${k32}😀`], [`${k32.slice(1)}😀😀`], [`${k32}\u007fz`]];
  const order = (left, right) => Buffer.compare(Buffer.from(left), Buffer.from(right));
  fc.assert(
    fc.property(fc.string({ unit: "binary", maxLength: 40, size: "max" }), (value) => {
      const stats = statsOf("string", value);
      const { minValues, maxValues } = JSON.parse(stats);
      const read = boundsOf("string", stats);
      expect(stats).not.toMatch(/\\ud[89a-f]/i);
      for (const min of [minValues.x, read.min]) expect(order(min, value)).toBeLessThanOrEqual(0);
      for (const max of [maxValues?.x, read.max])
        expect(order(max ?? value, value)).toBeGreaterThanOrEqual(0);
    }),
    { seed: 1, examples },
  );
  expect(JSON.parse(statsOf("string", "k".repeat(40))).maxValues.x).toBe(`${k32}\u007f`);
});

test.each([
  ['{"numRecords":5}', 3],
  ['{"nullCount":{"numRecords":9},"numRecords":5}', 3],
  ['{"nullCount":{"numRecords":9}}', undefined],
  ['{"numRecords":null}', undefined],
  ["not JSON", undefined],
])("a file with the statistics %s and two hidden rows has %s live rows", (stats, rows) => {
  expect(liveRows({ stats, deletionVector: { cardinality: 2 } })).toBe(rows);
});
