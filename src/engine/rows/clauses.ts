// Ordered clauses: the first whose condition holds decides what becomes of a row.
import { generationExpression } from "../../delta/column-rules.js";
import type { Values } from "./new-values.js";
import type { RowTarget } from "./row-target.js";

export type ClauseAction = "insert" | "update" | "delete";

/** A clause with its expressions in an engine's SQL. */
export interface Clause {
  /** Unique in its operation. */
  readonly id: number;
  readonly action: ClauseAction;
  readonly condition?: string;
  readonly values: Values;
}

/** A generated column follows every change of its row; an identity is given once. */
export function computes(target: RowTarget, clause: Clause, index: number): boolean {
  if (clause.action === "delete" || clause.values.has(index)) return false;
  return clause.action === "insert" || generationExpression(target.columns.field(index)) !== undefined;
}

/** The id of the clause that takes a row; null if none does. */
export function choice(clauses: readonly Clause[]): string {
  if (clauses.length === 0) return "CAST(NULL AS INTEGER)";
  return `CASE ${clauses.map(({ id, condition = "true" }) => `WHEN ${condition} THEN ${id}`).join(" ")} END`;
}
