import { isFeatureEnabled } from "../../../../delta/features.js";
import { describeReorg, describeWrite } from "../../../history.js";
import type { RewriteOperation } from "../../../operation.js";
import { rewrittenValues } from "../../../rows/assignments.js";
import { Columns } from "../../../rows/columns.js";
import { batchesOf } from "../batches.js";
import { prepareLoad } from "../load.js";
import { scanRows, wholeTable } from "../table-rows.js";
import type { Target } from "../target.js";
import type { Work } from "../work.js";

export async function prepareRewrite(
  target: Target,
  rewrite: RewriteOperation,
  writeNow: boolean,
): Promise<Work> {
  const { from: table, sameRows = false } = rewrite;
  const values = rewrittenValues(target, new Columns(table.schema, "t"), rewrite);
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
