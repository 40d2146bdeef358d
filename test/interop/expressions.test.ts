import { beforeAll, describe, expect, test } from "vitest";
import { DeltaformError } from "../../src/core/errors.js";
import { type DataType, formatType } from "../../src/delta/types.js";
import { checkExpression } from "../../src/sql/check.js";
import { duckName, duckType } from "../../src/sql/duckdb-text.js";
import { COLUMNS, CORPUS, NOT_MATCHED } from "../sql/support/corpus.js";
import { column, duckdb, scopeOf, translate, typeOf } from "../sql/support/evaluate.js";
import { spark } from "./support/peers.js";

const columns = Object.entries(COLUMNS);
const scope = scopeOf(columns.map(([name, [type]]) => `${name}: ${type}`).join(", "));
const rows = [1, 2, 3, 4].map((row) =>
  columns.map(([name, cells]) => ({ name, text: `CAST(${cells[row] ?? "NULL"} AS ${cells[0]})` })),
);

// Expressions are analysed and optimised as a query, then evaluated row by row on the driver: a job for each
// would take minutes, and one failing row would hide the others. Constants are left to fail when evaluated.
const EVALUATE = `
from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
spark.conf.set("spark.sql.alwaysInlineCommonExpr", "true")
spark.conf.set("spark.sql.optimizer.excludedRules", "org.apache.spark.sql.catalyst.optimizer.ConstantFolding")
session = spark._jsparkSession
Projection = spark._jvm.org.apache.spark.sql.catalyst.expressions.InterpretedProjection
rows = [Projection(session.sql(row).queryExecution().optimizedPlan().projectList()).apply(None) for row in args["rows"]]
spark.createDataFrame([], spark.sql(args["rows"][0]).schema.toNullable()).createOrReplaceTempView("t")
inputs = session.table("t").queryExecution().analyzed().output()

def value(projection, row):
    try:
        return [projection.apply(row).toString()[1:-1]]
    except (Py4JError, PySparkException):
        return "fails"

def evaluate(batch):
    try:
        select = ", ".join([each["shown"] for each in batch] + [f"typeof({each['text']}\\n)" for each in batch])
        outputs = session.sql(f"SELECT {select} FROM t").queryExecution().optimizedPlan().projectList()
    except (Py4JError, PySparkException):
        half = len(batch) // 2
        return evaluate(batch[:half]) + evaluate(batch[half:]) if half else [None]
    projections = [Projection(outputs.slice(index, index + 1), inputs) for index in range(len(batch))]
    types = Projection(outputs.drop(len(batch)), inputs).apply(rows[0])
    return [
        {"type": types.getString(index), "values": [value(projection, row) for row in rows]}
        for index, projection in enumerate(projections)
    ]

accepted = iter(evaluate([each for each in args["expressions"] if each["accepted"]]))
result = [next(accepted) if each["accepted"] else evaluate([each])[0] for each in args["expressions"]]
`;

const NULL = "(null)";

/** Values are compared as text; the casts to text are themselves among the expressions. */
function shown(text: string, type: DataType | undefined) {
  // How a float prints depends on the version of Java.
  const value = type?.kind === "float" ? `double((${text}\n) * 1F)` : `${text}\n`;
  return `coalesce(${type?.kind === "binary" ? "hex" : "string"}(${value}), '${NULL}')`;
}

function orRefusal<Result>(error: unknown, result: Result) {
  if (error instanceof DeltaformError) return result;
  throw error;
}

function ourType(text: string) {
  try {
    return checkExpression(text, scope).type;
  } catch (error) {
    return orRefusal(error, undefined);
  }
}

async function ourValues(text: string, type: DataType) {
  const sql = translate(shown(text, type), scope);
  const values = [];
  for (const row of rows.keys()) {
    values.push(await column(`SELECT ${sql} FROM row_${row}`).catch((error) => orRefusal(error, "fails")));
  }
  return values;
}

function sparkAnswers(texts: string[]) {
  return spark.python(EVALUATE, {
    rows: rows.map((row) => `SELECT ${row.map(({ name, text }) => `${text} AS ${name}`)}`),
    expressions: texts.map((text) => ({
      text,
      shown: shown(text, ourType(text)),
      accepted: Boolean(ourType(text)),
    })),
  });
}

beforeAll(async () => {
  for (const [index, row] of rows.entries()) {
    await duckdb.run(
      `CREATE TABLE row_${index} AS SELECT ${row.map(({ name, text }) => `${translate(text)} AS ${duckName(name)}`)}`,
    );
  }
});

describe.each(Object.entries(CORPUS))("%s give Spark's type and value, or its failure", (_group, texts) => {
  let answers = [];

  beforeAll(async () => {
    answers = await sparkAnswers(texts);
  });

  test.each(texts.map((text, index) => ({ text, index })))("$text", async ({ text, index }) => {
    const [type, answer] = [ourType(text), answers[index]];
    if (!type) {
      // We may refuse at once what Spark fails on when it reaches a value.
      const evaluated = answer?.values.filter((value) => value !== "fails" && value[0] !== NULL) ?? [];
      return expect(evaluated, `refused ${text}`).toEqual([]);
    }
    const sparkType = answer && formatType(typeOf(answer.type.replaceAll("y z:", "`y z`:")));
    const [ours, sparks] = [
      [formatType(type), ...(await ourValues(text, type))],
      [sparkType, ...(answer?.values ?? [])],
    ];
    expect(ours, JSON.stringify({ ours, sparks })).toEqual(sparks);
    const statement = await duckdb.prepare(
      `SELECT ${translate(text, scope)}, CAST(NULL AS ${duckType(type)}) FROM row_0`,
    );
    expect(String(statement.columnType(0))).toBe(String(statement.columnType(1)));
  });
});

test("what we cannot match is refused or fails, and never gives another value", async () => {
  const answers = await sparkAnswers(NOT_MATCHED);
  for (const [index, text] of NOT_MATCHED.entries()) {
    const [type, { values }] = [ourType(text), answers[index]];
    const ours = type ? await ourValues(text, type) : values.map(() => "fails");
    expect(ours, text).not.toEqual(values);
    expect(
      ours.map((value, row) => (value === "fails" ? values[row] : value)),
      text,
    ).toEqual(values);
  }
});
