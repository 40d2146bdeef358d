// A user's query, in Spark's own dialect.
import type { ErrorCode } from "../../../core/error-codes.js";
import { DeltaformError } from "../../../core/errors.js";
import { quoteName, sameName } from "../../../delta/types.js";
import { overNamedInputs } from "../../../sql/query/spark-names.js";
import { withParameters } from "../../../sql/spark/expression.js";
import { withRunClock } from "../../../sql/spark/query-clock.js";
import type { Source, SqlInput } from "../../source.js";
import { sqlRelation } from "../connect/session.js";
import { SparkError } from "../connect/spark-error.js";
import type { Rows } from "../relation.js";
import type { StepSession } from "../step-session.js";

const DIALECT_HINT =
  "On Spark a query is Spark SQL. Set source.dialect: duckdb to keep the job on the embedded engine.";

export async function openQuery(
  step: StepSession,
  { sql, inputs, columnsOnly, isView, at }: SqlInput,
  openSource: (step: StepSession, source: Source) => Promise<Rows>,
): Promise<Rows> {
  const { parameters } = step.options;
  const named: string[] = [];
  const columns: string[][] = [];
  for (const [name, source] of Object.entries(inputs)) {
    const rows = await openSource(step, source);
    const view = await step.view(sqlRelation(await rows.select()));
    columns.push(rows.schema.fields.map((field) => field.name));
    named.push(`${quoteName(name)} AS (SELECT * FROM ${view})`);
  }
  // After our own SELECT, no text can be a command: Spark would run one as soon as it is analysed.
  const text = overNamedInputs(sql, Object.keys(inputs));
  const body = withParameters(withRunClock(text, parameters, columns.flat()), parameters);
  const query = sqlRelation(
    `${named.length > 0 ? `WITH ${named.join(", ")} ` : ""}SELECT * FROM (\n${body}\n)${columnsOnly ? " LIMIT 0" : ""}`,
  );

  const schema = await step.schemaOf(query).catch(failing("invalid-query", at, DIALECT_HINT));
  const twice = schema.fields.find(
    ({ name }, index) => schema.fields.findIndex((field) => sameName(field.name, name)) < index,
  );
  if (twice) {
    throw new DeltaformError("duplicate-column", `The query gives two columns named ${twice.name}.`, {
      fix: "Rename one with AS.",
      position: at?.(),
    });
  }
  // Computed once: a query may give other rows each time, and the rows that are counted must be those that are written.
  let view: Promise<string> | undefined;
  const select = async (): Promise<string> => {
    view ??= (isView ? step.view(query) : step.keep(query)).catch(failing("query-failed", at));
    return `SELECT * FROM ${await view}`;
  };
  return { schema, select };
}

function failing(code: ErrorCode, at: SqlInput["at"], fix?: string): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof SparkError)) throw error;
    // The query starts on the second line of the statement.
    const line = Number(/\bline (\d+),? pos/.exec(error.failures[0]?.message ?? "")?.[1]) - 1;
    throw new DeltaformError(code, error.message, { fix, position: at?.(line > 0 ? line : undefined) });
  };
}
