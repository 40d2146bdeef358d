// UPDATE and DELETE.
import { quoteName } from "../../../delta/types.js";
import type { DeleteOperation, UpdateOperation } from "../../operation.js";
import { updatedValues } from "../../rows/assignments.js";
import type { Clause } from "../../rows/clauses.js";
import type { Options } from "../connect/messages.js";
import { DELTA, writeSettings } from "../settings.js";
import { selectTable } from "../sources/tables.js";
import { countChanges, replacedRows, sampleChanges, writtenColumns, writtenRows } from "./changes.js";
import { commitStatement } from "./commit-statement.js";
import type { PreparedWrite, SparkTarget } from "./spark-target.js";

export function prepareUpdate(target: SparkTarget, update: UpdateOperation): Promise<PreparedWrite> {
  const clause: Clause = { id: 0, action: "update", values: updatedValues(target, update.set) };
  return prepareChange(
    target,
    update,
    clause,
    `UPDATE ${target.name} AS ${target.alias} SET ${assignments(target, clause)}`,
  );
}

export function prepareDelete(target: SparkTarget, deletion: DeleteOperation): Promise<PreparedWrite> {
  const settings: Options = deletion.expiry
    ? { [`${DELTA}.delete.deletionVectors.persistent`]: "false" }
    : {};
  return prepareChange(
    target,
    deletion,
    { id: 0, action: "delete", values: new Map() },
    `DELETE FROM ${target.name} AS ${target.alias}`,
    settings,
  );
}

export function assignments(target: SparkTarget, clause: Clause): string {
  return writtenColumns(target, clause)
    .map(({ name, sql }) => `${target.alias}.${quoteName(name)} = ${sql}`)
    .join(", ");
}

async function prepareChange(
  target: SparkTarget,
  operation: UpdateOperation | DeleteOperation,
  clause: Clause,
  command: string,
  more: Options = {},
): Promise<PreparedWrite> {
  const readPredicate = target.predicate(operation.where ?? "true");
  const where = `WHERE ${target.onNewRow(readPredicate)}`;
  const branches = [
    {
      from: `(${await selectTable(target.step, target.table)}) AS ${target.alias} ${where}`,
      clauses: [clause],
    },
  ];
  const rows = await countChanges(target, branches);
  const settings = { ...writeSettings(target.table, operation.settings), ...more };
  return {
    rows,
    sourceRows: 0,
    sample: (limit) => sampleChanges(target, branches, limit),
    changes: { written: writtenRows(target, branches), replaced: replacedRows(target, branches) },
    commit: (request) =>
      commitStatement(target, request, {
        rows,
        readPredicate,
        settings,
        run: (session) => session.query(`${command} ${where}`),
      }),
  };
}
