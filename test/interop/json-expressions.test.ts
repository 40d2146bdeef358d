import { beforeAll, describe, expect, test } from "vitest";
import { containsType } from "../../src/delta/schema-walk.js";
import { formatType } from "../../src/delta/types.js";
import { checkExpression } from "../../src/sql/check.js";
import { duckString, duckType } from "../../src/sql/duckdb-text.js";
import { runtimeErrorOf } from "../../src/sql/runtime-error.js";
import { duckdb, scopeOf, translate, typeOf } from "../sql/support/evaluate.js";
import { JSON_CORPUS } from "../sql/support/json-corpus.js";
import { spark } from "./support/peers.js";

const scope = scopeOf("j: string");
const FAILS = "(fails)";

// Each text is evaluated by itself on the driver, so that one which fails does not hide the others.
const EVALUATE = `
from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
spark.conf.set("spark.sql.alwaysInlineCommonExpr", "true")
session = spark._jsparkSession
Projection = spark._jvm.org.apache.spark.sql.catalyst.expressions.InterpretedProjection
def outputs(query):
    return session.sql(query).queryExecution().optimizedPlan().projectList()

texts = ["NULL" if text is None else f"X'{text.encode().hex()}'" for text in args["texts"]]
rows = [Projection(outputs(f"SELECT CAST({text} AS STRING)")).apply(None) for text in texts]
spark.createDataFrame([], "j string").createOrReplaceTempView("t")
inputs = session.table("t").queryExecution().analyzed().output()

def value(projection, row):
    try:
        return projection.apply(row).getString(0)
    except (Py4JError, PySparkException):
        return "${FAILS}"

def evaluate(text, shown):
    projection = Projection(outputs(f"SELECT {shown} FROM t"), inputs)
    found = spark.sql(f"SELECT {text} FROM t").schema[0].dataType.simpleString()
    return {"type": found, "values": [value(projection, row) for row in rows]}

result = [evaluate(*each) for each in args["expressions"]]
`;

/** Values are compared as text. */
function shown(text: string) {
  const { type } = checkExpression(text, scope);
  const asJson = containsType(type, ({ kind }) => kind === "variant" || kind === "binary");
  // How a float prints depends on the version of Java.
  const value = text.includes("float'")
    ? `CAST(${text} AS ${formatType(type).replace("float", "double")})`
    : text;
  return `coalesce(${asJson ? `to_json(named_struct('v', ${value}))` : `string(${value})`}, '(null)')`;
}

/** A value or an error for each text. Planning is slow, so those that are `sound` go together. */
async function ourResults(expression: string, texts: (string | null)[], isSound: (index: number) => boolean) {
  const statement = await duckdb.prepare(`SELECT ${translate(shown(expression), scope)} FROM texts`);
  const run = async (indexes: number[]) => {
    const cells = indexes.map((index) => (texts[index] === null ? "NULL" : duckString(texts[index])));
    await duckdb.run(`DELETE FROM texts; INSERT INTO texts SELECT unnest([${cells}]::VARCHAR[])`);
    try {
      return (await statement.runAndReadAll()).getRowsJS().flat();
    } catch (error) {
      if (indexes.length === 1) return [runtimeErrorOf(error) ?? String(error)];
      const results = [];
      for (const index of indexes) results.push(...(await run([index])));
      return results;
    }
  };
  const together = await run([...texts.keys()].filter(isSound));
  const results = [];
  for (const index of texts.keys()) results.push(isSound(index) ? together.shift() : (await run([index]))[0]);
  return results;
}

beforeAll(() => duckdb.run("CREATE TABLE texts (j VARCHAR)"));

describe.each(Object.entries(JSON_CORPUS))("%s", (_, { expressions, texts: certain, doubtful = [] }) => {
  const texts = [...certain, ...doubtful];
  let answers = [];

  beforeAll(async () => {
    answers = await spark.python(EVALUATE, {
      texts,
      expressions: expressions.map((text) => [text, shown(text)]),
    });
  });

  test.each(expressions)("%s gives Spark's type and value, or its failure", async (expression) => {
    const { type } = checkExpression(expression, scope);
    const { type: sparkType, values } = answers[expressions.indexOf(expression)];
    expect(formatType(type)).toBe(formatType(typeOf(sparkType)));
    const empty = await duckdb.prepare(
      `SELECT ${translate(expression, scope)}, CAST(NULL AS ${duckType(type)}) FROM texts`,
    );
    expect(String(empty.columnType(0))).toBe(String(empty.columnType(1)));

    const ours = await ourResults(
      expression,
      texts,
      (index) => index < certain.length && values[index] !== FAILS,
    );
    const differences = texts.flatMap((text, index) => {
      const isRefused = ours[index]?.code === "unsupported-function";
      const outcome = ours[index]?.code && !isRefused ? FAILS : String(ours[index]);
      const agrees = isRefused ? index >= certain.length : outcome === values[index];
      return agrees ? [] : [`${text}: ${ours[index]}, but Spark gives ${values[index]}`];
    });
    expect(differences).toEqual([]);
  });
});
