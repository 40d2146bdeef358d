// Every change to a table's rows starts here. Preparing finds all that will change, and every error, and
// leaves the result in the session; committing only writes it out.

import { assertNever } from "../../../core/errors.js";
import { assertRowsWritable, assertWritable } from "../../../delta/features.js";
import type { PreparedOperation, PrepareOptions } from "../../engine.js";
import type { RowOperation } from "../../operation.js";
import { checkAppendOnly } from "../../rows/refusals.js";
import { prepareOptimize } from "../optimize/prepare-optimize.js";
import type { Session } from "../session.js";
import { commitWork } from "./commit-work.js";
import { prepareDelete } from "./operations/delete.js";
import { prepareMerge } from "./operations/merge/merge.js";
import { prepareRewrite } from "./operations/rewrite.js";
import { prepareUpdate } from "./operations/update.js";
import { prepareWrite } from "./operations/write.js";
import { sampleWork } from "./sample.js";
import { countRows } from "./table-rows.js";
import { Target } from "./target.js";
import type { Work } from "./work.js";

/** The operation's source must stay open until the result is closed. */
export async function prepareOperation(
  session: Session,
  operation: RowOperation,
  options: PrepareOptions = {},
): Promise<PreparedOperation> {
  const started = Date.now();
  if (operation.kind === "delete") assertWritable(operation.target);
  else assertRowsWritable(operation.target);
  const target = new Target(session, operation.target, operation.settings);
  try {
    const work = await findWork(target, operation, options);
    if (work.dataChange ?? true)
      checkAppendOnly(target.table, work.rows, Boolean(work.dropped?.files.length));
    const scanTime = Date.now() - started;
    return {
      rows: work.rows,
      sourceRows: work.sourceRows,
      targetRows: async () => countRows(target, await target.table.files(), work.dropped?.table),
      sample: (limit) => sampleWork(target, work, Math.floor(limit)),
      ...(options.countsColumns && {
        columnsChanged: async () => (await work.changes?.table.columnsChanged()) ?? {},
      }),
      commit: (request) => commitWork(target, work, request, scanTime),
      close: () => target.close(),
    };
  } catch (error) {
    await target.close();
    throw error;
  }
}

function findWork(target: Target, operation: RowOperation, options: PrepareOptions): Promise<Work> {
  const { willCommit = false, countsColumns = false } = options;
  switch (operation.kind) {
    case "write":
      return prepareWrite(target, operation, willCommit);
    case "merge":
      return prepareMerge(target, operation, countsColumns);
    case "update":
      return prepareUpdate(target, operation, countsColumns);
    case "delete":
      return prepareDelete(target, operation);
    case "rewrite":
      return prepareRewrite(target, operation, willCommit);
    case "optimize":
      return prepareOptimize(target, operation);
    default:
      return assertNever(operation);
  }
}
