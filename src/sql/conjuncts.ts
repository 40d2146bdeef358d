// The parts of a checked predicate, for pruning and for choosing join keys.
import type { CheckedExpression, Reference } from "./check.js";
import { isOperation, referencesOf, soleRelation, type Typed } from "./typing/typed.js";

export interface Equality {
  /** Both sides have the same type. */
  readonly left: CheckedExpression;
  readonly right: CheckedExpression;
  /** True for `<=>` and IS NOT DISTINCT FROM, under which two nulls match. */
  readonly nullSafe: boolean;
}

/**
 * The conditions that must all hold for the predicate to hold.
 * Evaluated apart, one of them may fail on a row that an earlier one would have ruled out.
 */
export function conjuncts(predicate: CheckedExpression): CheckedExpression[] {
  const split = (node: Typed): readonly Typed[] =>
    isOperation(node, "and") ? node.args.flatMap(split) : [node];
  return split(predicate.root).flatMap((node) => partOf(predicate, node) ?? []);
}

/** The conjuncts that equate an expression on one relation with one on another, with `leftRelation` always on the left. */
export function equalities(
  predicate: CheckedExpression,
  leftRelation: number,
  rightRelation: number,
): Equality[] {
  return conjuncts(predicate).flatMap(({ root }) => {
    if (root.kind !== "operation" || (root.name !== "=" && root.name !== "<=>")) return [];
    const [left, right] = [leftRelation, rightRelation].map((relation) => {
      const side = root.args.find((arg) => soleRelation(arg) === relation);
      return side && partOf(predicate, side);
    });
    return left && right ? [{ left, right, nullSafe: root.name === "<=>" }] : [];
  });
}

/** The column or struct field that the expression consists of; undefined for any other expression. */
export function columnOf({ root }: CheckedExpression): Reference | undefined {
  return root.kind === "column" ? { relation: root.relation, path: root.path } : undefined;
}

function partOf(whole: CheckedExpression, root: Typed): CheckedExpression | undefined {
  const { type } = root;
  return type.kind === "interval" ? undefined : { ...whole, type, references: referencesOf(root), root };
}
