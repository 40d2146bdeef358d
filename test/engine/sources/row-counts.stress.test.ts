// Every record of a text file is loaded, or named by an error or a warning.
import { createHash } from "node:crypto";
import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Session } from "../../../src/engine/duckdb/session.js";
import { columns, job, localProject, table } from "../../support/project.js";
import { sliceOf, sweepSize } from "../../support/sweep.js";
import { read, refusal } from "./support.js";
import { readWarned } from "./warnings.js";

const types = "id:string, text:string";
const MB = 1_000_000;

/** RFC 4180, with any line end. It shares no code with the reader. */
function parseCsv(csv: string) {
  const rows: string[][] = [];
  for (let at = 0, row = []; at < csv.length; at++) {
    let end = at;
    if (csv[at] === '"') {
      do end = csv.indexOf('"', end + 1) + 1;
      while (csv[end] === '"');
      row.push(csv.slice(at + 1, end - 1).replaceAll('""', '"'));
    } else {
      while (end < csv.length && csv[end] !== "," && csv[end] !== "\r" && csv[end] !== "\n") end++;
      row.push(csv.slice(at, end));
    }
    at = csv.startsWith("\r\n", end) ? end + 1 : end;
    if (csv[end] === ",") continue;
    rows.push(row);
    row = [];
  }
  return rows;
}

const digest = (rows: unknown[][]) => ({
  rows: rows.length,
  hash: rows.reduce((hash, row) => hash.update(`${row.join("\0")}\0`), createHash("md5")).digest("hex"),
});

/** Makes DuckDB's reader lose the rows that meet a condition, in as many statements as `times`. */
function loseRows(reader: RegExp, condition: string, times = Infinity) {
  const lost = { statements: 0 };
  for (const method of ["run", "all"] as const) {
    const original = Session.prototype[method];
    const spy = vi.spyOn(Session.prototype, method).mockImplementation(function (sql, values) {
      if (!reader.test(sql) || lost.statements >= times) return original.call(this, sql, values);
      lost.statements++;
      return original.call(this, sql.replace(reader, `(FROM $& WHERE NOT (${condition}))`), values);
    });
    onTestFinished(() => spy.mockRestore());
  }
  return lost;
}
const CSV_READER = /read_csv\(.*?hive_partitioning = false\)/s;
const JSON_READER = /read_json_objects\(.*?hive_partitioning = false.*?\)/s;

describe("rows around the sizes of the readers' buffers", () => {
  const VALUES = {
    bare: (length: number) => "x".repeat(length),
    quoted: (length: number) => `"${'a,""b'.padEnd(length, "x")}"`,
    "quoted lines": (length: number, end: string) => `"${"".padEnd(length, `7,${"y".repeat(60)}${end}`)}z"`,
  };
  // Our own chunk, a DuckDB thread's share, and DuckDB's buffer; then its longest line and the share again.
  const cases = fc.sample(
    fc.record({
      boundary: fc.constantFrom(512 * 1024, 8 * MB, 24 * MB, 32 * MB),
      offset: fc.oneof(fc.integer({ min: -3, max: 3 }), fc.integer({ min: -MB / 2, max: 0 })),
      length: fc.constantFrom(1, 512 * 1024, 2 * MB, 8 * MB, 10 * MB),
      extra: fc.integer({ min: 0, max: 12 }),
      value: fc.constantFrom(...Object.keys(VALUES)),
      end: fc.constantFrom("\n", "\r\n", "\r"),
      after: fc.constantFrom("nothing", "a line end", "a row"),
    }),
    { seed: 15, numRuns: 60 },
  );
  const lost = {
    boundary: 24 * MB,
    offset: -MB,
    length: 10 * MB,
    extra: 0,
    value: "bare",
    end: "\n",
    after: "a line end",
  };

  test.each([lost, ...sliceOf(cases, 2, "csv")])(
    "CSV %j",
    async ({ boundary, offset, length, extra, value, end, after }) => {
      const filler = `0,${"f".repeat(998 - end.length)}${end}`;
      const header = `id,text${end}`;
      const room = boundary + offset - header.length;
      const count = Math.max(0, Math.floor(room / 1000) - 1);
      const start = `${header}${filler.repeat(count)}${"1,g".padEnd(room - count * 1000 - end.length, "g")}${end}`;
      const ending = { nothing: "", "a line end": end, "a row": `${end}3,last${end}` }[after];
      const csv = `${start}2,${VALUES[value](Math.max(1, length - 8 + extra), end)}${ending}`;
      expect(digest((await read({ "a.csv": csv }, { types })).rows)).toEqual(digest(parseCsv(csv).slice(1)));
    },
  );

  const jsonCases = [MB, 16 * 1024 * 1024 - 40, 17 * MB, 34 * MB].flatMap((length) =>
    ["lines", "an array"].flatMap((layout) => [0, 1, 2].map((place) => ({ length, layout, place }))),
  );
  test.each(sliceOf(jsonCases, 1, "json"))("JSON %j", async ({ length, layout, place }) => {
    const rows = ["a", "b", "c"].map((id, index) => [id, '}\\"{'.padEnd(index === place ? length : 9, "x")]);
    const records = rows.map(([id, text]) => JSON.stringify({ id, text }));
    const json = layout === "lines" ? records.join("\n") : `[${records}]`;
    expect(digest((await read({ "a.json": json }, { types })).rows)).toEqual(digest(rows));
  });

  test("short awkward rows, wherever a chunk ends among them", async () => {
    const rows = '1,"a""\r\n"""\r\n2,5" disk\r\n"3","é,"\r\n';
    for (let shift = 0; shift < rows.length; shift += sweepSize({ slice: 7, full: 1 })) {
      const csv = `id,text\r\n0,${"x".repeat(512 * 1024 - 14 - shift)}\r\n${rows}`;
      expect(digest((await read({ "a.csv": csv }, { types })).rows)).toEqual(digest(parseCsv(csv).slice(1)));
    }
  });
});

