import { DeltaformError } from "../core/errors.js";
import { type DataType, formatType } from "../delta/types.js";
import type { CheckedExpression } from "./check.js";
import { castPlan } from "./duckdb/cast.js";
import { literalSql } from "./duckdb/literal.js";
import { connectiveSql } from "./duckdb/logic.js";
import { fieldSql } from "./duckdb/nested.js";
import { emitShared, operand } from "./duckdb/sharing.js";
import type { Typed } from "./typing/typed.js";

/**
 * DuckDB SQL that gives Spark's value, or fails where Spark does (see `runtimeErrorOf`). It is safe as an
 * operand, and has the `duckType` of the expression's type.
 *
 * @param column The SQL for a top-level column, which must have the `duckType` of its type.
 */
export function toDuckDb(
  checked: CheckedExpression,
  column: (relationIndex: number, columnName: string) => string,
): string {
  const translate = (node: Typed): string => {
    switch (node.kind) {
      case "literal":
        return literalSql(node);
      case "variable":
        return node.sql;
      case "column": {
        const [name = "", ...fields] = node.path;
        return fields.reduce(fieldSql, operand(column(node.relation, name)));
      }
      default:
        if (node.name === "and" || node.name === "or") return connectiveSql(node.name, node.args, translate);
        return emitShared(node.emit, node.args.map(translate));
    }
  };
  return translate(checked.root);
}

/** Spark's ANSI CAST of a DuckDB expression. To store a value, use `assignToDuckDb`. */
export function castToDuckDb(sql: string, from: DataType, to: DataType): string {
  const plan = castPlan(from, to, false);
  if (!plan)
    throw new DeltaformError("type-mismatch", `Cannot cast ${formatType(from)} to ${formatType(to)}.`);
  return emitShared(plan.emit, [operand(sql)]);
}
