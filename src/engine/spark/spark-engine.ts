import { quoteName } from "../../delta/types.js";
import { nullOf, typeWithEntries, withSortedEntries } from "../../sql/spark/values.js";
import type { Dialect } from "../dialect.js";
import type { Engine, EngineOptions } from "../engine.js";
import type { RowOperation } from "../operation.js";
import type { Relation } from "../relation.js";
import { storedBy } from "../rows/new-values.js";
import { sqlRelation } from "./connect/session.js";
import { fixedRows, type Rows, rowsOf, SparkRelation } from "./relation.js";
import { openSource } from "./sources/open-source.js";
import { StepSession } from "./step-session.js";
import { prepareOperation } from "./write/prepare.js";
import { sparkSql } from "./write/spark-target.js";

/**
 * Opens an engine for one step, on the server that SPARK_REMOTE names. Spark takes a commit's settings from its
 * session, so each step needs a session of its own.
 */
export function openSparkEngine(options: EngineOptions): Engine {
  const step = new StepSession(options);
  const rowSql = sparkSql(options.parameters);
  const dialect: Dialect = {
    name: quoteName,
    expression: (checked) => rowSql.expression(checked, (_, name) => quoteName(name)),
    nullOf: (type) => nullOf(typeWithEntries(type)),
    field: rowSql.field,
    struct: rowSql.struct,
    comparable: withSortedEntries,
    stored: storedBy(rowSql),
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

  const materialized = async (select: string): Promise<Rows> => {
    const view = await step.keep(sqlRelation(select));
    return fixedRows(await step.schemaOfView(view), `SELECT * FROM ${view}`);
  };
  const fromFiles = new WeakSet<Relation>();
  /**
   * Materialises a merge's source files. The merge condition includes the range of the source's keys, so if a file
   * were replaced after that range was computed, rows outside it would miss their match and be inserted again.
   */
  const withMaterializedSource = async (operation: RowOperation): Promise<RowOperation> => {
    if (operation.kind !== "merge" || !fromFiles.has(operation.source)) return operation;
    const { select } = await materialized(await rowsOf(operation.source).select());
    const rows = { schema: operation.source.schema, select };
    return { ...operation, source: new SparkRelation(step, rows, async () => {}) };
  };

  const engine: Engine = {
    async open(source): Promise<Relation> {
      const opened = await relation(() => openSource(step, source));
      if (source.input.kind === "files") fromFiles.add(opened);
      return opened;
    },
    stage: (inputs, query) =>
      relation(async () => {
        const named: string[] = [];
        for (const [name, input] of Object.entries(inputs))
          named.push(`${name} AS (${await rowsOf(input).select()})`);
        return materialized(`WITH ${named.join(", ")} SELECT * FROM (${query(dialect)})`);
      }),
    prepare: (operation) =>
      holding(async (close) => ({
        ...(await prepareOperation(step, await withMaterializedSource(operation), engine)),
        close,
      })),
    close: () => step.close(),
  };
  return engine;
}
