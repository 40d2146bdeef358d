// Parquet sources that DuckDB can write. test/interop/parquet-types.test.ts has the files of other writers.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  DurationNanosecond,
  DurationSecond,
  Field,
  Int64,
  RecordBatchStreamWriter,
  Schema,
  Table,
} from "apache-arrow";
import { describe, expect, test } from "vitest";
import { readFooter } from "../../../src/operations/convert/read-footer.js";
import { temporaryFolder, writeFiles } from "../../support/folders.js";
import { job, localProject, table } from "../../support/project.js";
import { load, parquet } from "./parquet-support.js";
import { refusal, store } from "./support.js";

const NANOSECONDS = "TIMESTAMP_NS '2026-12-31 23:59:59.999999789'";
const CUT = "2026-12-31T23:59:59.999999";
const OSLO = { options: { timeZone: "Europe/Oslo" } };
const IGNORE = { extraColumns: "ignore" };

const one = (value: string) => parquet({ "a.parquet": `${value} AS v` });

describe("a value means the same in CSV, JSON and Parquet", () => {
  test.each([
    ["2026-01-01 10:00:00", "TIMESTAMP", "timestamp", OSLO, "2026-01-01T09:00:00.000000Z"],
    ["2026-10-25 02:30:00", "TIMESTAMP_NS", "timestamp", OSLO, "2026-10-25T00:30:00.000000Z"],
    ["2026-01-01 10:00:00", "VARCHAR", "timestamp", OSLO, "2026-01-01T09:00:00.000000Z"],
    ["2026-01-01 10:00:00", "TIMESTAMP", undefined, OSLO, "2026-01-01T09:00:00.000000Z"],
    ["2026-01-01 10:00:00Z", "TIMESTAMPTZ", "timestamp", OSLO, "2026-01-01T10:00:00.000000Z"],
    ["2026-01-01 10:00:00", "TIMESTAMP", "timestamp_ntz", OSLO, "2026-01-01T10:00:00.000000"],
    ["2026-07-01", "DATE", "timestamp", OSLO, "2026-06-30T22:00:00.000000Z"],
    ["03/04/2026", "VARCHAR", "date", { options: { dateOrder: "dmy" } }, "2026-04-03"],
    ["1.234", "VARCHAR", "long", { options: { decimalSeparator: "," } }, 1234],
    ["1,234.5", "VARCHAR", "double", {}, 1234.5],
    ["NA", "VARCHAR", "long", { options: { nullValues: ["NA"] } }, null],
    ["aGk=", "VARCHAR", "binary", { options: { binaryFormat: "base64" } }, "aGk="],
    ["2026-12-31 23:59:59.999999789", "TIMESTAMP_NS", "string", {}, "2026-12-31 23:59:59.999999789"],
  ])("%s as %s into %s", async (text, stored, type, keys, expected) => {
    const roots = [
      await one(`CAST('${text}' AS ${stored})`),
      writeFiles(temporaryFolder(), { "a.csv": `v\n"${text}"\n` }),
      writeFiles(temporaryFolder(), { "a.json": JSON.stringify({ v: text }) }),
    ];
    for (const root of roots) {
      expect(String((await load(root, type && `v:${type}`, keys)).values)).toBe(String([expected]));
    }
  });

  test("inside structs, lists and maps too", async () => {
    const at = "TIMESTAMP '2026-01-01 10:00:00'";
    const root = await one(
      `{l: [${at}, NULL], m: MAP {'k': {t: '2026-01-01 10:00'}}, clock: ${at}, day: [TIME '01:02:03']}`,
    );
    const type =
      "v:struct<l:array<timestamp>, m:map<string,struct<t:timestamp>>, clock:timestamp_ntz, day:array<string>>";
    const shifted = "2026-01-01T09:00:00.000000Z";
    expect((await load(root, type, OSLO)).values).toEqual([
      {
        l: [shifted, null],
        m: { k: { t: shifted } },
        clock: "2026-01-01T10:00:00.000000",
        day: ["01:02:03"],
      },
    ]);
  });

  test("a time that the clocks skip is refused", async () => {
    const { message } = await refusal(
      load(await one("TIMESTAMP '2026-03-29 02:30:00'"), "v:timestamp", OSLO),
    );
    expect(message).toMatch(/Column v in .*a.parquet holds 2026-03-29 02:30:00.* skip that time/);
  });
});

