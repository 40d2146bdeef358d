import { describe, expect, test } from "vitest";
import { formatType } from "../../src/delta/types.js";
import { formatColumnPath, parseColumnPath } from "../../src/sql/column-path.js";
import { parseDataType } from "../../src/sql/data-type.js";
import { MAX_TEXT_LENGTH } from "../../src/sql/limits.js";
import { parseExpression, referencedPaths, sameExpression } from "../../src/sql/parse.js";

const failure = (code: string, message = "") =>
  expect.objectContaining({ code, message: expect.stringContaining(message) });

describe("types", () => {
  test.each([
    ["BIGINT", "long"],
    ["numeric", "decimal(10,0)"],
    ["decimal( 12 , 2 )", "decimal(12,2)"],
    ["timestamp without time zone", "timestamp_ntz"],
    ["map<string,array<array<int>>>", "map<string,array<array<integer>>>"],
    ["struct<a int, `b c`: tinyint>", "struct<a:integer,`b c`:byte>"],
  ])("%s is %s", (text, expected) => expect(formatType(parseDataType(text).type)).toBe(expected));

  test("lengths, comments and NOT NULL are kept", () => {
    expect(parseDataType("ARRAY<VARCHAR(5)>").rawType).toBe("array<varchar(5)>");
    const field = {
      name: "a",
      type: { kind: "string" },
      nullable: false,
      metadata: { comment: "c", __CHAR_VARCHAR_TYPE_STRING: "char(2)" },
    };
    expect(parseDataType("struct<a: char(2) NOT NULL COMMENT 'c'>")).toEqual({
      type: { kind: "struct", fields: [field] },
    });
  });

  test.each([
    "",
    "strng",
    "decimal(39,0)",
    "decimal(2,3)",
    "varchar",
    "array<int",
    "struct<>",
    "struct<a:int,A:int>",
    "int int",
  ])("%j is refused", (text) => expect(() => parseDataType(text)).toThrow(failure("invalid-type")));
});

describe("column paths", () => {
  test.each([
    ["address.zip", ["address", "zip"]],
    ["unit price", ["unit price"]],
    ["`geo.lat`.`a``b`", ["geo.lat", "a`b"]],
  ])("%s", (text, path) => {
    expect(parseColumnPath(text)).toEqual(path);
    expect(parseColumnPath(formatColumnPath(path))).toEqual(path);
  });

  test.each(["", "a.", ".a", "a..b", "`a", "`a`b"])("%j is refused", (text) => {
    expect(() => parseColumnPath(text)).toThrow(failure("invalid-column-path"));
  });
});

describe("sameExpression", () => {
  test.each([
    ["qty>0 and qty<50", "((`qty` > 0) AND (QTY < 50))"],
    ["a and (b and c)", "(a AND b) AND c"],
    ["a not in (1,-2)", "(NOT (a IN ( 1 , - 2 )))"],
    ['s != "x"', "s <> 'x'"],
    ["cast(a.b as bigint)", "CAST ( a . b AS LONG )"],
    ["current_date", "CURRENT_DATE()"],
    ["d + interval 1 day", "d + INTERVAL '1' DAY"],
    ["unparsed ?", "unparsed ?"],
  ])("D4 %s is %s", (left, right) => expect(sameExpression(left, right)).toBe(true));

  test.each([
    ["s = 'a'", "s = 'A'"],
    ["a - (b - c)", "a - b - c"],
    ["a and b or c", "a and (b or c)"],
    ["1.0", "1.00"],
    ["`a.b`", "a.b"],
    ["cast(a as int)", "try_cast(a as int)"],
    ["a", "a ?"],
  ])("%s is not %s", (left, right) => expect(sameExpression(left, right)).toBe(false));
});

test("referencedPaths leaves out lambda parameters, units and repeats", () => {
  const text = "a.b > A.B AND exists(`c d`, x -> x.y = e) AND timestampadd(DAY, 1, t) < current_date";
  expect(referencedPaths(text)).toEqual([["a", "b"], ["c d"], ["e"], ["t"]]);
});

test.each([
  ["qty >", "Expected a value, at the end of: qty >"],
  ["unit price > 0", 'Unexpected "price", at character 6'],
  ["s = 'open", "never closed, at character 5"],
  ["id IN (SELECT id FROM t)", "cannot hold a query"],
  ["count(*)", "sees one row"],
])("%s says where it is wrong", (text, message) => {
  expect(() => parseExpression(text)).toThrow(failure("invalid-expression", message));
});

test.each(["(", "NOT ", "- ", "1 + ", "f(", "a[", "CASE ", "trim(", "x -> f("])(
  "a deep run of %j is refused",
  (start) => {
    expect(() => parseExpression(`f(${start.repeat(20_000)}1)`)).toThrow(failure("expression-too-large"));
  },
);

test("overlong text is refused", () => {
  expect(() => parseExpression("1".repeat(MAX_TEXT_LENGTH + 1))).toThrow(failure("expression-too-large"));
});
