import { assertNever } from "../../../core/errors.js";
import { assertRowsWritable, assertWritable } from "../../../delta/features.js";
import type { PreparedOperation, RowReader } from "../../engine.js";
import type { RowOperation } from "../../operation.js";
import { checkAppendOnly } from "../../rows/refusals.js";
import { selectTable } from "../sources/tables.js";
import type { StepSession } from "../step-session.js";
import { prepareMerge } from "./merge.js";
import { prepareOptimize } from "./optimize.js";
import { prepareRewrite } from "./rewrite.js";
import { prepareDelete, prepareUpdate } from "./row-changes.js";
import { type PreparedWrite, SparkTarget } from "./spark-target.js";
import { verifyStatement } from "./verify-statement.js";
import { prepareWrite } from "./write.js";

/** Counts and checks the rows with read-only queries. Only `commit` sends a statement that writes. */
export async function prepareOperation(
  step: StepSession,
  operation: RowOperation,
  reader: RowReader,
): Promise<Omit<PreparedOperation, "close">> {
  if (operation.kind === "delete") assertWritable(operation.target);
  else assertRowsWritable(operation.target);
  const target = new SparkTarget(
    step,
    operation.target,
    operation.kind === "merge" ? operation.targetAlias : undefined,
  );
  const work = await prepareByKind(target, operation);
  if (!("sameRows" in operation && operation.sameRows)) checkAppendOnly(target.table, work.rows);
  const present =
    (operation.kind === "write" && operation.replace.kind === "everything" && operation.replace.of) ||
    target.table;
  let targetRows: Promise<number> | undefined;
  return {
    ...work,
    commit: async (request) =>
      work.commit({ ...request, ...(await verifyStatement(target, work, request, reader)) }),
    targetRows(): Promise<number> {
      targetRows ??= selectTable(step, present).then((select) => step.count(select));
      return targetRows;
    },
  };
}

async function prepareByKind(target: SparkTarget, operation: RowOperation): Promise<PreparedWrite> {
  switch (operation.kind) {
    case "write":
      return prepareWrite(target, operation);
    case "merge":
      return prepareMerge(target, operation);
    case "update":
      return prepareUpdate(target, operation);
    case "delete":
      return prepareDelete(target, operation);
    case "rewrite":
      return prepareRewrite(target, operation);
    case "optimize":
      return prepareOptimize(target, operation);
    default:
      return assertNever(operation);
  }
}
