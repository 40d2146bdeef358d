import { columnIdentity } from "../../../delta/column-rules.js";
import { isFeatureEnabled } from "../../../delta/features.js";
import { describeReorg, describeWrite } from "../../history.js";
import type { RewriteOperation } from "../../operation.js";
import { rewrittenValues } from "../../rows/assignments.js";
import { unsupported } from "../errors.js";
import { writeSettings } from "../settings.js";
import { selectTable } from "../sources/tables.js";
import { type Branch, countChanges, sampleChanges } from "./changes.js";
import { replaceFiles } from "./replace-files.js";
import { ownColumns, type PreparedWrite, type SparkTarget } from "./spark-target.js";

export async function prepareRewrite(target: SparkTarget, rewrite: RewriteOperation): Promise<PreparedWrite> {
  const { from, sameRows = false } = rewrite;
  if ([from, target.table].every((table) => isFeatureEnabled(table, "rowTracking")))
    throw unsupported("keep row ids through a rewrite");
  const values = rewrittenValues(target, ownColumns(from.schema), rewrite);
  if (target.fields.some((field, index) => columnIdentity(field) && !values.has(index)))
    throw unsupported("number a new identity column in a rewrite");
  const load: Branch = {
    from: `(${await selectTable(target.step, from)})`,
    clauses: [{ id: 0, action: "insert", values }],
  };
  const rows = { inserted: 0, updated: (await countChanges(target, [load])).inserted, deleted: 0 };
  return {
    rows,
    sourceRows: 0,
    sample: async (limit) =>
      (await sampleChanges(target, [load], limit)).map((sample) => ({ ...sample, change: "update" })),
    commit: async (request) =>
      replaceFiles(target, request, {
        ...{ load, rows, sameRows },
        files: await from.files(),
        settings: writeSettings(target.table, rewrite.settings),
        describe: (figures) =>
          sameRows ? describeReorg(figures) : describeWrite(target.table, { kind: "everything" }, 0, figures),
      }),
  };
}