describe("a refusal names the file and the column", () => {
  test.each([
    ["7.6::DOUBLE", "7.0::DOUBLE", "long", "value-does-not-fit"],
    ["'x'", "'7'", "long", "value-does-not-fit"],
    ["[{n: 300}]", "[{n: 1}]", "array<struct<n:byte>>", "value-does-not-fit"],
    ["1", "NULL::INT", "date", "incompatible-type"],
    [NANOSECONDS, "TIMESTAMP_NS '2026-01-01'", "timestamp_ntz", "lossy-value"],
  ])("%s after %s, into %s", async (bad, good, type, code) => {
    const root = await parquet({
      "a.parquet": `${good} AS v`,
      "b.parquet": `${bad} AS v`,
      "c.parquet": `${good} AS v`,
    });
    expect(await refusal(load(root, `v:${type}`))).toMatchObject({
      code,
      message: expect.stringMatching(/^Column v\b.*b\.parquet/),
    });
  });

  test("but a row that the job filters out is not judged", async () => {
    const root = await parquet({ "a.parquet": "unnest([1, 1000]) AS v, unnest(['1', 'x']) AS w" });
    expect((await load(root, "v:byte, w:long", { where: "v < 100" })).rows).toHaveLength(1);
  });

  test("an encrypted file is called that", async () => {
    const bytes = readFileSync(join(await one("1"), "a.parquet"), "latin1").replaceAll("PAR1", "PARE");
    const root = writeFiles(temporaryFolder(), { "a.parquet": Buffer.from(bytes, "latin1") });
    expect((await refusal(load(root))).code).toBe("encrypted-file");
  });
});

describe("nanoseconds", () => {
  test("both ways out that the refusal names work", async () => {
    const root = await one(`unnest([${NANOSECONDS}, TIMESTAMP_NS '1969-12-31 23:59:59.999999999'])`);
    const { fix } = await refusal(load(root));
    expect(fix).toMatch(/timestampPrecision: truncate.*type string in source.types/);
    const cut = await load(root, undefined, { options: { timestampPrecision: "truncate" } });
    expect(cut.values.sort()).toEqual(["1969-12-31T23:59:59.999999", CUT]);
    expect((await load(root, undefined, { types: "v:string" })).values).toContain(
      "2026-12-31 23:59:59.999999789",
    );
  });

  test.each([
    [{ sql: "SELECT CAST(v AS TIMESTAMP) AS v FROM f" }, "timestamp_ntz", CUT],
    [{ sql: "SELECT * REPLACE (f.v::TIMESTAMP AS v) FROM f" }, "timestamp_ntz", CUT],
    [{ sql: "SELECT v::DATE AS v FROM f" }, "date", "2026-12-31"],
    [{ sql: "SELECT v::VARCHAR AS v FROM f" }, "string", "2026-12-31 23:59:59.999999789"],
    [{ derive: { v: "CAST(v AS TIMESTAMP_NTZ)" } }, "timestamp_ntz", CUT],
    [{ derive: { v: "date_trunc('second', v)" } }, "timestamp", "2026-12-31T23:59:59.000000Z"],
  ])("are given up by %j", async (keys, type, value) => {
    expect(await load(await one(NANOSECONDS), `v:${type}`, keys)).toMatchObject({
      values: [value],
      warnings: [],
    });
  });

  test("a cast that also cuts other uses of the column says so", async () => {
    const sql = "WITH r AS (SELECT * FROM f) SELECT v::TIMESTAMP AS v FROM r";
    expect(await load(await one(NANOSECONDS), undefined, { sql })).toMatchObject({
      values: [CUT],
      warnings: [{ code: "nanoseconds-cut" }],
    });
  });

  test.each([
    [{ sql: "SELECT v, v::DATE AS day FROM f" }],
    [{ derive: { day: "CAST(v AS DATE)" } }],
    [{ derive: { v: "coalesce(v, v)" } }],
    [{ types: "v:timestamp_ntz" }],
  ])("are still refused under %j", async (keys) => {
    expect((await refusal(load(await one(NANOSECONDS), undefined, keys))).code).toBe("lossy-value");
  });
});

