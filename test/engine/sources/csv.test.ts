import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { CsvSplitter } from "../../../src/engine/duckdb/sources/csv/csv-records.js";
import { sweepSize } from "../../support/sweep.js";
import { read, refusal, session } from "./support.js";

const types = "id:long, name:string, amount:decimal(9,2)";
const clean = 'id,name,amount\n1,"Zoë, €",12.50\n2,Bo,3.00\n';
const rows = [
  ["1", "Zoë, €", "12.50"],
  ["2", "Bo", "3.00"],
];
const inWindows1252 = (text: string) => Buffer.from(text.replaceAll("€", "\x80"), "latin1");

const variants = Object.entries({
  clean,
  "a byte-order mark": `\ufeff${clean}`,
  "a byte-order mark before a quote": `\ufeff${clean.replace("id", '"id"')}`,
  CRLF: clean.replaceAll("\n", "\r\n"),
  CR: clean.replaceAll("\n", "\r"),
  "mixed line ends": clean.replace("50\n", "50\r\n"),
  "no last line end": clean.trim(),
  "UTF-16": Buffer.from(`\ufeff${clean}`, "utf16le"),
  "UTF-16 big-endian without a mark": Buffer.from(clean, "utf16le").swap16(),
  "Windows-1252": inWindows1252(clean),
  "semicolons and decimal commas": "id;name;amount\n1;Zoë, €;12,5\n2;Bo;3\n",
  tabs: "id\tname\tamount\n1\tZoë, €\t12.5\n2\tBo\t3\n",
  bars: "id|name|amount\n1|Zoë, €|12.5\n2|Bo|3\n",
  "spaces after separators": 'id, name, amount\n1, "Zoë, €", 12.5\n2, Bo, 3\n',
  "spaces in the header": clean.replace("id,name,amount", "id ,name , amount"),
  "empty rows": `\n${clean.replace("2,", "\n,,\n  \n2,")},\n\n`,
  "separators that end each row": clean.replaceAll("\n", ",\n"),
  "a title": `Sales, March\n\n${clean}`,
  "a title padded with separators": `Sales,,\n,,\n${clean}`,
  "export details": `Exported:,2026-03-14\nBy:,Bo\n\n${clean}`,
  "a hint for Excel": `sep=,\n${clean}`,
  "a code fence": `\`\`\`csv\n${clean}\`\`\`\n`,
});

test.each(variants)("%s gives the clean file's rows", async (_, content) => {
  expect(await read({ "a.csv": content }, { types })).toEqual({ schema: types, rows });
  expect(await read({ "a.csv": content })).toEqual({
    schema: "id:long, name:string, amount:double",
    rows: [
      ["1", "Zoë, €", "12.5"],
      ["2", "Bo", "3.0"],
    ],
  });
});

test("files may differ in order, case, dialect and columns", async () => {
  const files = {
    "a.csv": "ID,Note\n1,x\n",
    "b.csv": "amount;id\n2,5;2\n",
    "c.csv": "",
    "d.tsv": "note\tid\ny\t3\n",
  };
  expect(await read(files, { types, fileColumn: "file" })).toEqual({
    schema: "id:long, Note:string, amount:decimal(9,2), file:string",
    rows: [
      ["1", "x", null, "a.csv"],
      ["2", null, "2.50", "b.csv"],
      ["3", "y", null, "d.tsv"],
    ],
  });
});

test.each([
  ["too few values", "a,b\n1,2\n3\n", "malformed-csv", 3],
  ["too many values", 'a,b\n"x\ny",2\n3,4,5\n', "malformed-csv", 4],
  ["a value under no name", "a,b,\n1,2,\n3,4,5\n", "malformed-csv", 3],
  ["an unclosed quote", 'a,b\n1,2\n3,"4\n5,6\n', "malformed-csv", 3],
  ["an unclosed quote at the very end", 'a,b\n1,2\n3,"4', "malformed-csv", 3],
  ["an unclosed quote in the header", '"a,b\n1,2\n', "malformed-csv", 1],
  ["text after a quote", 'a,b\n1,"x"y\n', "malformed-csv", 2],
  ["a last row cut short", "a,b,c\n1,2,3\n4,5", "malformed-csv", 3],
  ["a repeated name", "a,b, A\n1,2,3\n", "duplicate-column", 1],
  ["a row wider than the header", "a,b\nx,y,z\n", "malformed-csv", 2],
])("%s is refused at its line", async (_, content, code, line) => {
  expect(await refusal(read({ "a.csv": content }))).toMatchObject({ code, line });
});

