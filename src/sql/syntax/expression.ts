import type { DataType } from "../../delta/types.js";
import type { Constant } from "../values/value.js";

/**
 * A Spark SQL expression as written, less its brackets. Operators and special forms are calls too:
 * `a + b` calls "+", `a NOT IN (b)` calls "not" on a call of "in", and CASE calls "case".
 */
export type Expression = { readonly offset: number } & (
  | ({ readonly kind: "literal" } & Constant)
  | { readonly kind: "name"; readonly path: readonly string[] }
  | { readonly kind: "parameter"; readonly name: string }
  | { readonly kind: "call"; readonly name: string; readonly args: readonly Expression[] }
  | { readonly kind: "cast"; readonly operand: Expression; readonly to: DataType; readonly orNull: boolean }
  | { readonly kind: "field"; readonly operand: Expression; readonly name: string }
  | { readonly kind: "lambda"; readonly parameters: readonly string[]; readonly body: Expression }
);

export function callOf(name: string, args: readonly Expression[], offset: number): Expression {
  return { kind: "call", name, args, offset };
}

export function textLiteral(value: string, offset: number): Expression {
  return { kind: "literal", type: { kind: "string" }, value, offset };
}

export function childrenOf(expression: Expression): readonly Expression[] {
  switch (expression.kind) {
    case "call":
      return expression.args;
    case "cast":
    case "field":
      return [expression.operand];
    case "lambda":
      return [expression.body];
    default:
      return [];
  }
}

/** Functions that may be written without brackets. A column of the same name takes precedence. */
export const BARE_FUNCTIONS: ReadonlySet<string> = new Set(["current_date", "current_timestamp"]);
