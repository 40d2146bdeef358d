// The matrix of docs/reference/parquet-types.md. pyarrow writes every file here. Where a case names another writer, it
// only imitates that writer's physical and logical types; sources.test.ts has files that Spark itself wrote.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "lossless-json";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { openSparkEngine } from "../../src/engine/spark/spark-engine.js";
import { findSourceFiles } from "../../src/operations/source-files/find.js";
import { load } from "../engine/sources/parquet-support.js";
import { refusal, store, struct } from "../engine/sources/support.js";
import { temporaryFolder } from "../support/folders.js";
import { job, localProject, table } from "../support/project.js";
import { deltaRs, spark } from "./support/peers.js";
import { sparkRemote } from "./support/spark-connect.js";

/** Each value is Python for the arguments of `write`: a column `v`, or a table, and options of write_table. */
async function write(files: Record<string, string>, root = temporaryFolder()) {
  await deltaRs.python(
    `
    import pyarrow as pa, pyarrow.parquet as pq, uuid, json
    from decimal import Decimal as D
    def write(path, data, metadata=None, **options):
        table = data if isinstance(data, pa.Table) else pa.table({"v": data})
        pq.write_table(table.replace_schema_metadata(metadata), path, **options)
    def one(value, type):
        return pa.array([value, None], type)
    for name, arguments in args["files"].items():
        path = args["root"] + "/" + name
        eval("write(path, " + arguments + ")", {**globals(), **locals()})`,
    { files, root },
  );
  return root;
}

const TARGETS = {
  boolean: "boolean",
  byte: "byte",
  short: "short",
  integer: "integer",
  long: "long",
  float: "float",
  double: "double",
  decimal: "decimal(38,9)",
  string: "string",
  binary: "binary",
  date: "date",
  timestamp: "timestamp",
  timestamp_ntz: "timestamp_ntz",
  variant: "variant",
  array: "array<long>",
  map: "map<string,long>",
  struct: "struct<n:long>",
};

/** A whole number fits `narrowest` and the types after it. */
function whole(digits: string, narrowest: string, floating = ["float", "double"]) {
  const exact = ["byte", "short", "integer", "long", "decimal"];
  const types = [...exact.slice(exact.indexOf(narrowest)), ...floating, "variant"];
  return { ...Object.fromEntries(types.map((type) => [type, digits])), string: `"${digits}"` };
}
const fraction = (digits: string, text = digits) => ({
  float: digits,
  double: digits,
  decimal: digits,
  variant: digits,
  string: `"${text}"`,
});
const text = (value: string) => ({
  string: `"${value}"`,
  variant: `"${value}"`,
  binary: `"${Buffer.from(value).toString("base64")}"`,
});
const moment = (micros: string, variantZone = "") => ({
  timestamp: `"2026-01-01T10:00:00.${micros.padEnd(6, "0")}Z"`,
  timestamp_ntz: `"2026-01-01T10:00:00.${micros.padEnd(6, "0")}"`,
  string: `"2026-01-01 10:00:00.${micros}"`,
  variant: `"2026-01-01 10:00:00.${micros}${variantZone}"`,
});
const midnight = {
  date: '"2026-01-01"',
  timestamp: '"2026-01-01T00:00:00.000000Z"',
  timestamp_ntz: '"2026-01-01T00:00:00.000000"',
};
const bytes = { binary: '"aGk="', string: '"hi"', variant: '"hi"' };
const NANOSECONDS = { string: '"2026-01-01 10:00:00.123456789"' };
const INT96 = "use_deprecated_int96_timestamps=True, store_schema=False";

