// What an action does with its source's rows, in the terms that screening judges them by.
import type { TableState } from "../../delta/table-state.js";
import type { RowRules } from "../../engine/screening.js";
import { requiredConditions } from "../checks/stored-checks.js";
import type { LoadAction } from "../job-action.js";
import { isUpsert, mergeShape, syncShape } from "../rows/merges.js";

export function rowUse(action: LoadAction): RowRules["use"] {
  switch (action.mode) {
    case "merge":
      return { ...mergeShape(action), kind: "merge", sequenceBy: action.sequenceBy ?? [] };
    case "sync":
      return { ...syncShape(action), kind: "merge", sequenceBy: [] };
    case "scd2":
    case "scd3": {
      const { keys, sequenceBy = [], effectiveAt } = action;
      const [column, deleteIf] =
        action.mode === "scd2" ? [action.validFrom, action.deleteIf] : [action.changedAt];
      const time = effectiveAt === undefined ? undefined : { expression: effectiveAt, column };
      return { kind: "changes", keys, sequenceBy, time, deleteIf };
    }
    default:
      return { kind: "write", byPosition: action.byPosition };
  }
}

/**
 * Whether a plain load that succeeds proves that there is no bad row. It does not if it passes over some rows, as
 * over the older changes of a key, or if the table has `expect` checks, which are run only at the commit.
 */
export function findsEveryBadRow(action: LoadAction, target: TableState): boolean {
  if (requiredConditions(target.metadata).length > 0) return false;
  if (action.mode !== "merge") return "byPosition" in action;
  return isUpsert(action) && !action.sequenceBy && !action.rowPolicy;
}
