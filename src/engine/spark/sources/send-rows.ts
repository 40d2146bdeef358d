// Inline rows and small files are read here, by the embedded engine's rules, and sent to Spark as Arrow.
import { Table, tableToIPC } from "apache-arrow";
import { quoteName } from "../../../delta/types.js";
import { cast, mapLeaves } from "../../../sql/spark/values.js";
import type { Source } from "../../source.js";
import { fixedRows, type Rows, selectList } from "../relation.js";
import type { StepSession } from "../step-session.js";

const ROWS_PER_MESSAGE = 16_384;

export async function sendRows(step: StepSession, source: Source): Promise<Rows> {
  const embedded = await (await import("../../duckdb/duckdb-engine.js")).openDuckDbEngine(step.options);
  try {
    const rows = await embedded.open(source);
    const { schema } = rows;
    if (schema.fields.length === 0) return fixedRows(schema, `SELECT ${selectList([])} WHERE false`);
    const views: string[] = [];
    for await (const batch of rows.arrowBatches({}, ROWS_PER_MESSAGE))
      views.push(await step.view({ localRows: { arrow: tableToIPC(new Table(batch), "stream") } }));
    const columns = schema.fields.map(({ name, type }) => ({
      name,
      sql: cast(
        mapLeaves(
          quoteName(name),
          type,
          ({ kind }) => kind === "variant",
          (json) => `parse_json(${json})`,
        ),
        type,
      ),
    }));
    const all = views.map((view) => `SELECT * FROM ${view}`).join(" UNION ALL ");
    return fixedRows(schema, `SELECT ${selectList(columns)} FROM (${all})`);
  } finally {
    await embedded.close();
  }
}
