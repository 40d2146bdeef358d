// Which rows are bad, for each kind of source. Actions are prepared and never committed.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { projectState } from "../../../src/delta/table-state.js";
import { openDuckDbEngine } from "../../../src/engine/duckdb/duckdb-engine.js";
import type { Engine } from "../../../src/engine/engine.js";
import { prepareAction } from "../../../src/operations/rows/prepare-action.js";
import { findSourceFiles } from "../../../src/operations/source-files/find.js";
import { parquet } from "../../engine/sources/parquet-support.js";
import { store, struct } from "../../engine/sources/support.js";
import { define } from "../../engine/write/tables.js";
import { temporaryFolder, writeFiles } from "../../support/folders.js";
import { parseRow } from "../../support/project.js";

let engine: Engine;
beforeAll(async () => {
  engine = await openDuckDbEngine({ store, parameters: {} });
});
afterAll(() => engine.close());

const APPEND = { mode: "append", extraColumns: "error", missingColumns: "fill", byPosition: false };

async function filesOf(files, options = {}) {
  const root = typeof files === "string" ? files : writeFiles(temporaryFolder(), files);
  return { kind: "files", files: await findSourceFiles(store, { root }), options };
}

async function screen(input, columns, { table = {}, action = {}, setsAside = true, ...source } = {}) {
  const prepared = await prepareAction(engine, {
    action: { ...APPEND, ...action },
    target: projectState(join(temporaryFolder(), "t"), define(columns, table), undefined),
    source: { ...source, input: await input },
    parameters: {},
    setsAside,
  });
  try {
    const bad = [];
    for await (const lines of prepared.badRows?.bad.jsonLines() ?? []) bad.push(...lines.map(parseRow));
    const good = (await prepared.operation.sample(100)).map(({ after }) => after);
    return {
      good,
      ids: good.map(({ id }) => Number(id)).sort((left, right) => left - right),
      loaded: prepared.operation.rows.inserted,
      bad,
      found: bad.map(({ line, code, record }) => [line, code, record]),
      rowsRead: prepared.badRows?.rowsRead,
    };
  } finally {
    await prepared.close();
  }
}

const csv = (text, options?) => filesOf({ "a.csv": text }, options);
const jsonl = (text) => filesOf({ "a.jsonl": text });
const ID_QTY = "id:long, qty:int";

