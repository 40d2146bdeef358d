import { findField, sameName } from "../../delta/types.js";
import type { MergeClause } from "../../engine/operation.js";
import type { LoadRules, MergeAction } from "../../operations/job-action.js";
import { formatColumnPath } from "../../sql/column-path.js";
import {
  type ExpressionScope,
  findColumn,
  type KnownColumns,
  readColumnName,
  readExpression,
} from "../expressions.js";
import { compact, exactlyOneOf, readName, readNames, refuseWithout } from "../values.js";
import type { Variables } from "../variables.js";
import type { Value } from "../yaml/value.js";
import { readAssignments } from "./assignments.js";

interface Sides {
  readonly target: KnownColumns;
  readonly variables: Variables;
  readonly sourceAlias: string;
  readonly targetAlias: string;
}

type Visible = "both" | "source" | "target";

const CLAUSES = {
  whenMatched: { actions: ["update", "delete"], sees: "both" },
  whenNotMatched: { actions: ["insert"], sees: "source" },
  whenNotMatchedBySource: { actions: ["update", "delete"], sees: "target" },
} as const;

export function readMerge(
  merge: Value,
  rules: LoadRules,
  target: KnownColumns,
  variables: Variables,
): MergeAction {
  const sourceAlias = readName(merge.get("sourceAlias")) ?? "source";
  const targetAlias = readName(merge.get("targetAlias")) ?? "target";
  const sides = { target, variables, sourceAlias, targetAlias };
  checkCombination(merge, sides);
  const keys = readNames(merge.get("keys"), (item) => readColumnName(item, target));
  const condition = readExpression(merge.get("condition"), scopeFor(sides, "both"));
  return compact<MergeAction>({
    mode: "merge",
    ...rules,
    on: condition === undefined ? { keys: keys ?? [] } : { condition },
    sourceAlias,
    targetAlias,
    whenMatched: readClauses(merge, "whenMatched", sides),
    whenNotMatched: readClauses(merge, "whenNotMatched", sides),
    whenNotMatchedBySource: readClauses(merge, "whenNotMatchedBySource", sides),
    // Every condition except updateIf also applies to new rows, which have no target row, so it sees only the source.
    rowPolicy: merge
      .get("rowPolicy")
      .record((entry) =>
        readExpression(
          entry,
          scopeFor(sides, entry === merge.get("rowPolicy", "updateIf") ? "both" : "source"),
        ),
      ),
    prune: readExpression(merge.get("prune"), scopeFor(sides, "target")),
    sequenceBy: readNames(merge.get("sequenceBy")),
  });
}

function checkCombination(merge: Value, { sourceAlias, targetAlias }: Sides): void {
  if (exactlyOneOf(merge, ["keys", "condition"]) === "condition" && !merge.get("keys").isWritten) {
    refuseWithout(merge, ["sequenceBy"], "keys");
  }
  const clauses = Object.keys(CLAUSES).find((key) => merge.get(key).isUsable);
  if (clauses && merge.get("rowPolicy").isUsable) {
    merge
      .get("rowPolicy")
      .keyError("conflicting-keys", `rowPolicy does not go with ${clauses}.`, "Keep one of the two.");
  }
  if (sameName(sourceAlias, targetAlias)) {
    const blamed = merge.get(merge.get("targetAlias").isUsable ? "targetAlias" : "sourceAlias");
    blamed.reject(
      "conflicting-keys",
      `The source and the target are both called ${targetAlias}.`,
      "Give them different aliases.",
    );
  }
}

function readClauses(merge: Value, key: keyof typeof CLAUSES, sides: Sides): MergeClause[] {
  const { actions, sees } = CLAUSES[key];
  const scope = scopeFor(sides, sees);
  const list = merge.get(key);
  const clauses = list.list((clause): MergeClause | undefined => {
    if (!clause.get("if").isWritten && clause !== list.items().at(-1)) {
      clause.error(
        "unreachable-clause",
        `Only the last clause of ${key} may lack its if: those after it would never apply.`,
        "Add an if, or move this clause to the end.",
      );
    }
    const condition = readExpression(clause.get("if"), scope);
    const action = exactlyOneOf<MergeClause["action"]>(clause, actions);
    if (action === undefined) return undefined;
    if (action === "delete") return compact({ action, condition });
    const assigned = clause.get(action);
    const set = assigned.scalar ? "all" : readAssignments(assigned, sides.target, scope, sides.targetAlias);
    return compact<MergeClause>({ action, condition, set });
  });
  return clauses ?? [];
}

function scopeFor(sides: Sides, visible: Visible): ExpressionScope {
  return { variables: sides.variables, checkPath: (path, value) => checkPath(path, value, sides, visible) };
}

function checkPath(path: readonly string[], value: Value, sides: Sides, visible: Visible): void {
  const { target, sourceAlias, targetAlias } = sides;
  const [first = "", ...rest] = path;
  const isQualified = (alias: string): boolean =>
    rest.length > 0 && sameName(first, alias) && !sameName(sourceAlias, targetAlias);
  const isStruct = target.schema && findField(target.schema, first);
  const hidden =
    visible === "source"
      ? isQualified(targetAlias)
      : visible === "target" && isQualified(sourceAlias) && !isStruct;
  if (hidden) {
    const message = `There is only a ${visible} row here, so ${formatColumnPath(path)} has no value.`;
    value.error(
      "unknown-column",
      message,
      `Use the columns of ${visible === "source" ? sourceAlias : targetAlias}.`,
    );
  } else if (isQualified(targetAlias) && !isStruct) findColumn(target, rest, value);
  else if (visible === "target" && !sameName(first, targetAlias)) findColumn(target, path, value, true);
}

/** The scope of SQL that sees only the target, whose columns may also be written as `target.name`. */
export function targetScope(target: KnownColumns, variables: Variables): ExpressionScope {
  return scopeFor({ target, variables, sourceAlias: "source", targetAlias: "target" }, "target");
}
