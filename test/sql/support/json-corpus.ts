// Each expression of a group is tried on each of its texts, as the column `j`. On a `doubtful` text, deltaform may
// fail with unsupported-function in place of giving Spark's result.
const raw = String.raw;

const MALFORMED = [
  null,
  "",
  " ",
  "not json",
  "2026-01-31",
  "{",
  '{"a":1',
  '{"a":"it\'s',
  "{a:1}",
  '{"a":1,}',
  "[1,]",
  '{"a":01}',
  '{"a":inf}',
  '{"a" 1}',
  "[1,2",
];

const NOT_STANDARD = [
  "{'a':1}",
  '{"a":1} x',
  '{"a":1}{"a":2}',
  '{"a":"x\ty"}',
  raw`{"a":"\ud83d"}`,
  '{"a":NaN}',
  '{"a":-Infinity}',
  '{"a":"C:\\dir"}',
  '{"a":1,"b":{"c":x}}',
  '{"b":{"c":1},"a":',
  "12 Main St",
  '"a" x',
  "true story",
  "\ufeff{}",
];

const NUMBERS = [
  "0",
  "-0",
  "-0.0",
  "7",
  "-128",
  "200",
  "256",
  "1.0",
  "1.10",
  "-0.005",
  "99.995",
  "1e3",
  "1E-7",
  "12345678.9",
  "2147483648",
  "9223372036854775807",
  "9223372036854775808",
  "-9223372036854775809",
  "0.1234567890123456789012",
  "1".repeat(39),
  `0.${"0".repeat(38)}1`,
  "1e400",
];

const STRINGS = [
  '""',
  '"x"',
  '"|"',
  '"|1"',
  '"null"',
  '"7"',
  '" 7 "',
  '"1.5"',
  '"1,234.5"',
  '"true"',
  '"NaN"',
  '"-INF"',
  '"+Infinity"',
  '"inf"',
  raw`"é\u00e9\/\"\\\n\u001f\u007f"`,
  raw`"😀\ud83d\ude00"`,
  '"1.0, nan ]"',
  `"${"long ".repeat(60)}"`,
];

const MOMENTS = [
  '"2026-01-31"',
  '"2026-1"',
  '"2026-02-30"',
  '"31/01/2026"',
  '"2026-01-31T09:30:00.1234567Z"',
  '"2026-01-31 09:30:00+01:00"',
  '"2026-01-31T09:30"',
  '"1500-03-01 00:00:00"',
  '"soon"',
  '""',
  "1769851800",
  "-1.5",
  "true",
];

const OTHERS = [
  "null",
  "true",
  "false",
  "[]",
  "{}",
  '[1, 2.50, null, "😀", 1e21]',
  '{"z": 1.0, "b": {"y": [{}], "": null}, "B": 1e0}',
];

const VALUES = [...NUMBERS, ...STRINGS, ...OTHERS];
const asMember = (values: string[]) => values.map((value) => `{"a":${value}}`);
const SCALAR_TYPES = [
  "string",
  "boolean",
  "tinyint",
  "int",
  "bigint",
  "double",
  "float",
  "decimal(4,2)",
  "decimal(38,22)",
];
const MOMENT_TYPES = ["date", "timestamp", "timestamp_ntz"];

const DOCUMENTS = [
  ' {"a": [{"b": 1}, {"b": null}, {"b": "x", "c": [1.50]}], "x y": {"z.z": 2}, "A": 3} ',
  '{"a": [{"b": "😀"}, {"c": 2}], "0": 1, "*": 2}',
  '{"a": {"b": [null, [1, 2]]}}',
  '{"a": null}',
  '{"a": []}',
  '[[1], {"a": 2}, null]',
  '"text"',
  "null",
  "1.50",
];
const REPEATED = [
  '{"a": 1, "a": 2}',
  '{"a": null, "a": 2}',
  '{"a": {"c": 1}, "a": {"b": 2}}',
  '{"a": [], "a": [{"b": 1}]}',
  raw`{"x": [{"a:": 1, "\u0061:": 2}]}`,
];
const PATHS = [
  "$",
  "$.a",
  "$.A",
  "$.a.b",
  "$.a[0].b",
  "$.a[1]",
  "$.a.b[0]",
  "$[2]",
  "$[0]",
  "$.0",
  raw`$[\'x y\'][\'z.z\']`,
];
const WIDE = JSON.stringify(
  Object.fromEntries(Array.from({ length: 300 }, (_, index) => [`k${(index * 7) % 300}`, index / 4])),
);

/** Values of every type, made from a number. */
const N = "int(j)";
const TYPED = {
  decimals: `array(CAST(${N} * 0.00000001 AS decimal(12,10)), CAST(${N} / 8 AS decimal(12,10)))`,
  float: `float(${N} / 8)`,
  double: `array(${N} * 1e10, ${N} / 8, double('NaN'), double('-inf'))`,
  bytes: "binary(repeat(j || 'é\"', 30))",
  day: `date_add(DATE '2026-01-31', ${N} * 30000)`,
  time: `timestamp_micros(${N} * 1234567891L)`,
  local: `CAST(timestamp_micros(${N} * 1234500000L) AS timestamp_ntz)`,
  flag: `${N} > 0`,
};
const SINGLE = ["float", "bytes", "day", "time", "local", "flag"].map(
  (name) => `CAST(${TYPED[name]} AS variant)`,
);
const RECORD = `named_struct(${Object.entries(TYPED).map(([name, sql]) => `'${name}', ${sql}`)})`;

