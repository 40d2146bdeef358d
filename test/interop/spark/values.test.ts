// Storing a value, and evaluating an expression, must give on Spark what they give embedded.
import { beforeAll, expect, test } from "vitest";
import { parseRemote } from "../../../src/engine/spark/connect/remote.js";
import { SparkSession } from "../../../src/engine/spark/connect/session.js";
import { SESSION_SETTINGS } from "../../../src/engine/spark/settings.js";
import { checkExpression } from "../../../src/sql/check.js";
import { losslessCast } from "../../../src/sql/duckdb/lossless.js";
import { runParameters } from "../../../src/sql/parameters.js";
import { toSpark, withParameters } from "../../../src/sql/spark/expression.js";
import { losslessInSpark } from "../../../src/sql/spark/lossless.js";
import { castToDuckDb } from "../../../src/sql/translate.js";
import { column, evaluate, translate, typeOf } from "../../sql/support/evaluate.js";
import { sparkRemote } from "../support/spark-connect.js";

const VALUES = {
  string: [
    ...[
      "7",
      " 7 ",
      "7.0",
      "7.6",
      "0.7e1",
      "1e-2",
      "00731",
      "",
      "x",
      "128",
      "9223372036854775808",
      "1e400",
      "1e-400",
      "NaN",
      "-inf",
      "yes",
      "0.1",
    ],
    ...[
      "2026",
      "2026-03-01",
      "2026-03-01 00:00:00",
      "2026-03-01T09:30:00Z",
      "2026-03-01 09:30:00+02:00",
      "2026-03-01 09:30:00.1234567",
      "2026-02-30",
    ],
  ],
  long: ["0", "1", "2", "-129", "16777217", "9007199254740993", "9223372036854775807"],
  "decimal(10,3)": ["1.000", "0.100", "1.239", "1234567.000"],
  double: [
    "1",
    "0.1",
    "7.6",
    "0.30000000000000004",
    "1e30",
    "1e300",
    "1e-300",
    "9223372036854775808",
    "NaN",
    "Infinity",
  ],
  float: ["0.1", "2147483648", "3"],
  boolean: ["true"],
  date: ["2026-03-01"],
  timestamp: ["2026-03-01 00:00:00", "2026-03-01 09:30:00"],
};
const TARGETS = [
  "byte",
  "integer",
  "long",
  "decimal(5,2)",
  "float",
  "double",
  "boolean",
  "date",
  "timestamp",
  "timestamp_ntz",
];

let session: SparkSession;
beforeAll(async () => {
  session = await SparkSession.open({ remote: parseRemote(await sparkRemote()), settings: SESSION_SETTINGS });
  return () => session.close();
});

test.each(Object.entries(VALUES))("a %s is stored, or refused, alike", async (source, texts) => {
  const from = typeOf(source);
  const conversions = TARGETS.filter((target) => target !== source).flatMap((target) =>
    [false, true].flatMap((exact) => {
      const embedded = losslessCast(from, typeOf(target), exact);
      return embedded
        ? { name: `${target}${exact ? ", exactly" : ""}`, to: typeOf(target), exact, embedded }
        : [];
    }),
  );
  // How a float prints depends on the version of Java.
  const shownAs = ({ to }) => (to.kind === "float" ? typeOf("double") : to);
  const selected = conversions.map(
    (one, index) =>
      `string(${one.to.kind === "float" ? "double" : ""}(${losslessInSpark("v", from, one.to, one.exact)})) AS c${index}`,
  );
  const values = texts.map((text) => `CAST('${text}' AS ${source})`);
  const rows = await session.query(
    `SELECT ${selected.join(", ")} FROM (SELECT explode(array(${values.join(", ")})) AS v)`,
  );

  const differences = [];
  for (const [row, value] of values.entries()) {
    for (const [index, one] of conversions.entries()) {
      const stored = castToDuckDb(one.embedded.emit("v"), one.to, shownAs(one));
      const [embedded] = await column(
        `SELECT ${castToDuckDb(stored, shownAs(one), typeOf("string"))} FROM (SELECT ${translate(value)} AS v)`,
      );
      if (embedded !== rows[row][`c${index}`])
        differences.push(`${texts[row]} as ${one.name}: ${embedded}, on Spark ${rows[row][`c${index}`]}`);
    }
  }
  expect(differences).toEqual([]);
});

const PARAMETERS = {
  ...runParameters(Date.parse("2026-06-01T12:00:00.123Z")),
  text: "it's \\ ${env:HOME} :n",
  n: -2,
  int: 1.5,
};

test("an expression means the same once it is written for Spark", async () => {
  const texts = [
    "'a' \"b\" || :text /* :n */ || r'\\d' -- :n",
    "1 - :n * :int",
    "CAST(named_struct('a', 1) AS struct<a:int>).a + (64 >> 2) + size(CAST(array(array(1)) AS array<array<int>>))",
    "concat(current_date, now(), localtimestamp(), unix_timestamp(), :run_date + INTERVAL 1 DAY)",
    "hex(X'0aff') || transform(array(1), x -> x + :n)[0] || '\\u00e9\\n''' || (DATE '2026-01-01' IS NOT NULL)",
  ].map((text) => `CAST((${text}\n) AS STRING)`);
  const written = texts.map(
    (text, index) =>
      `${toSpark(checkExpression(text, { relations: [], parameters: PARAMETERS }), PARAMETERS)} AS c${index}`,
  );
  const [row] = await session.query(`SELECT ${written.join(", ")}`);
  for (const [index, text] of texts.entries())
    expect(row[`c${index}`], text).toBe(await evaluate(text, PARAMETERS));
});

test("a query's markers become values, and nothing else does", async () => {
  const query =
    "SELECT :text AS a, ':n' AS `:n`, 1-:n AS b, CAST(named_struct('x', '1'::int) AS struct<x:int>).x AS c -- :text";
  expect(await session.query(withParameters(query, PARAMETERS))).toEqual([
    { a: PARAMETERS.text, ":n": ":n", b: 3, c: 1 },
  ]);
});