describe("durations", () => {
  async function durations() {
    const root = temporaryFolder();
    for (const [name, type, count] of [
      ["a", new DurationSecond(), 90],
      ["b", new DurationNanosecond(), 90e9],
    ]) {
      const table = new Table(new Schema([new Field("id", new Int64()), new Field("v", type)]));
      const schema = Buffer.from(RecordBatchStreamWriter.writeAll(table).toUint8Array(true)).toString(
        "base64",
      );
      const own = await parquet(
        { "f.parquet": `1::BIGINT AS id, ${count}::BIGINT AS v` },
        `, KV_METADATA {'ARROW:schema': '${schema}'}`,
      );
      writeFiles(root, { [`${name}.parquet`]: readFileSync(join(own, "f.parquet")) });
    }
    return root;
  }

  test("are refused with their unit, and the advice works", async () => {
    const root = await durations();
    expect(await refusal(load(root, "id:long, v:long"))).toMatchObject({
      code: "unsupported-type",
      message: expect.stringMatching(/Column v in .*a.parquet is a duration in seconds/),
      fix: expect.stringMatching(
        /decimal\(28,9\) in source.types.*long in source.types.*extraColumns: ignore/,
      ),
    });
    expect((await load(root, "id:long, v:long", { types: "v:decimal(28,9)" })).values.map(String)).toEqual([
      "90",
      "90",
    ]);
    expect((await load(join(root, "b.parquet"), undefined, { types: "v:long" })).values.map(String)).toEqual([
      "90000000000",
    ]);
    expect((await load(root, "id:long", IGNORE)).rows).toHaveLength(2);
  });

  test("are not converted in place", async () => {
    const location = join(await durations(), "b.parquet");
    const { message } = await refusal(readFooter(store, await store.stat(location), "b.parquet"));
    expect(message).toMatch(/Column v of b.parquet is a duration in nanoseconds/);
  });

  test("counts of different units are never mixed", async () => {
    expect((await refusal(load(await durations(), undefined, { types: "v:long" }))).message).toMatch(
      /in seconds in .*a.parquet, but in nanoseconds in .*b.parquet/,
    );
  });
});

