// Append, and the three kinds of overwrite.

import { columnIdentity } from "../../../delta/column-rules.js";
import { definitionChanged } from "../../../delta/commit/definition-actions.js";
import { quoteName } from "../../../delta/types.js";
import type { CheckedExpression } from "../../../sql/check.js";
import type { WriteResult } from "../../engine.js";
import { describeWrite } from "../../history.js";
import type { Replacement, WriteOperation } from "../../operation.js";
import { writtenValues } from "../../rows/assignments.js";
import type { Clause } from "../../rows/clauses.js";
import { replaceWhereCheck } from "../../rows/row-checks.js";
import { type Options, SAVE_MODES } from "../connect/messages.js";
import { sqlRelation } from "../connect/session.js";
import { rowsOf, selectList } from "../relation.js";
import { writeSettings } from "../settings.js";
import { selectTable } from "../sources/tables.js";
import {
  type Branch,
  countChanges,
  newRows,
  replacedRows,
  sampleChanges,
  writtenColumns,
  writtenRows,
} from "./changes.js";
import { commitStatement } from "./commit-statement.js";
import { replaceFiles } from "./replace-files.js";
import { ownColumns, type PreparedWrite, type SparkCommitRequest, SparkTarget } from "./spark-target.js";

const DELETE: Clause = { id: 1, action: "delete", values: new Map() };

export async function prepareWrite(target: SparkTarget, write: WriteOperation): Promise<PreparedWrite> {
  const { replace } = write;
  const insert: Clause = {
    id: 0,
    action: "insert",
    values: writtenValues(target, ownColumns(write.source.schema, "source"), write),
  };
  const load: Branch = { from: `(${await rowsOf(write.source).select()}) AS source`, clauses: [insert] };
  const predicate = replace.kind === "where" ? target.predicate(replace.predicate) : undefined;
  // The old rows are read with the old schema, which this write may replace.
  const old = replace.kind === "everything" && replace.of ? new SparkTarget(target.step, replace.of) : target;
  const removals = await removedRows(old, replace, predicate, () => newRows(target, load));

  const { inserted } = await countChanges(
    target,
    [load],
    predicate && [replaceWhereCheck(target, predicate)],
  );
  const rows = { inserted, updated: 0, deleted: (await countChanges(old, removals)).deleted };
  const settings = writeSettings(target.table, write.settings);

  const commit = async (request: SparkCommitRequest): Promise<WriteResult> => {
    // An overwrite may change the schema in any way, so its definition and files need one commit. Only added
    // columns can be committed ahead of the rows, and that is the only change that a table with an identity column
    // gets.
    if (
      replace.kind === "everything" &&
      definitionChanged(request.snapshot, target.table) &&
      !target.fields.some(columnIdentity)
    ) {
      const files = await old.table.files();
      return replaceFiles(target, request, {
        load,
        files,
        rows,
        settings,
        describe: (figures) => describeWrite(target.table, replace, rows.deleted, figures),
      });
    }
    const command = {
      input: sqlRelation(`SELECT ${selectList(writtenColumns(target, insert))} FROM ${load.from}`),
      format: "delta",
      path: target.step.path(target.table.location),
      mode: replace.kind === "nothing" ? SAVE_MODES.append : SAVE_MODES.overwrite,
      options: writeOptions(target, replace, predicate),
    };
    const readPredicate = replace.kind === "nothing" ? target.predicate("false") : predicate;
    return commitStatement(target, request, {
      rows,
      readPredicate,
      settings,
      run: (session) => session.run({ write: command }),
    });
  };
  return {
    rows,
    sourceRows: inserted,
    sample: async (limit) => [
      ...(await sampleChanges(target, [load], limit)),
      ...(await sampleChanges(old, removals, limit)),
    ],
    changes: {
      written: writtenRows(target, [load]),
      replaced: replace.kind === "everything" ? "all" : replacedRows(target, removals),
    },
    commit,
  };
}

async function removedRows(
  target: SparkTarget,
  replace: Replacement,
  predicate: CheckedExpression | undefined,
  loaded: () => string,
): Promise<Branch[]> {
  if (replace.kind === "nothing") return [];
  const rows = `(${await selectTable(target.step, target.table)}) AS ${target.alias}`;
  if (replace.kind !== "sourcePartitions")
    return [{ from: predicate ? `${rows} WHERE ${target.onNewRow(predicate)}` : rows, clauses: [DELETE] }];
  const names = target.table.metadata.partitionColumns.map(quoteName);
  const partitions = `SELECT DISTINCT ${["1", ...names].join(", ")} FROM (${loaded()})`;
  const isSame = ["true", ...names.map((name) => `${target.alias}.${name} <=> loaded.${name}`)].join(" AND ");
  return [{ from: `${rows} LEFT SEMI JOIN (${partitions}) AS loaded ON ${isSame}`, clauses: [DELETE] }];
}

function writeOptions(
  target: SparkTarget,
  replace: Replacement,
  predicate: CheckedExpression | undefined,
): Options {
  if (predicate) return { replaceWhere: target.onNewRow(predicate) };
  return replace.kind === "sourcePartitions" && target.partitionIndexes.length > 0
    ? { partitionOverwriteMode: "dynamic" }
    : {};
}
