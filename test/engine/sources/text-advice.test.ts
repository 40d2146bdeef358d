// Each refusal or warning of the text readers whose fix names a key is followed here, and must lead to the right rows.
import { expect, test } from "vitest";
import { job, localProject, table } from "../../support/project.js";
import { read, refusal } from "./support.js";
import { readWarned } from "./warnings.js";

const latin1 = (text: string) => Buffer.from(text, "latin1");
const nested = `${"[".repeat(9)}1${"]".repeat(9)}`;
const manyKeys = JSON.stringify({
  v: Object.fromEntries(Array.from({ length: 10_001 }, (_, key) => [key, 1])),
});

// The error, the words of its fix, the file, how it is first read, what the fix says to change, and the last row.
test.each([
  ["malformed-csv", "skipFooter: 2", "a,b\n1,2\n\nOpen deals\nBy Bo\n", {}, { skipFooter: 2 }, "1,2"],
  [
    "malformed-csv",
    "skipFooter: 2",
    "a,b\n1,2\nx\ny\n",
    { options: { skipFooter: 1 } },
    { skipFooter: 2 },
    "1,2",
  ],
  ["malformed-csv", "options.delimiter", "a:b\n1:2,5\n3:4\n5:6,5;|\t\n", {}, { delimiter: ":" }, "5,6,5;|\t"],
  ["malformed-csv", "skipRows", "x,y\n1,2,3\n4,5,6\n", {}, { skipRows: 1 }, "4,5,6"],
  ["malformed-csv", "options.escape to '\\'", 'a,b\n1,"x\\"y"\n', {}, { escape: "\\" }, '1,x"y'],
  ["malformed-csv", 'options.quote to ""', 'a,b\n1,"x\n', {}, { quote: "" }, '1,"x'],
  [
    "corrupt-file",
    "the encoding",
    Buffer.from("名前,b\n1,2\n", "utf16le"),
    {},
    { encoding: "utf-16le" },
    "1,2",
  ],
  [
    "malformed-csv",
    "the encoding",
    Buffer.from("名前,b\n1,二", "utf16le"),
    {},
    { encoding: "utf-16le" },
    "1,二",
  ],
  ["duplicate-column", "header: false", "x,x\ny,z\n", {}, { header: false }, "y,z"],
  ["duplicate-column", "skipRows", "x,x\na,b\n1,2\n", {}, { skipRows: 1 }, "1,2"],
  ["totals-row", "skipFooter: 1", 'a,b\nx,1\ny,2\n"Total",3\n', {}, { skipFooter: 1 }, "y,2"],
  ["totals-row", "skipRows to 2", "Sales\n\na,b\nx,1\ny,2\nTotal,3\n", {}, { skipRows: 2 }, "Total,3"],
  [
    "value-does-not-fit",
    "skipFooter: 1",
    "v,b\n1,1\nTotal,1\n",
    { types: "v:int" },
    { skipFooter: 1 },
    "1,1",
  ],
  [
    "value-does-not-fit",
    '"n/a" to source.options.nullValues',
    "v,b\nn/a,1\n",
    { types: "v:int" },
    { nullValues: ["n/a"] },
    ",1",
  ],
  [
    "value-does-not-fit",
    "quotedNulls: true",
    'v,b\n"NA",1\n',
    { types: "v:int", options: { nullValues: ["NA"], quotedNulls: false } },
    { quotedNulls: true },
    ",1",
  ],
  [
    "value-does-not-fit",
    "binaryFormat: hex",
    "v\n\\x6869\n",
    { types: "v:binary" },
    { binaryFormat: "hex" },
    "hi",
  ],
  [
    "ambiguous-binary",
    "binaryFormat to hex",
    "v\n61626364\n",
    { types: "v:binary" },
    { binaryFormat: "hex" },
    "abcd",
  ],
  [
    "value-does-not-fit",
    "timestampPrecision: truncate",
    "v\n2026-03-14 09:30:00.1234567\n",
    { types: "v:timestamp_ntz" },
    { timestampPrecision: "truncate" },
    "2026-03-14 09:30:00.123456",
  ],
  [
    "ambiguous-number",
    "decimalSeparator",
    "v;b\n1.234;1\n",
    { types: "v:int" },
    { decimalSeparator: "," },
    "1234,1",
  ],
  ["ambiguous-date", "dateOrder", "v\n03/04/26\n", { types: "v:date" }, { dateOrder: "dmy" }, "2026-04-03"],
  [
    "unknown-encoding",
    "windows-1251",
    latin1("v\n\xcf\xf0\xe8\xe2\xe5\xf2\n"),
    {},
    { encoding: "windows-1251" },
    "Привет",
  ],
  [
    "unknown-encoding",
    "windows-1252",
    latin1("v\n\xe9\n"),
    { options: { encoding: "ansi" } },
    { encoding: "windows-1252" },
    "é",
  ],
])("%s: %s", async (code, words, content, reading, change, last) => {
  const files = { "a.csv": content };
  expect(await refusal(read(files, reading))).toMatchObject({ code, fix: expect.stringContaining(words) });
  const { rows } = await read(files, { ...reading, options: { ...reading.options, ...change } });
  expect(rows.at(-1).join()).toBe(last);
});