describe("only what the job uses is judged", () => {
  const awkward = () =>
    parquet({
      "n=x/a.parquet": `1 AS id, {k: 1, gap: INTERVAL 1 DAY} AS s, INTERVAL 1 DAY AS gap, ${NANOSECONDS} AS at, 1 AS mixed`,
      "n=1/b.parquet": "2 AS id, {k: 1, gap: 'x'} AS s, INTERVAL 2 DAY AS gap, [1] AS mixed",
    });
  const MERGE = {
    mode: "merge",
    on: { keys: ["id"] },
    sourceAlias: "src",
    targetAlias: "t",
    whenMatched: [],
    whenNotMatched: [],
    whenNotMatchedBySource: [],
  };

  test.each([
    ["id:int", IGNORE],
    ["id:int, s:struct<k:int>", IGNORE],
    ["other:int", { ...IGNORE, byPosition: true }],
    ["id:int", { ...IGNORE, mode: "sync", keys: ["id"] }],
    ["id:int, gap:int", { ...IGNORE, derive: { gap: "id" } }],
    [
      "id:int, gap:int",
      { ...IGNORE, ...MERGE, whenNotMatched: [{ action: "insert", set: { id: "src.id" } }] },
    ],
    ["id:int", { sql: "SELECT id FROM f" }],
    ["id:int", { sql: 'SELECT * EXCLUDE (s, gap, "at", mixed, n) FROM f' }],
    ["id:int", { ...IGNORE, sql: "SELECT * EXCLUDE (s, mixed), INTERVAL 1 DAY AS later FROM f" }],
  ])("into %s with %j", async (columns, keys) => {
    expect(
      (await load(await awkward(), columns, keys)).rows.map((row) => String(Object.values(row)[0])).sort(),
    ).toEqual(["1", "2"]);
  });

  test.each([
    [{ where: "gap IS NOT NULL" }],
    [{ derive: { id: "CASE WHEN gap IS NULL THEN 0 ELSE id END" } }],
    [{ ...MERGE, rowPolicy: { upsertIf: "src.gap IS NOT NULL" } }],
    [{ sql: "SELECT id FROM f WHERE gap IS NOT NULL" }],
    [{ sql: 'SELECT count(*)::INT AS id FROM (SELECT DISTINCT * EXCLUDE (s, mixed, "at") FROM f)' }],
  ])("a column that %j reads is judged, and never taken for null", async (keys) => {
    expect((await refusal(load(await awkward(), "id:int", { ...IGNORE, ...keys }))).message).toMatch(
      /Column gap in .*parquet is of the type INTERVAL/,
    );
  });

  test("a geometry is its Well-Known Binary", async () => {
    expect(await load(await one("'POINT (1 2)'::GEOMETRY"))).toMatchObject({
      schema: "v:binary",
      values: [Buffer.from("0101000000000000000000f03f0000000000000040", "hex").toString("base64")],
    });
  });
});

describe("the declared type settles each file by itself", () => {
  test("whatever the other files hold", async () => {
    const root = await parquet({
      "a.parquet": "1::BIGINT AS v",
      "b.parquet": "0.5::DECIMAL(2,1) AS v",
      "c.parquet": "'x' AS v",
    });
    writeFiles(root, { "d.csv": "v\n007\n" });
    expect((await refusal(load(root))).fix).toMatch(/source.types/);
    for (const loaded of [await load(root, "v:string"), await load(root, undefined, { types: "v:string" })]) {
      expect(loaded.values.sort()).toEqual(["0.5", "007", "1", "x"]);
    }
  });

  test("a column without values has no say in the type", async () => {
    const root = await parquet({ "a.parquet": "NULL::DOUBLE AS v", "b.parquet": "DATE '2026-01-01' AS v" });
    expect((await load(root)).schema).toBe("v:date");
    expect((await load(join(root, "a.parquet"), "v:struct<n:int>")).values).toEqual([null]);
  });

  test("a new column that has no type yet is a string, with a warning whose advice works", async () => {
    const root = await one("1");
    const derive = { s: "NULL", l: "array()" };
    expect(await load(root, undefined, { derive })).toMatchObject({
      schema: "v:integer, s:string, l:array<string>",
      warnings: [{ code: "all-null-column" }, { code: "all-null-column" }],
    });
    const declared = await load(root, "s:date, l:array<int>", { derive, mergeSchema: true });
    expect(declared).toMatchObject({ schema: "s:date, l:array<integer>, v:integer", warnings: [] });
  });
});

test("text for a binary column is stored as its bytes, with a warning", async () => {
  expect(await load(await one("'hi'"), "v:binary")).toMatchObject({
    values: ["aGk="],
    warnings: [{ code: "text-stored-as-bytes" }],
  });
});

