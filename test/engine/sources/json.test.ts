import { LosslessNumber } from "lossless-json";
import { describe, expect, test } from "vitest";
import { openRows } from "../../../src/engine/duckdb/sources/open-rows.js";
import type { InlineRow } from "../../../src/engine/source.js";
import { contentOf, read, refusal, session, struct } from "./support.js";

const first = '{"id": 9007199254740993, "name": "Zoë"}';
const second = '{"NAME": "a // b", "id": 2}';

test.each(
  Object.entries({
    lines: `${first}\n${second}\n`,
    "an array": `[${first},\n${second}]`,
    "objects run together": first + second,
    "pretty objects": `${first}\n${second}`.replaceAll(", ", ",\n  "),
    "two arrays": `[${first}]\n[${second}]`,
    "blank lines and CRLF": `\r\n${first}\r\n  \r\n${second}\r\n\r\n`,
    "a byte-order mark": `\ufeff[${first},${second}]`,
    "UTF-16": Buffer.from(`\ufeff${first}\n${second}`, "utf16le"),
    "Windows-1252": Buffer.from(`${first}\n${second}`, "latin1"),
    "last commas": `[${first.replace("}", ",}")},${second},]`,
    comments: `// export\n[${first}, /* next */ ${second}]`,
    "a code fence": `\`\`\`json\n[${first},${second}]\n\`\`\``,
  }),
)("%s", async (_, content) => {
  expect(await read({ "a.json": content })).toEqual({
    schema: "id:long, name:string",
    rows: [
      ["9007199254740993", "Zoë"],
      ["2", "a // b"],
    ],
  });
});

test.each([
  ["a cut array", `[${first},\n${second},`, "malformed-json", 1],
  ["an array cut after an inner one", `[${first},\n{"a": [1]`, "malformed-json", 2],
  ["a cut object", `${first}\n{"a": {"b": 1}`, "malformed-json", 2],
  ["a cut string", `${first}\n{"a": "b`, "malformed-json", 2],
  ["a missing comma", `${first}\n{"a": 1\n"b": 2}`, "malformed-json", 3],
  ["half a character", `${first}\n{"a": "\\ud800"}`, "malformed-json", 2],
  ["a value that is no object", `[${first},\n7]`, "malformed-json", 2],
  ["a null record", `${first}\nnull\n${first}`, "malformed-json", 2],
  ["a repeated key", `${first}\n{"a": 1, "a": 2}`, "duplicate-key", 2],
  ["a key in two cases", `${first}\n{"a": 1, "A": 2}`, "duplicate-key", 2],
  ["a repeated nested key", `${first}\n\n{"a": [{"b": 1, "b": 2}]}`, "duplicate-key", 3],
])("%s is refused at its line", async (_, content, code, line) => {
  expect(await refusal(read({ "a.json": content }))).toMatchObject({ code, line });
});

const value = async (json: string[], type?: string) => {
  const { schema, rows } = await read(
    { "a.jsonl": json.map((text) => `{"v":${text}}\n`).join("") },
    { types: type && `v:${type}` },
  );
  return [schema.slice(2), ...rows.flat()];
};

describe("declared types", () => {
  test.each([
    [
      "string",
      ['""', "null", '"null"', "12", '{"a":12345678901234567890.5}'],
      ["", null, "null", "12", '{"a":12345678901234567890.5}'],
    ],
    [
      "long",
      ['"12"', "12.0", "1e3", "-9223372036854775808", '""'],
      ["12", "12", "1000", "-9223372036854775808", null],
    ],
    [
      "decimal(38,10)",
      ["1234567890123456789012345.0123456789", "0.1"],
      ["1234567890123456789012345.0123456789", "0.1000000000"],
    ],
    [
      "double",
      ["NaN", "-Infinity", "0.30000000000000004", "1.2345678901234567e-5"],
      ["nan", "-inf", "0.30000000000000004", "1.2345678901234568e-05"],
    ],
    [
      "array<array<date>>",
      ['[["2026-03-14", "25/04/2026"], null, []]', "null"],
      ["[[2026-03-14, 2026-04-25], NULL, []]", null],
    ],
    [
      "struct<Zip:string,n:int>",
      ['{"zip":"00731"}', '{"n":1}', "{}", "null"],
      ["{'Zip': 00731, 'n': NULL}", "{'Zip': NULL, 'n': 1}", "{'Zip': NULL, 'n': NULL}", null],
    ],
    [
      "map<int,struct<a:decimal(20,0)>>",
      ['{"1":{"a":99999999999999999999},"2":null}', "{}", "null"],
      ["{1={'a': 99999999999999999999}, 2=NULL}", "{}", null],
    ],
    ["map<string,int>", ['{"a":1,"A":2}'], ["{a=1, A=2}"]],
    [
      "variant",
      ['{"a":[1,"x"]}', "9223372036854775807", "null"],
      ["{'a': [1, x]}", "9223372036854775807", null],
    ],
  ])("%s", async (type, json, expected) => {
    expect((await value(json, type)).slice(1)).toEqual(expected);
  });

  test.each([
    ["int", "1.7", /Column v on line 2 of a.jsonl holds "1.7"/],
    ["long", "1.00000000000000000001", /rounded/],
    ["double", "1e999", /out of range/],
    ["struct<a:array<int>>", '{"a":[1,2.5]}', /Column v.a on line 2 .* "2.5"/],
    ["struct<a:int>", "[1]", /not an object/],
    ["array<int>", "1", /not an array/],
    ["map<int,int>", '{"1":1,"01":2}', /same key twice/],
    ["variant", '[{"a":{"b":1,"b":2}}]', /same key twice/],
    ["variant", "[123456789012345678901234567890]", /lose digits/],
  ])("%s refuses %s", async (type, json, message) => {
    expect((await refusal(value(["null", json], type))).message).toMatch(message);
  });

  test("a decimal comma applies to strings, and leaves JSON's own numbers alone", async () => {
    const files = { "a.json": '[{"v":1.234},{"v":"1.234"},{"v":"1,5"}]' };
    const { rows } = await read(files, { types: "v:double", options: { decimalSeparator: "," } });
    expect(rows.flat()).toEqual(["1.234", "1234.0", "1.5"]);
  });

  test("a key that a declared struct lacks becomes a field", async () => {
    expect(await value(['{"b":true,"a":1}'], "struct<a:int>")).toEqual([
      "struct<a:integer,b:boolean>",
      "{'a': 1, 'b': true}",
    ]);
  });
});

