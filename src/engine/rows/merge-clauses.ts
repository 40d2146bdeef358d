// A merge's condition and clauses, checked and turned into an engine's SQL. Nothing here reads a row.

import { DeltaformError } from "../../core/errors.js";
import { columnIdentity } from "../../delta/column-rules.js";
import { sameName } from "../../delta/types.js";
import type { CheckedExpression } from "../../sql/check.js";
import type { MergeClause, MergeOperation } from "../operation.js";
import { assignedValues, checkIdentities, pairedValues } from "./assignments.js";
import type { Clause, ClauseAction } from "./clauses.js";
import type { Columns } from "./columns.js";
import { Expressions } from "./expressions.js";
import { compileMatch, type Match } from "./merge-match.js";
import type { Values } from "./new-values.js";
import type { RowTarget } from "./row-target.js";
import { checkExtraColumns, checkPairs, pairColumns } from "./source-columns.js";

export interface CompiledMerge {
  readonly source: Columns;
  /** The positions of the source columns that the merge reads. */
  readonly usedColumns: readonly number[];
  /** The positions of the table's columns that its expressions read. */
  readonly targetColumns: readonly number[];
  readonly match: Match;
  readonly matched: readonly Clause[];
  readonly notMatched: readonly Clause[];
  readonly bySource: readonly Clause[];
  /** The conditions of the by-source clauses, over the target alone. */
  readonly bySourceConditions: readonly CheckedExpression[];
}

export function compileMerge(target: RowTarget, source: Columns, merge: MergeOperation): CompiledMerge {
  checkShape(merge);
  const targetSide = { alias: merge.targetAlias, columns: target.existing };
  const sourceSide = { alias: merge.sourceAlias, columns: source };
  const both = new Expressions(target, [targetSide, sourceSide]);
  const sourceOnly = new Expressions(target, [sourceSide]);
  const targetOnly = new Expressions(target, [targetSide]);
  const match = compileMatch(target, source, merge.on, both);
  const pairs = pairColumns(target, source);

  let nextId = 0;
  const valuesOf = (clause: MergeClause, expressions: Expressions): Values => {
    if (clause.action === "delete") return new Map();
    const existing = clause.action === "update" ? target.existing : undefined;
    if (clause.set !== "all")
      return assignedValues(target, clause.set, { expressions, existing, alias: merge.targetAlias });
    const assigned = [...pairs].filter(([index]) => !(existing && isIdentityKey(target, match, index)));
    return pairedValues(target, source, new Map(assigned), existing);
  };
  const compile = (clauses: readonly MergeClause[], expressions: Expressions): Clause[] =>
    clauses.map((clause) => {
      const { action, condition } = clause;
      const values = valuesOf(clause, expressions);
      if (action !== "delete") checkIdentities(target, values, action);
      const sql = condition === undefined ? undefined : expressions.sql(expressions.predicate(condition));
      return { id: nextId++, action, values, condition: sql };
    });
  const matched = compile(merge.whenMatched, both);
  const notMatched = compile(merge.whenNotMatched, sourceOnly);
  const bySource = compile(merge.whenNotMatchedBySource, targetOnly);

  const named = [...match.sourceColumns, ...both.used(source), ...sourceOnly.used(source)];
  const takesAll = [...merge.whenMatched, ...merge.whenNotMatched].some(assignsAll);
  checkExtraColumns(target, source, new Set([...named, ...pairs.values()]), merge);
  if (takesAll) checkPairs(target, source, pairs, merge);
  return {
    source,
    usedColumns: [...new Set([...named, ...(takesAll ? pairs.values() : [])])],
    targetColumns: [
      ...match.targetColumns,
      ...both.used(target.existing),
      ...targetOnly.used(target.existing),
    ],
    match,
    matched,
    notMatched,
    bySource,
    bySourceConditions: merge.whenNotMatchedBySource.map(({ condition }) =>
      targetOnly.predicate(condition ?? "true"),
    ),
  };
}

export function mayMatchTwice({ uniqueKeys, on }: MergeOperation): boolean {
  return !(uniqueKeys && "keys" in on);
}

/** Whether every matched row is deleted. Only then may several source rows match one row of the table. */
export function onlyDeletes([first, ...others]: readonly Clause[]): boolean {
  return first?.action === "delete" && first.condition === undefined && others.length === 0;
}

/** Such a column cannot be updated, and need not be: a matched row has the source's value already. */
function isIdentityKey(target: RowTarget, match: Match, index: number): boolean {
  const field = target.columns.field(index);
  return (
    columnIdentity(field) !== undefined && match.keys.some(({ path }) => sameName(path[0] ?? "", field.name))
  );
}

function assignsAll(clause: MergeClause): boolean {
  return clause.action !== "delete" && clause.set === "all";
}

function checkShape(merge: MergeOperation): void {
  const groups: readonly [string, readonly MergeClause[], readonly ClauseAction[]][] = [
    ["whenMatched", merge.whenMatched, ["update", "delete"]],
    ["whenNotMatched", merge.whenNotMatched, ["insert"]],
    ["whenNotMatchedBySource", merge.whenNotMatchedBySource, ["update", "delete"]],
  ];
  for (const [name, clauses, actions] of groups) {
    const misplaced = clauses.find(({ action }) => !actions.includes(action));
    if (misplaced)
      throw invalid(`A ${name} clause cannot ${misplaced.action}.`, `Use ${actions.join(" or ")}.`);
    if (clauses.slice(0, -1).some(({ condition }) => condition === undefined)) {
      throw invalid(
        `Only the last ${name} clause may lack a condition.`,
        "Give the earlier ones a condition.",
      );
    }
  }
  if (groups.every(([, clauses]) => clauses.length === 0))
    throw invalid("The merge has no clause.", "Add one.");
  if (merge.whenNotMatchedBySource.some(assignsAll)) {
    throw invalid("A whenNotMatchedBySource clause has no source row to copy.", "List the columns to set.");
  }
  if (sameName(merge.sourceAlias, merge.targetAlias)) {
    throw invalid(
      `The source and the target are both called ${merge.sourceAlias}.`,
      "Give them different aliases.",
    );
  }
  if ("keys" in merge.on && merge.on.keys.length === 0)
    throw invalid("The merge has no key.", "Name at least one.");
}

function invalid(message: string, fix: string): DeltaformError {
  return new DeltaformError("invalid-merge", message, { fix });
}