test.each([
  ["nested-too-deep", "a variant", { "a.json": `{"v":${nested}}` }, { types: "v:variant" }],
  ["nested-too-deep", "a string", { "a.json": `{"v":${nested}}` }, { types: "v:string" }],
  ["too-many-columns", "a map", { "a.json": manyKeys }, { types: "v:map<string,int>" }],
  ["unknown-format", "source.format", { "a.dat": "v\n1\n" }, { format: "csv" }],
  [
    "unknown-encoding",
    "windows-1251",
    { "a.json": latin1('{"v":"\xcf\xf0\xe8\xe2"}') },
    { options: { encoding: "windows-1251" } },
  ],
])("%s: %s", async (code, words, files, change) => {
  expect(await refusal(read(files))).toMatchObject({ code, fix: expect.stringContaining(words) });
  expect((await read(files, change)).rows).toEqual([[expect.any(String)]]);
});

test.each([
  ["a.json", '{"v":" n/a ","b":1}'],
  ["a.csv", "v,b\n\tn/a,1\n"],
])("the null word that is offered for padded text in %s is one that matches it", async (name, content) => {
  const [files, types] = [{ [name]: content }, "v:int"];
  const { fix } = await refusal(read(files, { types }));
  const nullValues = [JSON.parse(/add (".*") to source.options.nullValues/.exec(fix)[1])];
  expect((await read(files, { types, options: { nullValues } })).rows).toEqual([[null, "1"]]);
});

test("a row of nulls loads once it is written as the warning says", async () => {
  expect((await readWarned({ "a.csv": "n\n1\n\n" })).warnings[0]?.fix).toMatch(/NULL.*nullValues/);
  expect(await readWarned({ "a.csv": "n\n1\nNULL\n" }, { options: { nullValues: ["NULL"] } })).toMatchObject({
    rows: [["1"], [null]],
    warnings: [],
  });
});

test("an epoch time loads through source.types and source.derive", async () => {
  const declare = (keys: object) => [
    table("t", { columns: [{ name: "at", type: "timestamp" }] }),
    job("load", { target: "t", mode: "append", source: { path: "a.csv", ...keys } }),
  ];
  const project = localProject().write({ "a.csv": "at\n1773480600\n" });
  const { fix } = await project.declare(...declare({})).expectRefused("value-does-not-fit", "t");
  expect(fix).toMatch(/source.types.*source.derive/);
  await project
    .declare(...declare({ types: { at: "long" }, derive: { at: "timestamp_seconds(at)" } }))
    .settle();
  expect(new Date((await project.rows("t"))[0].at).toISOString()).toBe("2026-03-14T09:30:00.000Z");
});

test.each([
  ["extra-columns", {}],
  ["missing-columns", { extraColumns: "ignore" }],
])("%s names header: false for a file without a header", async (code, keys) => {
  const declare = (options: object) => [
    table("t", {
      columns: [
        { name: "id", type: "long" },
        { name: "name", type: "string" },
      ],
    }),
    job("load", { target: "t", mode: "append", source: { path: "a.csv", options }, ...keys }),
  ];
  const project = localProject().write({ "a.csv": "1,ann\n2,bob\n" });
  expect((await project.declare(...declare({})).expectRefused(code, "t")).fix).toContain("header: false");
  await project.declare(...declare({ header: false })).settle();
  expect((await project.rows("t")).map(({ name }) => name)).toEqual(["ann", "bob"]);
});