describe("CSV", () => {
  test("ragged rows and misfits have their file, line and raw text", async () => {
    const { ids, bad, rowsRead } = await screen(
      filesOf({
        "a.csv": 'id,qty,note\r\n1,5,"two\r\nlines"\r\n\r\n2,x,b\r\n3,6\r\n4,7,d,e\r\n5,8,e',
        "sub/b.csv.gz": gzipSync("Export\n\nid,qty,note\n6,1,f\n7,1.5,g\n"),
      }),
      `${ID_QTY}, note:string`,
    );
    expect(ids).toEqual([1, 5, 6]);
    expect(rowsRead).toBe(7);
    expect(bad.map(Object.values)).toEqual([
      [
        "a.csv",
        5,
        "2,x,b",
        "value-does-not-fit",
        'Column qty holds "x", which does not fit the type integer.',
      ],
      ["a.csv", 6, "3,6", "malformed-csv", "The row has 2 values, but the header names 3 columns."],
      ["a.csv", 7, "4,7,d,e", "malformed-csv", "The row has 4 values, but the header names 3 columns."],
      ["sub/b.csv.gz", 5, "7,1.5,g", "value-does-not-fit", expect.stringContaining('"1.5"')],
    ]);
  });

  test("a row with several faults is one bad row", async () => {
    const { found } = await screen(csv("id,qty\nx,y\n2,2\n"), ID_QTY);
    expect(found).toEqual([[2, "value-does-not-fit", "x,y"]]);
  });

  test("text after a closing quote spoils only its own line", async () => {
    const { ids, found } = await screen(csv('id,v\n1,"a"b\n2,"c"\n'), "id:long, v:string");
    expect({ ids, found }).toEqual({ ids: [2], found: [[2, "malformed-csv", '1,"a"b']] });
  });

  test.each([
    ["a quote that is never closed", 'id,v\n1,"a\n2,b\n3,c\n'],
    ["a quote that a later row closes", 'id,v\n1,"a\n2,b\n3,"c"\n'],
    ["a stray quote in a value of two lines", 'id,v\n1,"a "b" c\n2,d"\n'],
  ])("%s leaves the rows in doubt, and is refused", async (_, text) => {
    await expect(screen(csv(text), "id:long, v:string")).rejects.toMatchObject({
      code: "malformed-csv",
      position: { line: 2 },
    });
  });

  test("a value that an option would settle is refused", async () => {
    const text = "id,day\n1\n2,junk\n3,01/02/2026\n";
    await expect(screen(csv(text), "id:long, day:date")).rejects.toMatchObject({
      code: "ambiguous-date",
      position: { line: 4 },
    });
    expect((await screen(csv(text, { dateOrder: "dmy" }), "id:long, day:date")).ids).toEqual([3]);
  });

  test("a wide file, whose columns are typed in groups", async () => {
    const names = Array.from({ length: 40 }, (_, index) => `c${index}`);
    const row = (id, at?) => [id, ...names.map((_, index) => (index === at ? "x" : index))].join();
    const { ids, bad } = await screen(
      filesOf({
        "a.csv": [["id", ...names], row(1), row(2, 7)].join("\n"),
        "b.csv": [["id", ...names], row(3, 39), row(4)].join("\n"),
      }),
      ["id", ...names].map((name) => `${name}:int`).join(),
    );
    expect(ids).toEqual([1, 4]);
    expect(bad.map(({ file, line, reason }) => [file, line, reason.split(" ")[1]])).toEqual([
      ["a.csv", 3, "c7"],
      ["b.csv", 2, "c39"],
    ]);
  });

  test("lines stay right in a file that DuckDB reads in several blocks", async () => {
    const lines = Array.from({ length: 130_000 }, (_, id) => `${id},${id % 43_210 === 5 ? "x" : 1}`);
    const { found, loaded } = await screen(
      filesOf({ "a.csv": `id,qty\n${lines.join("\n")}`, "b.csv": "id,qty\n1,y" }),
      ID_QTY,
    );
    const ids = [5, 43_215, 86_425, 129_635];
    expect(found.map(([line, , record]) => [line, record])).toEqual([
      ...ids.map((id) => [id + 2, `${id},x`]),
      [2, "1,y"],
    ]);
    expect(loaded).toBe(130_000 - 4);
  });

  test("by position", async () => {
    const { ids, found } = await screen(csv("a,b\n1,2\n2\n3,x\n"), `${ID_QTY}, more:long`, {
      action: { byPosition: true },
    });
    expect({ ids, lines: found.map(([line]) => line) }).toEqual({ ids: [1], lines: [3, 4] });
  });
});

describe("JSON", () => {
  test("broken lines of every kind", async () => {
    const broken = [
      '{"id":2,"qty":',
      '{"id":3,"qty":"a',
      "not json",
      "42",
      '{"id":4,"qty":tru}',
      '{"id":5}}',
    ];
    const text = ['{"id":1}', ...broken, "", '{"id":6,"qty":"x"}', '{"id":7,"id":8}', '{"id":9}'].join(
      "\r\n",
    );
    const { ids, found, rowsRead } = await screen(jsonl(text), ID_QTY);
    expect(ids).toEqual([1, 9]);
    expect(found).toEqual([
      ...broken.map((record, index) => [index + 2, "malformed-json", record]),
      [9, "value-does-not-fit", '{"id":6,"qty":"x"}'],
      [10, "duplicate-key", '{"id":7,"id":8}'],
    ]);
    expect(rowsRead).toBe(10);
  });

  test("a file whose only line is cut short", async () => {
    const { ids, found } = await screen(jsonl('{"id":1,'), ID_QTY);
    expect({ ids, found }).toEqual({ ids: [], found: [[1, "malformed-json", '{"id":1,']] });
  });

  test("an array keeps its other records, since its brackets tell where each ends", async () => {
    const text = '[\n  {"id": 1},\n  {"id": 2,\n   "qty": oops},\n  {"id": 3, "qty": "x"}\n]';
    const { ids, found } = await screen(filesOf({ "a.json": text }), ID_QTY);
    expect(ids).toEqual([1]);
    expect(found).toEqual([
      [3, "malformed-json", '{"id": 2,\n   "qty": oops}'],
      [5, "value-does-not-fit", '{"id": 3, "qty": "x"}'],
    ]);
  });

  test.each([
    ["an array that is cut short", '[\n{"id":1},\n{"id":2}\n'],
    ["a record of several lines that is cut short", '{"id":1}\n{"id":2,"parts":[\n  {"id":3}\n'],
    ["a wrapper that is cut short", '{"data":[\n{"id":1}\n'],
    ["no JSON at all", "<html>\n<body>Not found</body>\n"],
  ])("%s is refused", async (_, text) => {
    await expect(screen(filesOf({ "a.json": text }), ID_QTY)).rejects.toMatchObject({
      code: "malformed-json",
    });
  });

  test("faults inside nested values", async () => {
    const rows = [
      { id: 1, s: { n: 1 }, l: [1], m: { 1: 2 } },
      { id: 2, s: { n: "x" } },
      { id: 3, s: 5 },
      { id: 4, l: [1, "x"] },
      { id: 5, m: { x: 1 } },
      { id: 6, m: { 1: 1, "01": 2 } },
    ];
    const { good, bad } = await screen(
      jsonl(rows.map((row) => JSON.stringify(row)).join("\n")),
      "id:long, s:struct<n:int>, l:array<int>, m:map<int,int>",
    );
    expect(good).toHaveLength(1);
    expect(bad.map(({ line, reason }) => [line, reason.split(" ")[1]])).toEqual([
      [2, "s.n"],
      [3, "s"],
      [4, "l"],
      [5, "m"],
      [6, "m"],
    ]);
  });
});