describe("a reader that drops a row and raises nothing", () => {
  test.each([
    ["a.csv", "id,text\n1,a\n2,b\n", CSV_READER, "f0 = '2'"],
    ["a.json", '{"id":"1","text":"a"}\n{"id":"2","text":"b"}', JSON_READER, "contains(json, '2')"],
  ])("is caught in %s", async (name, content, reader, condition) => {
    loseRows(reader, condition);
    expect(await refusal(read({ [name]: content }, { types }))).toMatchObject({
      code: "rows-unaccounted",
      message: expect.stringContaining(`${name} holds 2 rows, but the reader gave 1`),
    });
  });

  test("is caught while it streams, so sync deletes nothing", async () => {
    const csv = (last: string) =>
      `id,text\n${Array.from({ length: 90 }, (_, id) => `${id},${"x".repeat(100_000)}\n`).join("")}99,${last}\n`;
    const project = localProject()
      .declare(
        table("t", { columns: columns({ id: "long", text: "string" }) }),
        job("load", { target: "t", mode: "sync", sync: { keys: ["id"] }, source: { path: "a.csv" } }),
      )
      .write({ "a.csv": csv("old") });
    await project.settle();
    const lost = loseRows(CSV_READER, "f0 = '99'", 1);
    const [step] = await project.write({ "a.csv": csv("new") }).settle();
    expect([lost.statements, step.rows]).toMatchObject([1, { inserted: 0, updated: 1, deleted: 0 }]);
  });
});

test.each([
  ["a.csv", "id,text\n1,a\n\0\0\0\0"],
  ["a.csv", "id,text\n1,cut sho\0\0\0"],
  ["a.csv", `text\na\n${"\0".repeat(100_000)}`],
  ["a.csv", Buffer.from("\ufefftext\na\n\0", "utf16le")],
  ["a.csv", "\0".repeat(100)],
  ["a.json", '{"id":1}\n\0\0'],
])("a tail of NUL bytes is refused: %s, case %#", async (name, content) => {
  expect(await refusal(read({ [name]: content }, { types }))).toMatchObject({
    code: "corrupt-file",
    message: expect.stringContaining("NUL"),
  });
});

test.each(
  sliceOf(
    [
      ["a.csv", "id,text\n1,a\n2,", "x", ""],
      ["a.csv", 'id,text\n1,a\n2,"', "x\n", '"'],
      ["a.json", '{"id":1}\n\n{"text":"', "\\n", '"}'],
      ["a.json", '{"id":1}\n\n{"text":[', "1,", "1]}"],
    ],
    1,
    "long",
  ),
)("a record of 70 MB is refused at its line: %s %j", async (name, start, middle, end) => {
  const content = start + middle.repeat((70 * MB) / middle.length) + end;
  expect(await refusal(read({ [name]: content }))).toMatchObject({ code: "record-too-long", line: 3 });
});

describe("skipped rows", () => {
  test.each([
    ["n\n1\n\n3\n", {}, 2, "1 row"],
    ['n\r\n1\r\n""\r\n\r\n3\r\n', {}, 2, "2 rows"],
    ["a,b\n1,2\n,\n\n3,4\n", {}, 2, "1 row"],
    ["a,b\n1,2\n,\n\n3,4\n", { comment: "#" }, 2, "1 row"],
    ["\n1\n", { header: false }, 1, "1 row"],
  ])("of empty values draw a warning: %j %j", async (csv, options, count, words) => {
    const { rows, warnings } = await readWarned({ "a.csv": csv }, { options });
    expect(rows).toHaveLength(count);
    expect(warnings).toMatchObject([{ code: "empty-rows-skipped", message: expect.stringContaining(words) }]);
  });

  test("that cannot be data draw none", async () => {
    const { rows, warnings } = await readWarned({ "a.csv": 'a,b\n\nab,c\n"a","b"\n  \nx,y\n\n' });
    expect([rows.join(" "), warnings]).toEqual(["ab,c x,y", []]);
  });
});

test.each([
  [{ "a.csv": "1,ann,2026-01-01\n2,bob,2026-01-02\n" }],
  [{ "a.csv": "ann;-1,5\nbob;2\n" }],
  [{ "a.csv": "ann,Oslo\nbob,Rome\ncy,Oslo\n" }],
  [{ "a.csv": "ann,Oslo\nbob,Rome\n", "b.csv": "cy,Oslo\ndi,Bern\n" }],
])("a header that looks like data draws a warning, which `header` settles: %j", async (files) => {
  expect((await readWarned(files)).warnings).toMatchObject([{ code: "header-looks-like-data", line: 1 }]);
  expect((await readWarned(files, { options: { header: true } })).warnings).toEqual([]);
  const { rows, warnings } = await readWarned(files, { options: { header: false } });
  expect([rows.length, warnings]).toEqual([Object.values(files).join("").split("\n").length - 1, []]);
});
