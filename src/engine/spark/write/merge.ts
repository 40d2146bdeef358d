import { quoteName } from "../../../delta/types.js";
import { comparable } from "../../../sql/spark/values.js";
import type { MergeOperation } from "../../operation.js";
import type { Clause } from "../../rows/clauses.js";
import { compileMerge, mayMatchTwice, onlyDeletes } from "../../rows/merge-clauses.js";
import { storedForm } from "../../rows/new-values.js";
import { pruneCheck } from "../../rows/row-checks.js";
import { rowsOf } from "../relation.js";
import { writeSettings } from "../settings.js";
import { selectTable } from "../sources/tables.js";
import {
  type Branch,
  countChanges,
  replacedRows,
  type SparkClause,
  sampleChanges,
  writtenColumns,
  writtenRows,
} from "./changes.js";
import { commitStatement } from "./commit-statement.js";
import { examineSource, refuseMultipleMatches } from "./merge-source.js";
import { assignments } from "./row-changes.js";
import { ownColumns, type PreparedWrite, type SparkTarget } from "./spark-target.js";

export async function prepareMerge(target: SparkTarget, merge: MergeOperation): Promise<PreparedWrite> {
  const compiled = compileMerge(target, ownColumns(merge.source.schema, merge.sourceAlias), merge);
  const prune = merge.prune === undefined ? undefined : target.predicate(merge.prune, merge.targetAlias);
  const source = `(${await rowsOf(merge.source).select()}) AS ${quoteName(merge.sourceAlias)}`;
  const { count, on, bounds, label } = await examineSource(target, merge, compiled, source);

  const inPrune = prune && target.onNewRow(prune);
  const withinBounds = allOf(inPrune, bounds && target.onNewRow(target.predicate(bounds, merge.targetAlias)));
  const select = await selectTable(target.step, target.table);
  const rowsWhere = (condition: string): string =>
    `SELECT * FROM (${select}) AS ${target.alias} WHERE ${condition}`;
  const candidates = `(${rowsWhere(withinBounds)}) AS ${target.alias}`;
  const [matched, notMatched, bySource] = [compiled.matched, compiled.notMatched, compiled.bySource].map(
    (clauses) => clauses.map((clause) => skippingUnchanged(target, merge, clause)),
  ) as [SparkClause[], SparkClause[], SparkClause[]];
  if (mayMatchTwice(merge) && matched.length + bySource.length > 0 && !onlyDeletes(matched))
    await refuseMultipleMatches(target, rowsWhere(withinBounds), `${source} ON ${on}`, label);

  const branches: Branch[] = [
    {
      from: `${candidates} ${onlyDeletes(matched) ? "LEFT SEMI" : "INNER"} JOIN ${source} ON ${on}`,
      clauses: matched,
    },
    { from: `${source} LEFT ANTI JOIN ${candidates} ON ${on}`, clauses: notMatched },
    {
      from: `(${rowsWhere(allOf(inPrune))}) AS ${target.alias} LEFT ANTI JOIN ${source} ON ${on}`,
      clauses: bySource,
    },
  ].filter(({ clauses }) => clauses.length > 0);
  const rows = await countChanges(target, branches, prune && [pruneCheck(target, prune)]);

  const statement = [
    `MERGE INTO ${target.name} AS ${target.alias} USING ${source} ON ${allOf(withinBounds, on)}`,
    ...whenClauses(target, "MATCHED", matched),
    ...whenClauses(target, "NOT MATCHED", notMatched),
    ...whenClauses(target, "NOT MATCHED BY SOURCE", bySource, inPrune),
  ].join("\n");
  const limits = [merge.prune, bySource.length > 0 ? undefined : bounds];
  const readPredicate = merge.readsWholeTable
    ? undefined
    : target.predicate(allOf(...limits), merge.targetAlias);
  const settings = writeSettings(target.table, merge.settings);
  return {
    rows,
    sourceRows: count,
    sample: (limit) => sampleChanges(target, branches, limit),
    changes: { written: writtenRows(target, branches), replaced: replacedRows(target, branches) },
    commit: (request) =>
      commitStatement(target, request, {
        rows,
        readPredicate,
        settings,
        run: (session) => session.query(statement),
      }),
  };
}

function skippingUnchanged(
  target: SparkTarget,
  { skipUnchanged, incidentalColumns }: MergeOperation,
  clause: Clause,
): SparkClause {
  if (!skipUnchanged || clause.action !== "update") return clause;
  const incidental = new Set(incidentalColumns?.map((name) => target.columns.find(name)));
  const same = [...clause.values]
    .filter(([index]) => !incidental.has(index))
    .map(([index, value]) =>
      [storedForm(target, index, value), target.existing.at(index)]
        .map((sql) => comparable(sql, target.columns.field(index).type))
        .join(" <=> "),
    );
  return { ...clause, changes: `NOT (${allOf(...same)})` };
}

function whenClauses(
  target: SparkTarget,
  when: string,
  clauses: readonly SparkClause[],
  within?: string,
): string[] {
  return clauses.map((clause, index) => {
    // A row that matches an earlier clause, but is skipped as unchanged, must not fall through to this one.
    const untaken = clauses
      .slice(0, index)
      .flatMap(({ changes, condition = "true" }) => (changes ? `(${condition}) IS NOT TRUE` : []));
    const conditions = [within, ...untaken, clause.condition, clause.changes];
    return `WHEN ${when}${conditions.some(Boolean) ? ` AND ${allOf(...conditions)}` : ""} THEN ${actionOf(target, clause)}`;
  });
}

function actionOf(target: SparkTarget, clause: Clause): string {
  if (clause.action === "delete") return "DELETE";
  if (clause.action === "update") return `UPDATE SET ${assignments(target, clause)}`;
  const columns = writtenColumns(target, clause);
  return `INSERT (${columns.map(({ name }) => quoteName(name)).join(", ")}) VALUES (${columns.map(({ sql }) => sql).join(", ")})`;
}

function allOf(...conditions: readonly (string | undefined)[]): string {
  // The line break ends a trailing `--` comment.
  return conditions.flatMap((condition) => (condition ? `(${condition}\n)` : [])).join(" AND ") || "true";
}
