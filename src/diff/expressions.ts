import { DeltaformError } from "../core/errors.js";
import { type DataType, formatType } from "../delta/types.js";
import { sameExpression } from "../sql/parse.js";

/** Whether two texts are one expression. Text that cannot be parsed equals only itself. */
export function meansSame(left: string, right: string): boolean {
  try {
    return left === right || sameExpression(left, right);
  } catch (error) {
    if (error instanceof DeltaformError) return false;
    throw error;
  }
}

export function castTo(expression: string, type: DataType): string {
  return `CAST(${bracketed(expression)} AS ${formatType(type).toUpperCase()})`;
}

/** The text, ready to stand inside brackets even when it ends in a `--` comment. */
export function bracketed(expression: string): string {
  return expression.includes("--") ? `${expression}\n` : expression;
}
