import { expect, test } from "vitest";
import { type AssignmentOptions, assignToDuckDb } from "../../src/sql/assignment.js";
import { checkExpression } from "../../src/sql/check.js";
import { castToDuckDb } from "../../src/sql/translate.js";
import { column, translate, typeOf } from "./support/evaluate.js";

async function store(text: string, type: string, options?: AssignmentOptions) {
  const from = checkExpression(text, { relations: [] }).type;
  const stored = assignToDuckDb("v", from, typeOf(type), "c", options);
  return (
    await column(
      `SELECT ${castToDuckDb(stored, typeOf(type), typeOf("string"))} FROM (SELECT ${translate(text)} AS v)`,
    )
  )[0];
}

test.each([
  ["7.0", "int", "7"],
  ["7e0", "int", "7"],
  ["'7'", "int", "7"],
  ["' 0.70e1 '", "int", "7"],
  ["'9223372036854775807'", "long", "9223372036854775807"],
  ["1.230", "decimal(5,2)", "1.23"],
  ["'1.2300'", "decimal(5,2)", "1.23"],
  ["1234 / 100", "decimal(5,2)", "12.34"],
  ["0.1e0 + 0.2e0", "decimal(5,2)", "0.30"],
  ["1.1F", "decimal(20,10)", "1.1000000000"],
  ["round(9.99 * 1.1, 2)", "decimal(5,2)", "10.99"],
  ["0.123456789012e0", "float", "0.12345679"],
  ["double('nan')", "float", "NaN"],
  ["'-1.5'", "double", "-1.5"],
  ["16777216", "float", "1.6777216E7"],
  ["1", "boolean", "true"],
  ["true", "int", "1"],
  ["'2026-01-02 00:00:00'", "date", "2026-01-02"],
  ["TIMESTAMP '2026-01-02'", "date", "2026-01-02"],
  ["'2026-01-02T03:04:05.123456000+01:00'", "timestamp", "2026-01-02 02:04:05.123456"],
  ["'2026-01-02T03:04:05Z'", "timestamp_ntz", "2026-01-02 03:04:05"],
  ["DATE '2026-01-02'", "timestamp", "2026-01-02 00:00:00"],
  ["NULL", "array<int>", null],
  ["string(NULL)", "int", null],
  ["map('1', array(2.0, NULL))", "map<int,array<int>>", "{1 -> [2, null]}"],
  [
    "array(named_struct('B', 1.0, 'a', 'x'), NULL)",
    "array<struct<a:string,new:date,b:int>>",
    "[{x, null, 1}, null]",
  ],
])("%s goes into %s", async (text, type, expected) => expect(await store(text, type)).toBe(expected));

test.each([
  ["7.6e0", "int"],
  ["'7.6'", "int"],
  ["''", "int"],
  ["'1_000'", "int"],
  ["'1.0000000000000000000000000000000000000000001'", "int"],
  ["128", "tinyint"],
  ["double('nan')", "long"],
  ["1.239", "decimal(5,2)"],
  ["'1.239'", "decimal(5,2)"],
  ["'1e-3'", "decimal(5,2)"],
  ["1000", "decimal(5,2)"],
  ["9.99 * 1.1", "decimal(5,2)"],
  ["1 / 3", "decimal(5,2)"],
  ["1234567890123456.5e0", "decimal(20,0)"],
  ["1e300", "float"],
  ["1e-300", "float"],
  ["'1e999'", "double"],
  ["9007199254740993", "double"],
  ["2", "boolean"],
  ["'2026'", "date"],
  ["'2026-01-02 03:00'", "date"],
  ["TIMESTAMP '2026-01-02 03:00:00'", "date"],
  ["'2026-01-02 03:04:05.1234567'", "timestamp"],
  ["'2026-01-02 03:04:05+01:00'", "timestamp_ntz"],
  ["X'ff'", "string"],
])("%s does not fit %s", (text, type) =>
  expect(store(text, type)).rejects.toMatchObject({ code: "value-does-not-fit" }),
);

test("T4 the error names the column and the value", async () => {
  await expect(store("7.6", "int")).rejects.toThrow("Column c is integer, and cannot hold the value 7.6.");
  await expect(store("named_struct('a', array('x'))", "struct<a:array<int>>")).rejects.toThrow(
    "Column c.a.element is integer, and cannot hold the value 'x'.",
  );
});

test.each([
  ["'0.1'", "'007'", "decimal(5,1)"],
  ["0.1e0", "0.123456789012e0", "float"],
  ["0.1", "0.12345678901234567890123", "double"],
  ["'0.10'", "'9007199254740993'", "double"],
])("an exact assignment takes %s but not %s as %s", async (kept, lost, type) => {
  expect(await store(kept, type, { exact: true })).toBe("0.1");
  await expect(store(lost, type, { exact: true })).rejects.toMatchObject({ code: "value-does-not-fit" });
});

test.each([
  ["long", "timestamp"],
  ["date", "int"],
  ["array<int>", "string"],
  ["struct<a:int>", "struct<a:date>"],
])("%s can never go into %s", (from, to) => {
  expect(() => assignToDuckDb("v", typeOf(from), typeOf(to), "c")).toThrow(
    expect.objectContaining({ code: "incompatible-type" }),
  );
});

test("extra fields are refused unless ignored", async () => {
  await expect(store("struct(1 AS a, 2 AS b)", "struct<b:int>")).rejects.toMatchObject({
    code: "extra-field",
  });
  expect(await store("struct(1 AS a, 2 AS b)", "struct<b:int>", { ignoreExtraFields: true })).toBe("{2}");
});

test("the same type costs nothing", () => {
  expect(assignToDuckDb("v", typeOf("struct<a:int NOT NULL>"), typeOf("struct<a:int>"), "c")).toBe("v");
});