export const JSON_CORPUS = {
  "get_json_object of each value": {
    expressions: ["get_json_object(j, '$.a')", "get_json_object(j, '$')"],
    texts: [...asMember(VALUES), ...MALFORMED],
    doubtful: NOT_STANDARD,
  },
  "get_json_object by each path": {
    expressions: [...PATHS, "$.a[*]", "$.a[*].b", "$[*]", "$.a[*].c[0]"].map(
      (path) => `get_json_object(j, '${path}')`,
    ),
    texts: [...DOCUMENTS, ...REPEATED],
  },
  "from_json to each type": {
    expressions: [...SCALAR_TYPES, "variant", "struct<z: int, b: struct<y: string>>"].map(
      (type) => `from_json(j, 'a ${type}')`,
    ),
    texts: asMember(VALUES),
  },
  "from_json to dates and times": {
    expressions: MOMENT_TYPES.map((type) => `from_json(j, 'a ${type}')`),
    texts: asMember(MOMENTS),
    doubtful: asMember([
      '"2026-01-31 09:30:00 Europe/Paris"',
      '"123"',
      '"2026-01-31T09:30:00GMT+01:00"',
      "1769851800000000",
    ]),
  },
  "from_json to bytes": {
    expressions: ["from_json(j, 'a binary')"],
    texts: asMember(['""', '"YQ=="', '"YWJj"', "1", "null"]),
    doubtful: asMember(['"YQ"', '"YW Jj"', '"YR=="']),
  },
  "from_json of each shape": {
    expressions: [
      "a INT, b STRUCT<c: INT> NOT NULL",
      "array<struct<a: int>>",
      "map<string, string>",
      "array<string>",
    ].map((schema) => `from_json(j, '${schema}')`),
    texts: [
      ...MALFORMED,
      ' {"A": 1, "b": {"c": "x"}} ',
      '{"b": [1], "a": 2}',
      '[{"a": 1}, null, {"a": "x"}]',
      "{}",
      "[]",
      "null",
      "1",
    ],
    doubtful: [...NOT_STANDARD, ...REPEATED, '{"a": 1, "a": "x"}', '[1, {"a": 1}]'],
  },
  "from_json with items that do not fit": {
    expressions: ["from_json(j, 'a array<int>, m map<string, array<double>>, z int')"],
    texts: ['{"a": [1, null], "m": {"k|": [1.5], "": null}, "z": 1}', '{"a": {}, "m": [], "z": 1}'],
    doubtful: ['{"a": [1, "x", 2], "z": 1}', '{"m": {"k": 1, "l": []}, "z": 1}'],
  },
  "from_json that fails fast": {
    expressions: ["a int, b struct<c: int>", "array<int>"].map(
      (schema) => `from_json(j, '${schema}', map('mode', 'FAILFAST'))`,
    ),
    texts: [
      null,
      "",
      "x",
      "null",
      "[1]",
      '["x"]',
      '{"a": 1}',
      '{"a": "x"}',
      '{"b": {"c": 1.5}}',
      '{"b": {"c": x}}',
    ],
  },
  parse_json: {
    expressions: ["parse_json(j)", "try_parse_json(j)", "try_parse_json(j) IS NULL"],
    texts: [...VALUES, ...DOCUMENTS, ...REPEATED, ...MALFORMED, WIDE],
    doubtful: NOT_STANDARD,
  },
  "variant_get by each path": {
    expressions: [...PATHS, '$["*"]'].map((path) => `variant_get(parse_json(j), '${path}')`),
    texts: [null, ...DOCUMENTS],
  },
  "try_variant_get to each type": {
    expressions: [
      ...SCALAR_TYPES,
      "binary",
      "array<int>",
      "array<variant>",
      "z int, b struct<y: array<string>>",
    ].map((type) => `try_variant_get(parse_json(j), '$', '${type}')`),
    texts: VALUES,
  },
  "variant_get to dates and times": {
    expressions: MOMENT_TYPES.map((type) => `try_variant_get(parse_json(j), '$', '${type}')`),
    texts: [...MOMENTS, "1e3", "1769851800000000"],
    doubtful: ['"2026-01-31 09:30:00 Europe/Paris"', '"123"'],
  },
  "variant_get that fails": {
    expressions: ["int", "array<int>", "struct<b: int>"].map(
      (type) => `variant_get(parse_json(j), '$.a', '${type}')`,
    ),
    texts: ["{}", ...asMember(["null", "1.9", '"x"', "[1, null]", '["x"]', '{"b": "2"}', '{"b": []}'])],
  },
  "values that are not from JSON": {
    expressions: [
      `to_json(${RECORD})`,
      `to_json(array(${SINGLE}))`,
      `to_json(named_struct('a"é', j, 'b', array(j), 'c', map(1, j), 'd', NULL, 'e', map(true, struct(j))))`,
      "to_json(named_struct('a', j, 'b', struct(j)), map('ignoreNullFields', 'false'))",
      ...["string", "bigint", "timestamp", "date"].map(
        (type) => `transform(array(${SINGLE.slice(2)}), v -> try_variant_get(v, '$', '${type}'))`,
      ),
    ],
    texts: [null, "0", "1", "-12", "123"],
  },
};
