// Data skipping: evaluates a predicate on a file's partition values and statistics alone, without starting an engine.
import type { BoundsLookup } from "../delta/files/statistics.js";
import type { CheckedExpression } from "./check.js";
import { compileOutcomes } from "./skipping/outcomes.js";

export type FileTest = (bounds: BoundsLookup) => boolean;

/** False only when no row of the file can match. The columns of other relations may hold anything. */
export function compileSkipping(predicate: CheckedExpression, relationIndex: number = 0): FileTest {
  const find = compileOutcomes(predicate.root, relationIndex);
  return (bounds) => find(bounds).true;
}

/** True only when every row of the file matches, so that a delete can drop it unread. */
export function compileCertainMatch(predicate: CheckedExpression, relationIndex: number = 0): FileTest {
  const find = compileOutcomes(predicate.root, relationIndex);
  return (bounds) => {
    const outcomes = find(bounds);
    return outcomes.true && !outcomes.false && !outcomes.null;
  };
}