describe("other sources", () => {
  test("Parquet rows have their number and their stored values", async () => {
    const root = await parquet({
      "a.parquet":
        "* FROM (VALUES (1, 5, '2026-01-01'), (2, 5000000000, NULL), (3, 1, 'never')) t(id, qty, day)",
      "b.parquet": "* FROM (VALUES (4, 1.5, '14 March 2026'), (5, 2.0, '14 March 2026')) t(id, qty, day)",
    });
    const { ids, bad } = await screen(filesOf(root), `${ID_QTY}, day:date`);
    expect(ids).toEqual([1, 5]);
    expect(bad.map(({ file, line, code, record }) => [file, line, code, JSON.parse(record)])).toEqual([
      ["a.parquet", 2, "value-does-not-fit", { id: 2, qty: 5_000_000_000, day: null }],
      ["a.parquet", 3, "value-does-not-fit", { id: 3, qty: 1, day: "never" }],
      ["b.parquet", 1, "value-does-not-fit", { id: 4, qty: 1.5, day: "14 March 2026" }],
    ]);
  });

  test("a member of an archive is named after it", async () => {
    const root = writeFiles(temporaryFolder(), { "in/a.csv": "id,qty\n1,x\n" });
    execFileSync("tar", ["cf", "all.tar", "in/a.csv"], { cwd: root });
    const { bad } = await screen(filesOf(join(root, "all.tar")), ID_QTY);
    expect(bad).toMatchObject([{ file: "all.tar!in/a.csv", line: 2 }]);
  });

  test("folder values, metadata and every kind of column pass through", async () => {
    const files = {
      "day=2026-01-01/a.jsonl": '{"id":1,"kept":{"a":[1]},"row_id":"r"}\n{"id":"x"}\n',
      "day=2026-01-02/b.csv": 'id,kept,row_id\n2,"{}",s\n3\n',
    };
    const identity = {
      "delta.identity.start": 1,
      "delta.identity.step": 1,
      "delta.identity.allowExplicitInsert": false,
    };
    const { good, found } = await screen(
      filesOf(files),
      "id:long, kept:variant, row_id:string, day:date, file:string, n:long",
      {
        table: { partitionBy: ["day"], rules: { n: identity } },
        metadata: { file: "file" },
      },
    );
    expect(good.sort((left, right) => left.id - right.id)).toMatchObject([
      { id: 1, kept: { a: [1] }, row_id: "r", day: "2026-01-01", file: "day=2026-01-01/a.jsonl" },
      { id: 2, kept: {}, row_id: "s", day: "2026-01-02", file: "day=2026-01-02/b.csv" },
    ]);
    expect(found.map(([line, , record]) => [line, record])).toEqual([
      [2, '{"id":"x"}'],
      [3, "3"],
    ]);
  });

  test("inline rows", async () => {
    const { ids, bad } = await screen({ kind: "rows", rows: [{ id: 1 }, { id: 2, qty: "x" }] }, ID_QTY);
    expect(ids).toEqual([1]);
    expect(bad).toMatchObject([{ file: null, line: null, record: '{"id":2,"qty":"x"}' }]);
  });

  test("a query's result, and the files that it reads", async () => {
    const inputs = { f: { input: await csv("id,qty\n1,1\n2\n3,x\n4,3\n"), types: struct("qty:long") } };
    const sql = "SELECT id, qty * 1000000000 AS qty FROM f";
    const { ids, found, rowsRead } = await screen({ kind: "sql", sql, inputs }, ID_QTY);
    expect({ ids, rowsRead }).toEqual({ ids: [1], rowsRead: 4 });
    expect(found).toEqual([
      [3, "malformed-csv", "2"],
      [4, "value-does-not-fit", "3,x"],
      [null, "value-does-not-fit", '{"id":4,"qty":3000000000}'],
    ]);
  });
});

