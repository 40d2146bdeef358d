// UPDATE and DELETE.
import { quoteName } from "../../../delta/types.js";
import type { DeleteOperation, UpdateOperation } from "../../operation.js";
import { updatedValues } from "../../rows/assignments.js";
import type { Clause } from "../../rows/clauses.js";
import type { Options } from "../connect/messages.js";
import { DELTA, writeSettings } from "../settings.js";
import { selectTable } from "../sources/tables.js";
import { countChanges, sampleChanges, writtenColumns } from "./changes.js";
import { commitStatement } from "./commit-statement.js";
import type { SparkTarget } from "./spark-target.js";
import type { Work } from "./work.js";

export function prepareUpdate(target: SparkTarget, update: UpdateOperation): Promise<Work> {
  const clause: Clause = { id: 0, action: "update", values: updatedValues(target, update.set) };
  return prepareChange(
    target,
    update,
    clause,
    `UPDATE ${target.name} AS ${target.alias} SET ${assignments(target, clause)}`,
  );
}

export function prepareDelete(target: SparkTarget, deletion: DeleteOperation): Promise<Work> {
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
): Promise<Work> {
  const reach = target.predicate(operation.where ?? "true");
  const where = `WHERE ${target.onNewRow(reach)}`;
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
    commit: (request) =>
      commitStatement(target, request, {
        rows,
        reach,
        settings,
        run: (session) => session.query(`${command} ${where}`),
      }),
  };
}