/** The name, the file, the type of a column that takes its type from the file, and the JSON of each type that holds the value. */
const MATRIX: [string, string, string | undefined, Record<string, string>][] = [
  [
    "BOOLEAN",
    "one(True, pa.bool_())",
    "boolean",
    { ...whole("1", "byte"), boolean: "true", string: '"true"', variant: "true" },
  ],
  ["INT(8)", "one(1, pa.int8())", "byte", { ...whole("1", "byte"), boolean: "true" }],
  ["INT(16)", "one(-32768, pa.int16())", "short", whole("-32768", "short")],
  ["INT32", "one(2**31 - 1, pa.int32())", "integer", whole("2147483647", "integer", ["double"])],
  ["INT64", "one(-2**63 + 1, pa.int64())", "long", whole("-9223372036854775807", "long", [])],
  ["UINT(8)", "one(255, pa.uint8())", "short", whole("255", "short")],
  ["UINT(16)", "one(65535, pa.uint16())", "integer", whole("65535", "integer")],
  ["UINT(32)", "one(2**32 - 1, pa.uint32())", "long", whole("4294967295", "long", ["double"])],
  ["UINT(64)", "one(2**64 - 1, pa.uint64())", "decimal(20,0)", whole("18446744073709551615", "decimal", [])],
  ["FLOAT16", "one(1.5, pa.float32()).cast(pa.float16())", "float", fraction("1.5")],
  ["FLOAT", "one(-0.25, pa.float32())", "float", fraction("-0.25")],
  [
    "DOUBLE, as pandas has integers with nulls",
    "one(7.0, pa.float64())",
    "double",
    { ...whole("7", "byte"), string: '"7.0"' },
  ],
  [
    "DECIMAL in INT32, as Spark",
    "one(D('1.50'), pa.decimal128(9, 2)), store_decimal_as_integer=True",
    "decimal(9,2)",
    fraction("1.5", "1.50"),
  ],
  [
    "DECIMAL in INT64, as Spark",
    "one(D('-2.25'), pa.decimal128(18, 2)), store_decimal_as_integer=True",
    "decimal(18,2)",
    fraction("-2.25"),
  ],
  [
    "DECIMAL(38,0), as Snowflake's NUMBER",
    "one(D(300), pa.decimal128(38, 0))",
    "decimal(38,0)",
    whole("300", "short"),
  ],
  [
    "DECIMAL(38,9), as BigQuery's NUMERIC",
    "one(D('1.5'), pa.decimal128(38, 9))",
    "decimal(38,9)",
    fraction("1.5", "1.500000000"),
  ],
  [
    "DECIMAL(76,38), as BigQuery's BIGNUMERIC",
    "one(D('-1.5'), pa.decimal256(76, 38))",
    undefined,
    { float: "-1.5", double: "-1.5", decimal: "-1.5", string: `"-1.5${"0".repeat(37)}"` },
  ],
  ["STRING", "one('é x', pa.string())", "string", text("é x")],
  [
    "STRING of a number, large as in Polars",
    "one('300', pa.large_string())",
    "string",
    { ...whole("300", "short"), ...text("300") },
  ],
  [
    "STRING of a date, from a pandas category",
    "one('2026-01-01', pa.string()).dictionary_encode()",
    "string",
    { ...text("2026-01-01"), ...midnight },
  ],
  [
    "STRING of JSON, as Snowflake's ARRAY",
    "one('[1]', pa.string())",
    "string",
    { ...text("[1]"), array: "[1]" },
  ],
  [
    "JSON, as BigQuery",
    `one('{"n":1}', pa.json_())`,
    "string",
    {
      ...text('{"n":1}'),
      string: String.raw`"{\"n\":1}"`,
      variant: '{"n":1}',
      map: '{"n":1}',
      struct: '{"n":1}',
    },
  ],
  ["UUID", "one(uuid.UUID(int=1).bytes, pa.uuid())", "string", text("00000000-0000-0000-0000-000000000001")],
  ["BYTE_ARRAY", "one(b'hi', pa.binary())", "binary", bytes],
  ["FIXED_LEN_BYTE_ARRAY", "one(b'hi', pa.binary(2))", "binary", bytes],
  [
    "GeoParquet",
    `one(b'\\x01\\xff', pa.binary()), {"geo": json.dumps({"version": "1.0.0", "primary_column": "v", "columns": {"v": {"encoding": "WKB", "geometry_types": []}}})}`,
    "binary",
    { binary: '"Af8="', variant: String.raw`"\\x01\\xFF"` },
  ],
  [
    "DATE",
    "one(20454, pa.date32())",
    "date",
    { ...midnight, string: '"2026-01-01"', variant: '"2026-01-01"' },
  ],
  ["TIME(MILLIS)", "one(3723500, pa.time32('ms'))", "string", text("01:02:03.5")],
  ["TIME(MICROS)", "one(3723000001, pa.time64('us'))", "string", text("01:02:03.000001")],
  ["TIME(NANOS), as Polars", "one(3723000000001, pa.time64('ns'))", "string", text("01:02:03.000000001")],
  [
    "TIMESTAMP(MILLIS), as Snowflake",
    "one(1767261600123, pa.timestamp('ms'))",
    "timestamp_ntz",
    moment("123"),
  ],
  [
    "TIMESTAMP(MICROS) at midnight",
    "one(1767225600000000, pa.timestamp('us'))",
    "timestamp_ntz",
    { ...midnight, string: '"2026-01-01 00:00:00"', variant: '"2026-01-01 00:00:00"' },
  ],
  [
    "TIMESTAMP(MICROS) in UTC, as BigQuery",
    "one(1767261600123456, pa.timestamp('us', 'Asia/Tokyo'))",
    "timestamp",
    moment("123456", "+00"),
  ],
  [
    "TIMESTAMP(NANOS) of whole microseconds, as pandas",
    "one(1767261600123456000, pa.timestamp('ns'))",
    "timestamp_ntz",
    moment("123456"),
  ],
  ["TIMESTAMP(NANOS)", "one(1767261600123456789, pa.timestamp('ns'))", undefined, NANOSECONDS],
  ["TIMESTAMP(NANOS) in UTC", "one(1767261600123456789, pa.timestamp('ns', 'UTC'))", undefined, NANOSECONDS],
  [
    "INT96, as Athena and Hive",
    `one(1767261600123, pa.timestamp('ms')), ${INT96}`,
    "timestamp",
    moment("123", "+00"),
  ],
  ["a duration, as pandas and Polars", "one(90, pa.duration('s'))", undefined, {}],
  [
    "the null type, as pandas has a column of None",
    "pa.nulls(2)",
    "string",
    Object.fromEntries(Object.keys(TARGETS).map((type) => [type, "null"])),
  ],
  [
    "LIST",
    "one([1, None], pa.list_(pa.uint8()))",
    "array<short>",
    { array: "[1,null]", variant: "[1,null]" },
  ],
  [
    "LIST with older names",
    "one([1], pa.list_(pa.float64())), use_compliant_nested_type=False",
    "array<double>",
    { array: "[1]", variant: "[1]" },
  ],
  ["LIST of fractions", "one([1.5], pa.large_list(pa.float64()))", "array<double>", { variant: "[1.5]" }],
  [
    "LIST that is always empty",
    "one([], pa.list_(pa.null()))",
    "array<string>",
    { array: "[]", variant: "[]" },
  ],
  ["LIST of durations", "one([1], pa.list_(pa.duration('ms')))", undefined, {}],
  [
    "MAP",
    "one([('n', 1)], pa.map_(pa.string(), pa.int32()))",
    "map<string,integer>",
    { map: '{"n":1}', variant: '[{"key":"n","value":1}]' },
  ],
  [
    "a group",
    "one({'n': '1'}, pa.struct([('n', pa.string())]))",
    "struct<n:string>",
    { struct: '{"n":1}', variant: '{"n":"1"}' },
  ],
];