describe("advice works when it is followed", () => {
  const append = (source: object, keys = {}) => job("load", { target: "t", mode: "append", source, ...keys });

  test("for a table that takes its columns from the job", async () => {
    const project = localProject().write({
      "a.parquet": readFileSync(
        join(
          await parquet({ "a.parquet": `${NANOSECONDS} AS v, INTERVAL 1 DAY AS gap, 1 AS n` }),
          "a.parquet",
        ),
      ),
    });
    const derive = { gap: "NULL", v: "CAST(v AS TIMESTAMP_NTZ)" };
    await project.declare(table("t"), append({ path: "a.parquet", derive, types: { n: "string" } })).settle();
    expect(await project.rows("t")).toEqual([{ v: CUT, gap: null, n: "1" }]);
  });

  test.each([
    [
      "unknown-time-zone",
      /timeZone to a name such as Europe\/Berlin/,
      "TIMESTAMP '2026-01-01'",
      "v:timestamp",
      { options: { timeZone: "Oslo" } },
      { options: { timeZone: "Europe/Berlin" } },
    ],
    [
      "incompatible-type",
      /source.derive/,
      "1767261600",
      "v:timestamp",
      {},
      { derive: { v: "CAST(v AS TIMESTAMP)" } },
    ],
    ["value-does-not-fit", /round\(…, 0\)/, "7.6::DOUBLE", "v:long", {}, { derive: { v: "round(v, 0)" } }],
    [
      "value-does-not-fit",
      /CAST\(… AS DATE\)/,
      NANOSECONDS.replace("789", ""),
      "v:date",
      {},
      { derive: { v: "CAST(v AS DATE)" } },
    ],
    [
      "value-does-not-fit",
      /"NA" to source.options.nullValues/,
      "'NA'",
      "v:long",
      {},
      { options: { nullValues: ["NA"] } },
    ],
    [
      "ambiguous-date",
      /source.options.dateOrder/,
      "'03/04/2026'",
      "v:date",
      {},
      { options: { dateOrder: "mdy" } },
    ],
    [
      "ambiguous-number",
      /source.options.decimalSeparator/,
      "'1,234'",
      "v:double",
      {},
      { options: { decimalSeparator: "." } },
    ],
    [
      "unsupported-type",
      /Cast it to a string/,
      "1",
      "v:string",
      { sql: "SELECT to_days(v) AS v FROM f" },
      { sql: "SELECT to_days(v)::VARCHAR AS v FROM f" },
    ],
    [
      "lossy-value",
      /Cast it to TIMESTAMP in a query/,
      "1",
      undefined,
      { sql: "SELECT make_timestamp_ns(v) AS v FROM f" },
      { sql: "SELECT make_timestamp_ns(v)::TIMESTAMP AS v FROM f" },
    ],
    [
      "duplicate-column",
      /Rename one with AS/,
      "1",
      undefined,
      { sql: "SELECT v, v FROM f" },
      { sql: "SELECT v, v AS w FROM f" },
    ],
  ])("%s: %s", async (code, fix, value, columns, before, after) => {
    const root = await one(value);
    expect(await refusal(load(root, columns, before))).toMatchObject({
      code,
      fix: expect.stringMatching(fix),
    });
    expect((await load(root, columns, after)).rows).toHaveLength(1);
  });

  test("corrupt-file: set source.format", async () => {
    const project = localProject().write({ "a.parquet": "n\n1\n2\n3\n4\n5\n" });
    project.declare(table("t"), append({ path: "a.parquet" }));
    expect((await project.expectRefused("corrupt-file", "t")).fix).toMatch(/Set source.format/);
    await project.declare(table("t"), append({ path: "a.parquet", format: "csv" })).settle();
  });

  test("empty-source: declare the table's columns", async () => {
    const root = writeFiles(temporaryFolder(), { "a.csv": "" });
    expect((await refusal(load(root))).fix).toMatch(/declare the table's columns/);
    expect((await load(root, "v:long")).rows).toEqual([]);
  });
});