test("a row that holds column names does not make a title of the rows above it", async () => {
  const { rows } = await read({ "a.csv": "field,other\nx,y\nid,name\n" }, { types });
  expect(rows).toEqual([
    ["x", "y"],
    ["id", "name"],
  ]);
});

test("a file of one column may have commas in its values", async () => {
  expect((await read({ "a.csv": "amount\n1,5\n2,5\n" }, { types })).rows).toEqual([["1.50"], ["2.50"]]);
});

test("an empty value is null, unless it is quoted and nullValues is empty", async () => {
  const files = { "a.csv": 'a,b,c\n1,,""\n' };
  expect((await read(files)).rows).toEqual([["1", null, null]]);
  expect((await read(files, { options: { nullValues: [] } })).rows).toEqual([["1", null, ""]]);
});

test("a row of null words is still a row", async () => {
  expect((await read({ "a.csv": "a,b\nNA,NA\n" }, { options: { nullValues: ["NA"] } })).rows).toEqual([
    [null, null],
  ]);
});

test("text is kept exactly", async () => {
  const values = [" padded ", "e\u0301", "nul\0", "#1", '5" disk', "\\N"];
  const csv = `n,v\n${values.map((value) => `1,${value}\n`).join("")}`;
  expect((await read({ "a.csv": csv })).rows.map((row) => row[1])).toEqual(values);
});

test.each([
  [
    { header: false },
    "1,x\n2,y\n",
    "_c0:long, _c1:string",
    [
      ["1", "x"],
      ["2", "y"],
    ],
  ],
  [{ skipRows: 2 }, 'a "title\nx,y\na,b\n1,2\n', "a:long, b:long", [["1", "2"]]],
  [{ comment: "#" }, "# top\na,b\n#1,2\n3,no #4\n", "a:long, b:string", [["3", "no #4"]]],
  [{ escape: "\\" }, 'a,b\n1,"say \\"hi\\""\n', "a:long, b:string", [["1", 'say "hi"']]],
  [{ quote: "'" }, "a,b\n1,'x,y'\n", "a:long, b:string", [["1", "x,y"]]],
  [{ quote: "" }, 'a,b\n1,"x\n', "a:long, b:string", [["1", '"x']]],
  [{ delimiter: "||" }, "a||b\n1||x|y\n", "a:long, b:string", [["1", "x|y"]]],
  [
    { encoding: "windows-1251" },
    Buffer.from("a\n\xcf\xf0\xe8\xe2\xe5\xf2\n", "latin1"),
    "a:string",
    [["Привет"]],
  ],
  [{}, ",a\n0,x\n", "_c0:long, a:string", [["0", "x"]]],
])("options %j", async (options, content, schema, rows) => {
  expect(await read({ "a.csv": content }, { options })).toEqual({ schema, rows });
});

test("without a header, as many columns as are declared take their names", async () => {
  const { schema } = await read({ "a.csv": "1,x,2\n" }, { types, options: { header: false } });
  expect(schema).toBe(types);
});

test("a very long row is read", async () => {
  const long = "x".repeat(3_000_000);
  expect((await read({ "a.csv": `a,b\n1,${long}\n` })).rows[0]?.[1] === long).toBe(true);
});

test("an empty file has no rows of the declared columns", async () => {
  expect(await read({ "a.csv": "" }, { types })).toEqual({ schema: types, rows: [] });
  expect(await read({ "a.csv": "id\n" }, { types })).toEqual({ schema: "id:long", rows: [] });
  expect((await refusal(read({ "a.csv": "\n" }))).code).toBe("empty-source");
});