describe("other keys", () => {
  test.each([
    [['"12"'], ["string", "12"]],
    [
      ["1", "2.5"],
      ["double", "1.0", "2.5"],
    ],
    [
      ["1", '"x"', "[1]"],
      ["string", "1", "x", "[1]"],
    ],
    [["123456789012345678901"], ["decimal(38,0)", "123456789012345678901"]],
    [['"2026-03-14"'], ["date", "2026-03-14"]],
    [["{}"], ["string", "{}"]],
    [["[]"], ["array<string>", "[]"]],
    [
      ['[{"a":1},{"b/~\\"":[true]}]'],
      [
        'array<struct<a:long,`b/~"`:array<boolean>>>',
        `[{'a': 1, 'b/~"': NULL}, {'a': NULL, 'b/~"': [true]}]`,
      ],
    ],
    [
      ['{"0":"x\\": 12345678901234567890123", "*":12345678901234567890123}'],
      [
        "struct<`0`:string,`*`:decimal(38,0)>",
        `{'0': 'x": 12345678901234567890123', '*': 12345678901234567890123}`,
      ],
    ],
  ])("%j", async (json, expected) => {
    expect(await value(json)).toEqual(expected);
  });

  test("a key counts however late it first appears", async () => {
    const { schema, rows } = await read({
      "a.jsonl": `${'{"a":{"b":1}}\n'.repeat(50_000)}{"a":{"c":2},"late":true}`,
    });
    expect([schema, rows.at(-1)]).toEqual([
      "a:struct<b:long,c:long>, late:boolean",
      ["{'b': NULL, 'c': 2}", "true"],
    ]);
  });

  test("nesting is read up to its limit", async () => {
    const nested = (depth: number) => `${'{"a":'.repeat(depth)}1${"}".repeat(depth)}`;
    expect((await value([nested(20)]))[1]).toBe(`${"{'a': ".repeat(20)}1${"}".repeat(20)}`);
    expect((await refusal(value([nested(40)]))).code).toBe("nested-too-deep");
  });
});

test("empty files and arrays have no rows", async () => {
  expect(await read({ "a.json": "[]", "b.json": "" }, { types: "id:long" })).toEqual({
    schema: "id:long",
    rows: [],
  });
});

describe("inline rows", () => {
  const inline = async (rows: InlineRow[], types?: string) =>
    contentOf(await openRows(session, { kind: "rows", rows }, struct(types)));

  test("are typed as JSON is", async () => {
    const rows = [
      { ID: 9223372036854775807n, at: "2026-03-14", note: "it's\n\0" },
      { id: "2", ratio: Number.NaN, tags: ["a"] },
    ];
    expect(await inline(rows, "id:long")).toEqual({
      schema: "id:long, at:date, note:string, ratio:double, tags:array<string>",
      rows: [
        ["9223372036854775807", "2026-03-14", "it's\n\0", null, null],
        ["2", null, null, "nan", "[a]"],
      ],
    });
    expect(await inline([], "id:long")).toEqual({ schema: "id:long", rows: [] });
  });

  test("keep a number's spelling in a string column", async () => {
    const number = new LosslessNumber("1.10") as never;
    expect((await inline([{ a: number, b: number }], "a:string")).rows).toEqual([["1.10", "1.1"]]);
  });

  test("name the row that does not fit", async () => {
    expect((await refusal(inline([{ id: 1 }, { id: 1.5 }], "id:int"))).message).toMatch(
      /Column id in inline row 2 holds "1.5"/,
    );
  });
});