/** A decimal comes as text with all its places, and a whole double with one. */
const json = (value: unknown, type: string) =>
  type.includes("decimal") && value !== null
    ? String(value).replace(/\.?0+$/, "")
    : stringify(value)?.replace(/^(\[?-?\d+)\.0(\]?)$/, "$1$2");

test.each(MATRIX)("%s", async (_, file, ownType, holders) => {
  const root = await write({ "a.parquet": file });
  const outcome = (columns?: string) =>
    load(root, columns).then(
      ({ values, schema }) =>
        columns
          ? values
              .map((value) => json(value, columns))
              .sort()
              .join(" ")
          : schema,
      (error) => (/^Column v\b.*a\.parquet/.test(error.message) ? "refused" : error.message),
    );
  const [found, expected] = [{ own: await outcome() }, { own: ownType ? `v:${ownType}` : "refused" }];
  for (const [name, type] of Object.entries(TARGETS)) {
    found[name] = await outcome(`v:${type}`);
    expected[name] = name in holders ? [holders[name], "null"].sort().join(" ") : "refused";
  }
  expect(found).toEqual(expected);
});

test("delta-rs reads from the table what pyarrow reads from the file", async () => {
  const project = localProject();
  const inside = `pa.struct([("t", pa.timestamp("ns", "UTC")), ("d", pa.decimal128(20, 4)), ("u", pa.uint32())])`;
  const value = `{"t": -1000, "d": D("-0.0001"), "u": 2**32 - 1}`;
  await write(
    {
      "a.parquet": `pa.table({"l": [[[${value}, None], []]], "m": [[("k", ${value})]]}, pa.schema([("l", pa.list_(pa.list_(${inside}))), ("m", pa.map_(pa.string(), ${inside}))]))`,
    },
    project.folder,
  );
  await project
    .declare(table("t"), job("load", { target: "t", source: { path: "a.parquet" }, mode: "append" }))
    .settle();
  const isSame = await deltaRs.python(
    `
    import pyarrow.parquet, deltalake
    written = deltalake.DeltaTable(args[0]).to_pyarrow_table()
    result = pyarrow.parquet.read_table(args[1]).cast(written.schema).to_pylist() == written.to_pylist()`,
    [project.location("t"), join(project.folder, "a.parquet")],
  );
  expect(isSame).toBe(true);
});