test("no table outlives its relation or a refusal", async () => {
  await read({ "a.csv": clean });
  await refusal(read({ "a.csv": "id\nx\n" }, { types }));
  expect(await session.all("SELECT table_name FROM duckdb_tables()")).toEqual([]);
});

const awkward = fc.string({
  unit: fc.constantFrom("a", "é", " ", ",", ";", '"', "\n", "\r\n", "\r", "\t"),
  minLength: 1,
});
const quoted = (value: string) => (/[",\r\n]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value);

test("awkward text survives, in a regular file and in one that needs tidying", async () => {
  const tables = fc.sample(fc.array(fc.tuple(awkward, awkward), { minLength: 1 }), { seed: 3, numRuns: 40 });
  for (const [index, table] of tables.entries()) {
    const lines = ["n,a,b", ...table.map((row) => `1,${row.map(quoted)}`)];
    const csv = (index % 2 ? "\n" : "") + lines.join(index % 4 < 2 ? "\n" : "\r\n");
    expect((await read({ "a.csv": csv }, { types: "n:int, a:string, b:string" })).rows).toEqual(
      table.map((row) => ["1", ...row]),
    );
  }
});

test("records do not depend on where chunks end", () => {
  const text = 'a,b\r\n"x""\r\ny", "z"\r\n\r\n1,';
  const split = (...chunks: string[]) => {
    const splitter = new CsvSplitter(
      { delimiter: ",", quote: '"', escape: '"', comment: "", padded: false },
      "a.csv",
      0,
    );
    return [...chunks, ""]
      .flatMap((chunk, index) => [...splitter.push(chunk, index === chunks.length)])
      .map(({ line, fields }) => [line, ...fields]);
  };
  for (let cut = 0; cut <= text.length; cut++) {
    expect(split(text.slice(0, cut), text.slice(cut))).toEqual([
      [1, "a", "b"],
      [2, 'x"\r\ny', "z"],
      [4, null],
      [5, "1", null],
    ]);
  }
});

test("a header may be wrapped with another kind of line end than the rows have", async () => {
  for (const [inner, outer] of [
    ["\n", "\r\n"],
    ["\r\n", "\n"],
    ["\r", "\n"],
  ]) {
    expect((await read({ "a.csv": `a,"b${inner}c"${outer}1,2${outer}` })).rows).toEqual([["1", "2"]]);
  }
});

test("commas in every value do not make a title of a header with semicolons", async () => {
  expect((await read({ "a.csv": "who;where\nDoe, Jo;Rome, Italy\n" })).rows).toEqual([
    ["Doe, Jo", "Rome, Italy"],
  ]);
});

test("DuckDB's reading of a messy file is the tidy copy's, or both refuse it", async () => {
  const cell = fc.constantFrom(
    "x",
    "x",
    "y z",
    "",
    " ",
    '"q"',
    '""',
    '"a,b"',
    '"a""b"',
    '"l\nm"',
    '"l\r\nm"',
    ' "s"',
    '  "s"',
    '"t" ',
    'i"n',
    '"',
    '"u"v',
  );
  const end = fc.constantFrom("\n", "\r\n", "\r", "\n\n", ",\n", "");
  const row = fc.tuple(
    fc.oneof(
      { arbitrary: fc.tuple(cell, cell), weight: 9 },
      { arbitrary: fc.array(cell, { maxLength: 3 }), weight: 1 },
    ),
    fc.option(end, { freq: 2 }),
  );
  const file = fc.tuple(fc.constantFrom("\n", "\r\n", "\r"), fc.array(row, { minLength: 1, maxLength: 3 }));
  const outcome = (csv: string, comment?: string) =>
    read(
      { "a.csv": csv },
      { types: "a:string, b:string", options: { delimiter: ",", skipRows: 0, comment } },
    ).catch((error) => error.code);
  for (const [usual, lines] of fc.sample(file, { seed: 11, numRuns: sweepSize({ slice: 60, full: 1500 }) })) {
    const csv = `a,b${usual}${lines.map(([cells, ending]) => cells.join() + (ending ?? usual)).join("")}`;
    // A comment mark forces the tidy copy.
    expect(await outcome(csv), JSON.stringify(csv)).toEqual(await outcome(csv, "#"));
  }
});

test("a row of totals is refused when it says so and adds up", async () => {
  const files = { "a.csv": "name,amount\nA,1.5\nB,2\nTotal,3.5\n,\n" };
  expect(await refusal(read(files, { types }))).toMatchObject({ code: "totals-row", line: 4 });
  expect((await read(files, { options: { comment: "Total" } })).rows).toHaveLength(2);
  expect((await read(files, { options: { skipRows: 0 } })).rows).toHaveLength(3);
  expect((await read({ "a.csv": "name,amount\nShell,1.5\nBP,2\nTotal,4\n" })).rows).toHaveLength(3);
});

describe("untidy files", () => {
  const types = "code:string, name:string, n:string";
  const rowsOf = async (text, options = {}) => (await read({ "a.csv": text }, { types, options })).rows;
  const ROWS = [
    ["a", "b", "1"],
    ["cc", "dd", "2"],
  ];

  test.each(
    Object.entries({
      "a space after each comma of the rows alone": "code,name,n\na, b, 1\ncc, dd, 2\n",
      "columns lined up with spaces": "code ,name ,n\na    ,b    ,1\ncc   ,dd   ,2\n",
      "two files joined end to end": "code,name,n\na,b,1\n\ufeffcode,name,n\ncc,dd,2\n",
      "two padded files joined end to end": "code, name, n\na, b, 1\ncode, name, n\ncc, dd, 2\n",
      "a title that is a column's name": "Name\ncode,name,n\na,b,1\ncc,dd,2\n",
      "a title as wide as the header": "Codes, all of them, today\n\ncode,name,n\na,b,1\ncc,dd,2\n",
      "a comment as wide as the header": "# Codes, all of them, today\ncode,name,n\na,b,1\ncc,dd,2\n",
    }),
  )("%s", async (_, text) => {
    expect(await rowsOf(text)).toEqual(ROWS);
  });

  test("a space that only some values have is theirs, unless trim says otherwise", async () => {
    const text = 'code,name,n\na, b,1\ncc," dd",2 \n';
    expect(await rowsOf(text)).toEqual([
      ["a", " b", "1"],
      ["cc", " dd", "2 "],
    ]);
    expect(await rowsOf(text, { trim: true })).toEqual([
      ["a", "b", "1"],
      ["cc", " dd", "2"],
    ]);
    expect(await rowsOf("code, name\na, b\n", { trim: false })).toEqual([["a", " b"]]);
  });

  test("an error below a repeated header names its own line", async () => {
    const { line } = await refusal(read({ "a.csv": "id,name\n1,a\nid,name\nx,b\n" }, { types: "id:int" }));
    expect(line).toBe(4);
  });

  test("a second quoted text in one value is refused, wherever it is", async () => {
    const sound = `code,name\n${'" ","""a"" ""b"""\n'.repeat(2)}`;
    expect((await rowsOf(sound))[1]).toEqual([" ", '"a" "b"']);
    const late = `code,name\n${"a,b\n".repeat(200_000)}a,"u" "v"\n`;
    expect(await refusal(rowsOf(late))).toMatchObject({ code: "malformed-csv", line: 200_002 });
  });
});

test("a large file may have quoted values whose lines look like rows", async () => {
  const value = `${`7,${"x".repeat(64)}\n`.repeat(3000)}8,y`;
  const { rows } = await read({ "a.csv": `id,name\n0,a\n${`1,"${value}"\n`.repeat(200)}` });
  expect(rows.map(([id, name]) => `${id}:${name.length}`)).toEqual([
    "0:1",
    ...Array(200).fill(`1:${value.length}`),
  ]);
});

test("a space after a lone CR among CRLF lines is kept", async () => {
  const { rows } = await read({ "a.csv": "a,b\r\nq,x\r z,x\r\n" }, { types: "a:string, b:string" });
  expect(rows).toEqual([
    ["q", "x"],
    [" z", "x"],
  ]);
});
