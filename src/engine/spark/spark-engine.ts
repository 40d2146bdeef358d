import { quoteName } from "../../delta/types.js";
import { nullOf, typeWithEntries, withSortedEntries } from "../../sql/spark/values.js";
import type { Dialect } from "../dialect.js";
import type { Engine, EngineOptions, Relation } from "../engine.js";
import { storedBy } from "../rows/new-values.js";
import { sqlRelation } from "./connect/session.js";
import { fixedRows, type Rows, rowsOf, SparkRelation } from "./relation.js";
import { openSource } from "./sources/open-source.js";
import { StepSession } from "./step-session.js";
import { prepareOperation } from "./write/prepare.js";
import { sparkSql } from "./write/spark-target.js";

/** An engine for one step, on the server that SPARK_REMOTE names. A commit's settings are a session's, so steps share none. */
export function openSparkEngine(options: EngineOptions): Engine {
  const step = new StepSession(options);
  const words = sparkSql(options.parameters);
  const dialect: Dialect = {
    name: quoteName,
    expression: (checked) => words.expression(checked, (_, name) => quoteName(name)),
    nullOf: (type) => nullOf(typeWithEntries(type)),
    comparable: withSortedEntries,
    stored: storedBy(words),
  };

  const holding = async <Result>(
    work: (release: () => Promise<void>) => Promise<Result>,
  ): Promise<Result> => {
    const release = step.hold();
    try {
      return await work(release);
    } catch (error) {
      await release();
      throw error;
    }
  };
  const relation = (open: () => Promise<Rows>): Promise<Relation> =>
    holding(async (release) => new SparkRelation(step, await open(), release));

  return {
    open: (source) => relation(() => openSource(step, source)),
    stage: (inputs, query) =>
      relation(async () => {
        const named: string[] = [];
        for (const [name, input] of Object.entries(inputs))
          named.push(`${name} AS (${await rowsOf(input).select()})`);
        const view = await step.keep(
          sqlRelation(`WITH ${named.join(", ")} SELECT * FROM (${query(dialect)})`),
        );
        return fixedRows(await step.schemaOfView(view), `SELECT * FROM ${view}`);
      }),
    prepare: (operation) =>
      holding(async (close) => ({ ...(await prepareOperation(step, operation)), close })),
    close: () => step.close(),
  };
}
