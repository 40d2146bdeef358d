// Type-checks a Spark SQL expression against the schemas that it reads.
import { type DataType, formatType } from "../delta/types.js";
import { costlyNesting } from "./duckdb/planning-cost.js";
import { errorAt } from "./expression-error.js";
import { findFunction } from "./functions/registry.js";
import { MAX_COSTLY_NESTING } from "./limits.js";
import { parseExpression } from "./parse.js";
import { childrenOf, type Expression } from "./syntax/expression.js";
import { Checker, type Scope } from "./typing/checker.js";
import { castNode } from "./typing/coercion.js";
import { BOOLEAN } from "./typing/sql-type.js";
import { type Reference, referencesOf, type Typed } from "./typing/typed.js";

export type { Scope } from "./typing/checker.js";
export type { Reference } from "./typing/typed.js";

export interface CheckedExpression {
  /** The text that was checked. For a part of an expression, such as a conjunct, this is the text of the whole. */
  readonly text: string;
  readonly type: DataType;
  readonly references: readonly Reference[];
  /** False when it asks for the current date or time, which constraints and generated columns may not. */
  readonly deterministic: boolean;
  /** For use within src/sql. */
  readonly root: Typed;
}

/**
 * Resolves names, binds parameters and works out types as Spark does in ANSI mode.
 *
 * @example checkExpression("price * qty", { relations: [{ schema }] }).type
 */
export function checkExpression(text: string, scope: Scope): CheckedExpression {
  const checker = new Checker(text, scope);
  const root = checker.check(parseExpression(text));
  if (root.type.kind === "interval") {
    const fix = "Add it to a date or timestamp, or use datediff or timestampdiff to get a number.";
    throw errorAt(
      { text, offset: 0 },
      "type-mismatch",
      "The result is an interval, which no column can hold",
      fix,
    );
  }
  if (costlyNesting(root) > MAX_COSTLY_NESTING) {
    const problem = `More than ${MAX_COSTLY_NESTING} roundings, decimal divisions, hashes or conversions lie one inside another`;
    throw errorAt(
      { text, offset: 0 },
      "expression-too-large",
      problem,
      "Work out a part of it in source.sql.",
    );
  }
  return { text, type: root.type, references: referencesOf(root), deterministic: !checker.readsClock, root };
}

/** As `checkExpression`, for a condition: the result is boolean. */
export function checkPredicate(text: string, scope: Scope): CheckedExpression {
  const checked = checkExpression(text, scope);
  const root = ["boolean", "void"].includes(checked.type.kind) ? castNode(checked.root, BOOLEAN) : undefined;
  if (root) return { ...checked, type: BOOLEAN, root };
  const problem = `A condition must be true or false, but this is ${formatType(checked.type)}`;
  throw errorAt({ text, offset: 0 }, "type-mismatch", problem, "Compare it with something, as in qty > 0.");
}

/** The part of checking that needs no schema. */
export function assertKnownFunctions(text: string): void {
  const visit = (expression: Expression): void => {
    if (expression.kind === "call") findFunction(expression.name, { text, offset: expression.offset });
    for (const child of childrenOf(expression)) visit(child);
  };
  visit(parseExpression(text));
}