test("every digit of a wide decimal is kept, and the advice for it works", async () => {
  const digits = ["9".repeat(38), "-256", "0", "12345678901234567890"].map(
    (part, index) => `${part}.${(index < 1 ? "9" : "0").repeat(38)}`,
  );
  digits.push(`-0.${"0".repeat(37)}1`);
  const root = await write({
    "all.parquet": `pa.array([D(x) for x in ${JSON.stringify(digits)}], pa.decimal256(76, 38))`,
    "fits.parquet": "pa.array([[D('-12345678901234567890.123456789')]], pa.list_(pa.decimal256(76, 38)))",
  });
  const [all, fits] = [join(root, "all.parquet"), join(root, "fits.parquet")];
  expect((await refusal(load(all))).fix).toMatch(
    /decimal\(38,9\) in source.types. The type string keeps them all/,
  );
  expect((await load(all, undefined, { types: "v:string" })).values.sort()).toEqual(digits.sort());
  expect((await refusal(load(all, "v:decimal(38,9)"))).code).toBe("value-does-not-fit");
  expect(stringify((await load(fits, undefined, { types: "v:array<decimal(38,9)>" })).values)).toContain(
    "-12345678901234567890.123456789",
  );
});

test("INT96 loses its nanoseconds with a warning, which the advice ends, and no zone moves it", async () => {
  const root = await write({
    "a.parquet": `pa.array([[1767261600123456789]], pa.list_(pa.timestamp('ns'))), ${INT96}`,
    "b.parquet": `pa.array([[253402300799999999]], pa.list_(pa.timestamp('us'))), ${INT96}`,
  });
  const values = [["2026-01-01T10:00:00.123456Z"], ["9999-12-31T23:59:59.999999Z"]];
  const cut = await load(root, undefined, { options: { timeZone: "Europe/Oslo" } });
  expect(cut.values.sort()).toEqual(values);
  expect(cut.warnings).toMatchObject([{ code: "nanoseconds-cut", file: join(root, "a.parquet") }]);
  expect((await load(root, undefined, { options: { timestampPrecision: "truncate" } })).warnings).toEqual([]);
  expect((await load(join(root, "b.parquet"))).warnings).toEqual([]);
});

describe("page checksums", () => {
  const LONG = "x".repeat(3000);
  test.each([
    "use_dictionary=False",
    "use_dictionary=True",
    "use_dictionary=False, data_page_version='2.0', data_page_size=100, write_batch_size=10, row_group_size=150",
  ])("are verified in the columns that the job uses, with %s", async (options) => {
    const columns = `pa.table({"s": ["${LONG}"] * 400, "v": [0x1122334455660000 + n for n in range(400)]})`;
    const root = await write({
      "a.parquet": `${columns}, compression='none', write_page_checksum=True, ${options}`,
    });
    expect((await load(root)).rows).toHaveLength(100);
    const path = join(root, "a.parquet");
    const file = readFileSync(path);
    file[file.indexOf(Buffer.from("8d01665544332211", "hex"))] ^= 1;
    writeFileSync(path, file);
    expect(await refusal(load(root))).toMatchObject({
      code: "corrupt-file",
      file: path,
      message: expect.stringContaining("a page of column v does not match its checksum"),
    });
    expect((await load(root, "s:string", { extraColumns: "ignore" })).rows).toHaveLength(100);
  });
});

