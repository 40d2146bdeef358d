import { isFeatureEnabled } from "../../../../delta/features.js";
import { assignToDuckDb } from "../../../../sql/assignment.js";
import type { RewriteOperation } from "../../../operation.js";
import { batchesOf } from "../batches.js";
import { Expressions } from "../expressions.js";
import { describeReorg, describeWrite } from "../history.js";
import { prepareLoad } from "../load.js";
import { scanRows, wholeTable } from "../table-rows.js";
import { Columns, type Target } from "../target.js";
import type { Work } from "../work.js";

export async function prepareRewrite(
  target: Target,
  rewrite: RewriteOperation,
  writeNow: boolean,
): Promise<Work> {
  const { from: table, sameRows = false } = rewrite;
  const expressions = new Expressions(
    [{ columns: new Columns(table.schema, "t") }],
    target.session.options.parameters,
  );
  const values = new Map(
    Object.entries(rewrite.columns).map(([name, text]) => {
      const index = target.columns.indexOf(name);
      const { sql, type } = expressions.value(text);
      return [index, assignToDuckDb(sql, type, target.columns.field(index).type, name, { exact: true })];
    }),
  );
  const tracking = isFeatureEnabled(table, "rowTracking") ? target.rowTracking : undefined;
  const hidden = tracking && {
    [tracking.idColumn]: "row_id",
    ...(sameRows && { [tracking.versionColumn]: "row_version" }),
  };
  const files = await table.files();
  const from = batchesOf(target, files).map(
    (batch) => () => scanRows(target, batch, { table, withRowIds: tracking !== undefined }),
  );
  const load = await prepareLoad(target, { from, values, hidden, writeNow });
  return {
    rows: { inserted: 0, updated: load.count, deleted: 0 },
    sourceRows: 0,
    dropped: { files, rows: load.count, table },
    load,
    reads: wholeTable(files),
    losesRowIds: tracking === undefined,
    dataChange: !sameRows,
    describe: (figures) =>
      sameRows ? describeReorg(figures) : describeWrite(target.table, { kind: "everything" }, 0, figures),
  };
}