describe("rules", () => {
  test("the table's rules give the messages of a plain load", async () => {
    const table = {
      properties: {
        "delta.constraints.small": "twice < 100",
        "deltaform.check.odd": '{"expect":"id % 2 = 1"}',
        "deltaform.check.never": '{"expect":"false","severity":"warn"}',
      },
      rules: {
        twice: { "delta.generationExpression": "qty * 2" },
        code: { __CHAR_VARCHAR_TYPE_STRING: "varchar(2)" },
      },
    };
    const { ids, bad } = await screen(
      csv("id,qty,code\n1,1,a\n,1,a\n3,60,a\n4,1,a\n5,1,abc\n7,2000000000,a\n"),
      "id:long NOT NULL, qty:int, code:string, twice:int",
      { table },
    );
    expect(ids).toEqual([1]);
    expect(bad.map(({ code, reason }) => `${code}: ${reason}`)).toEqual([
      "not-null-violated: A row with id = null has no value for id, which is NOT NULL.",
      "constraint-violated: A row with twice = 120, id = 3 breaks constraint small (twice < 100).",
      "check-failed: A row with id = 4 fails check odd (id % 2 = 1).",
      'value-too-long: Column code is varchar(2), and cannot hold "abc".',
      "arithmetic-overflow: A value is out of range in qty * 2.",
    ]);
  });

  test.each([
    ["CAST(v AS INT)", "x", "invalid-cast"],
    ["CAST(10 / CAST(v AS INT) AS INT)", "0", "division-by-zero"],
    ["coalesce(CAST(v AS INT), 0)", "x", "invalid-cast"],
    ["if(CAST(v AS INT) IS NULL, 0, 1)", "x", "invalid-cast"],
    ["CAST(v AS INT) + 2147483000", "1000", "arithmetic-overflow"],
    ["element_at(array(1, 2), CAST(v AS INT))", "3", "invalid-index"],
  ])("derive: %s", async (qty, value, code) => {
    const source = { derive: { qty }, types: struct("v:string") };
    const { ids, found } = await screen(csv(`id,v\n1,1\n2,${value}\n`), ID_QTY, source);
    expect({ ids, found }).toEqual({ ids: [1], found: [[3, code, `2,${value}`]] });
  });

  test("a row that `where` filters out is not bad, unless `where` needs the bad value", async () => {
    const { ids, found, rowsRead } = await screen(
      csv("id,qty\n1,1\n-2,x\nx,3\n4,x\n-5,\n"),
      "id:long, qty:int NOT NULL",
      {
        where: "id > 0",
      },
    );
    expect({ ids, rowsRead, lines: found.map(([line]) => line) }).toEqual({
      ids: [1],
      rowsRead: 5,
      lines: [4, 5],
    });
  });
});

describe("without badRows", () => {
  const failure = (input, columns) => screen(input, columns, { setsAside: false }).catch((error) => error);

  test("the first error counts them all, and lists ten", async () => {
    const rows = ["1,1", "2", ",3", ...Array.from({ length: 11 }, (_, index) => `${index},x${index}`)];
    const error = await failure(csv(`id,qty\n${rows.join("\n")}\n`), "id:long NOT NULL, qty:int");
    expect(error).toMatchObject({ code: "malformed-csv", position: { line: 3 } });
    const [, summary, ...listed] = error.message.split("\n");
    expect(summary).toBe(
      "13 of the source's 14 rows are bad (value-does-not-fit: 11, malformed-csv: 1, not-null-violated: 1). The first 10:",
    );
    expect(listed).toHaveLength(10);
    expect(listed[1]).toBe("  a.csv:4: A row with id = null has no value for id, which is NOT NULL.");
    expect(listed[9]).toBe('  a.csv:12: Column qty holds "x7", which does not fit the type integer.');
  });

  test("a lone bad row, or one before an unclosed quote, keeps its plain message", async () => {
    expect((await failure(csv("id,qty\n1,x\n2,2\n"), ID_QTY)).message).not.toContain("\n");
    expect((await failure(csv('id,qty\n1\n2\n3,3\n4,"4\n'), ID_QTY)).message).not.toContain("\n");
  });
});