test("a decimal in the BYTE_STREAM_SPLIT encoding loads beside one that is plain, also through a query", async () => {
  const columns = `pa.table({"id": [1], "v": pa.array([D("1.5")], pa.decimal128(9, 2))})`;
  const root = await write({
    "a.parquet": columns,
    "b.parquet": `${columns}, use_dictionary=False, use_byte_stream_split=True`,
  });
  for (const keys of [{}, { sql: "SELECT v FROM f" }, { sql: "SELECT * FROM f" }]) {
    expect((await load(root, undefined, keys)).values.map(Number)).toEqual([1.5, 1.5]);
  }
  expect((await load(root, "id:long", { extraColumns: "ignore" })).rows).toHaveLength(2);
  expect((await load(root, undefined, { sql: "SELECT id FROM f" })).rows).toHaveLength(2);
});

test("a column that is all null in the first file takes the next file's text", async () => {
  const project = localProject().declare(
    table("t"),
    job("load", { target: "t", source: { path: "*.parquet" }, mode: "append" }),
  );
  await write(
    { "a.parquet": `pa.table({"id": [1], "s": pa.nulls(1), "l": pa.array([[]], pa.list_(pa.null()))})` },
    project.folder,
  );
  await project.settle();
  await write({ "b.parquet": `pa.table({"id": [2], "s": ["x"], "l": [["y"]]})` }, project.folder);
  await project.settle();
  expect(await deltaRs.query(project.location("t"), "SELECT * FROM t ORDER BY id")).toEqual([
    { id: 1, s: null, l: [] },
    { id: 2, s: "x", l: ["y"] },
  ]);
});

describe("on Spark", () => {
  beforeAll(async () => void vi.stubEnv("SPARK_REMOTE", await sparkRemote()));

  /** A second column of this many random bytes makes a file too large to send. */
  const padded = (column: string) =>
    `pa.table({"v": ${column}, "pad": [__import__("os").urandom(33 * 2**20)]})`;

  async function read(root: string, source = {}) {
    const engine = openSparkEngine({ store, parameters: {} });
    onTestFinished(() => engine.close());
    const { options = {}, types, ...rest } = source;
    const warnings = [];
    const relation = await engine.open({
      input: { kind: "files", files: await findSourceFiles(store, { root }), options },
      types: struct(types),
      onWarning: ({ code }) => warnings.push(code),
      ...rest,
    });
    const values = [];
    for await (const lines of relation.jsonLines({ columns: ["v"] }))
      values.push(...lines.map((line) => JSON.parse(line).v));
    return { values, warnings };
  }

  test.each([
    [
      "pa.array([1767261600000], pa.timestamp('ms'))",
      { types: "v:timestamp", options: { timeZone: "Europe/Oslo" } },
      "2026-01-01T09:00:00.000000Z",
      /timeZone for column v in a.parquet/,
    ],
    [
      "pa.array([1767261600123456789], pa.timestamp('ns'))",
      { options: { timestampPrecision: "truncate" } },
      "2026-01-01T10:00:00.123456",
      /column v in a.parquet, which is in nanoseconds/,
    ],
    ["pa.array([1500], pa.time32('ms'))", {}, "00:00:01.5", /column v in a.parquet, a time of day/],
    ["pa.array([90000], pa.duration('ms'))", { types: "v:double" }, 90, /column v in a.parquet, a duration/],
    [
      "pa.array([D('1.5')], pa.decimal256(76, 38))",
      { types: "v:double" },
      1.5,
      /column v in a.parquet, a decimal of 76 digits/,
    ],
  ])(
    "%s is read here while it is small, and refused by name when it is large",
    async (column, source, value, message) => {
      expect((await read(await write({ "a.parquet": column }), source)).values).toEqual([value]);
      expect(await refusal(read(await write({ "a.parquet": padded(column) }), source))).toMatchObject({
        code: "unsupported-on-spark",
        message: expect.stringMatching(message),
      });
    },
  );

  test("a column that the job does not use does not block it", async () => {
    const uses = ([name]) => name === "v";
    const large = `pa.table({"v": [1], "d": pa.array([1], pa.duration("s")), "pad": [__import__("os").urandom(33 * 2**20)]})`;
    const small = `pa.table({"v": [1], "at": pa.array([1], pa.timestamp("ns")), "t": pa.array([1], pa.time32("ms"))})`;
    for (const columns of [large, small])
      expect((await read(await write({ "a.parquet": columns }), { uses })).values).toEqual([1]);
  });

  test("the null type is not taken for an integer", async () => {
    const project = localProject().declare(
      table("t"),
      job("load", { target: "t", source: { path: "a.parquet" }, mode: "append" }),
    );
    await write({ "a.parquet": `pa.table({"id": [1], "s": pa.nulls(1)})` }, project.folder);
    await project.settle({ engine: "spark" });
    expect((await project.snapshot("t")).schema.fields.map(({ type }) => type.kind)).toEqual([
      "long",
      "string",
    ]);
    expect(await project.rows("t")).toEqual([{ id: 1, s: null }]);
  });

  test("INT96 is cut with a warning", async () => {
    const root = await write({
      "a.parquet": `pa.array([1767261600123456789], pa.timestamp('ns')), ${INT96}`,
    });
    expect(await read(root)).toEqual({
      values: ["2026-01-01T10:00:00.123456Z"],
      warnings: ["nanoseconds-cut"],
    });
  });

  test("page checksums are verified", async () => {
    const root = await write({
      "a.parquet":
        "pa.array([0x11223344], pa.int32()), compression='none', use_dictionary=False, write_page_checksum=True, write_statistics=False",
    });
    expect((await read(root)).values).toEqual([0x11223344]);
    const file = readFileSync(join(root, "a.parquet"));
    file[file.indexOf(Buffer.from("44332211", "hex"))] ^= 1;
    writeFileSync(join(root, "a.parquet"), file);
    expect((await refusal(read(root))).message).toMatch(/a\.parquet/);
  });

  test("Spark's own intervals are refused, and not loaded as counts", async () => {
    const path = join(temporaryFolder(), "data");
    await spark.python(
      `spark.sql("SELECT 1 AS id, named_struct('n', 1, 'gap', INTERVAL '90' SECOND) AS v").write.parquet(args)`,
      path,
    );
    expect((await refusal(load(path))).message).toMatch(/Column v.gap in .* is a duration in microseconds/);
  });
});

