import { DeltaformError } from "../core/errors.js";
import { formatNumber } from "../core/text.js";
import { sameName } from "../delta/types.js";
import { errorAt } from "./expression-error.js";
import { MAX_LIST_LENGTH, MAX_NESTING, MAX_TEXT_LENGTH } from "./limits.js";
import { Cursor, tooDeep } from "./syntax/cursor.js";
import { BARE_FUNCTIONS, childrenOf, type Expression } from "./syntax/expression.js";
import { parseBoolean } from "./syntax/operators.js";
import { describeType } from "./typing/sql-type.js";

export type { Expression } from "./syntax/expression.js";

/** Parses one Spark SQL expression, without looking at any schema. */
export function parseExpression(text: string): Expression {
  const cursor = new Cursor(text, "invalid-expression");
  const expression = parseBoolean(cursor);
  cursor.expectEnd("Put text in 'single quotes', and a column name with spaces in `back quotes`.");
  assertWithinLimits(expression, text);
  return expression;
}

/**
 * Checks the finished tree, because the parser's loops also add depth, as in `1 + 1 + …`, and LIKE ANY repeats its
 * subject for each pattern.
 */
function assertWithinLimits(root: Expression, text: string): void {
  let nodes = 0;
  const visit = (expression: Expression, depth: number): void => {
    if (depth > MAX_NESTING) throw tooDeep(text, expression.offset);
    if (++nodes > MAX_TEXT_LENGTH) {
      throw errorAt(
        { text, offset: expression.offset },
        "expression-too-large",
        "The expression has too many parts",
      );
    }
    // One more for the subject of an IN.
    if (childrenOf(expression).length > MAX_LIST_LENGTH + 1) {
      const problem = `This list has more than ${formatNumber(MAX_LIST_LENGTH)} items`;
      throw errorAt(
        { text, offset: expression.offset },
        "expression-too-large",
        problem,
        "Keep long lists in a table.",
      );
    }
    for (const child of childrenOf(expression)) visit(child, depth + 1);
  };
  visit(root, 1);
}

/**
 * Whether two texts say the same, whatever their spacing, brackets, quoting and letter case outside strings.
 * A text that does not parse equals only itself.
 */
export function sameExpression(left: string, right: string): boolean {
  if (left.trim() === right.trim()) return true;
  try {
    return canonical(parseExpression(left)) === canonical(parseExpression(right));
  } catch (error) {
    if (error instanceof DeltaformError) return false;
    throw error;
  }
}

function canonical(expression: Expression): string {
  const bare = bareFunction(expression);
  return bare
    ? `call${JSON.stringify(bare)}()`
    : `${expression.kind}${JSON.stringify(labelOf(expression))}(${childrenOf(expression).map(canonical)})`;
}

function labelOf(expression: Expression): unknown {
  switch (expression.kind) {
    case "literal":
      return [
        describeType(expression.type),
        expression.value instanceof Uint8Array ? [...expression.value] : String(expression.value),
      ];
    case "name":
      return expression.path.map((name) => name.toLowerCase());
    case "cast":
      return [describeType(expression.to).toLowerCase(), expression.orNull];
    case "lambda":
      return expression.parameters.map((name) => name.toLowerCase());
    case "field":
      return expression.name.toLowerCase();
    default:
      return expression.name;
  }
}

function bareFunction(expression: Expression): string | undefined {
  const name = expression.kind === "name" ? expression.path.join(".").toLowerCase() : "";
  return BARE_FUNCTIONS.has(name) ? name : undefined;
}

/**
 * The dotted names that an expression reads, as written and each once. With no schema at hand, a path may
 * start with a relation's alias or end with a map's key, and it stops at a subscript.
 */
export function referencedPaths(text: string): string[][] {
  const paths = new Map<string, string[]>();
  const visit = (expression: Expression, variables: readonly string[]): void => {
    if (expression.kind === "name" && !bareFunction(expression)) {
      const path = [...expression.path];
      const key = JSON.stringify(path).toLowerCase();
      if (!paths.has(key) && !variables.some((variable) => sameName(variable, path[0] ?? "")))
        paths.set(key, path);
    }
    const inScope = expression.kind === "lambda" ? [...variables, ...expression.parameters] : variables;
    for (const child of childrenOf(expression)) visit(child, inScope);
  };
  visit(parseExpression(text), []);
  return [...paths.values()];
}