test("a map that has a key twice is refused with its file, at any depth, and can be left out", async () => {
  const map = (entries: string) => `pa.array([[${entries}], None], pa.map_(pa.string(), pa.int32()))`;
  const file = (entries: string) =>
    `pa.table({"id": [1, 2], "v": ${map(entries)}, "s": pa.StructArray.from_arrays([${map(entries)}], ["m"])})`;
  const root = await write({
    "a.parquet": file('("k", 1), ("K", 2)'),
    "b.parquet": file('("k", 1), ("k", 2)'),
  });
  const keys = { extraColumns: "ignore" };
  for (const types of ["v:map<string,int>", "v:map<string,string>", "s:struct<m:map<string,long>>"]) {
    expect(await refusal(load(root, types, keys))).toMatchObject({
      code: "value-does-not-fit",
      message: expect.stringMatching(/Column (v|s\.m) in .*b.parquet holds a map with the keys \[k, k\]/),
    });
  }
  expect((await load(root, "id:long", keys)).rows).toHaveLength(4);
});

test("nanoseconds in a timestamp with a zone, as pandas writes them, are dropped on request", async () => {
  const root = await write({ "a.parquet": 'pa.array([-1], pa.timestamp("ns", "Europe/Oslo"))' });
  for (const keys of [
    { options: { timestampPrecision: "truncate" } },
    { derive: { v: "CAST(v AS TIMESTAMP)" } },
    { sql: "SELECT CAST(v AS TIMESTAMPTZ) AS v FROM f" },
  ]) {
    expect((await load(root, "v:timestamp", keys)).values).toEqual(["1969-12-31T23:59:59.999999Z"]);
  }
});

test("a wide decimal that the job casts to a string keeps every digit", async () => {
  const root = await write({ "a.parquet": 'pa.array([D("-1.5")], pa.decimal256(76, 2))' });
  for (const keys of [{ derive: { v: "CAST(v AS STRING)" } }, { sql: "SELECT v::VARCHAR AS v FROM f" }]) {
    expect((await load(root, "v:string", keys)).values).toEqual(["-1.50"]);
  }
});

test("NaN in a column of whole numbers loads as null in the way that its refusal names", async () => {
  const root = await write({ "a.parquet": 'pa.array([float("nan")])' });
  expect((await refusal(load(root, "v:long"))).fix).toContain("nanvl(…, NULL)");
  expect((await load(root, "v:long", { derive: { v: "nanvl(v, NULL)" } })).values).toEqual([null]);
});
