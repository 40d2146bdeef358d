import type { BoundsLookup } from "../../delta/files/statistics.js";
import { sameType } from "../typing/sql-type.js";
import type { Operation, Typed } from "../typing/typed.js";
import { convertValue } from "../values/convert.js";
import type { Value } from "../values/value.js";

export type Bound = boolean | number | bigint | string;

/** The range of values that an expression can have for the rows of one file. An absent bound is unknown. */
export interface Range {
  readonly min?: Bound | undefined;
  readonly max?: Bound | undefined;
  readonly mayHaveNulls: boolean;
  readonly mayHaveValues: boolean;
}

export type RangeFinder = (bounds: BoundsLookup) => Range;

const ANYTHING: Range = { mayHaveNulls: true, mayHaveValues: true };

export function compileRange(node: Typed, relation: number): RangeFinder {
  if (node.kind === "literal") {
    const range = rangeOfValue(node.value);
    return () => range;
  }
  if (node.kind === "column" && node.relation === relation) {
    return (bounds) => {
      const found = bounds(node.path);
      return found && sameType(found.type, node.type)
        ? { ...found, min: boundOf(found.min), max: boundOf(found.max) }
        : ANYTHING;
    };
  }
  return node.kind === "operation" ? compileOperation(node, relation) : () => ANYTHING;
}

function compileOperation(node: Operation, relation: number): RangeFinder {
  const { mapValue, type } = node;
  const [arg] = node.args;
  if (!arg || (!mapValue && node.name !== "cast")) return () => ANYTHING;
  const find = compileRange(arg, relation);
  return (bounds) => {
    const range = find(bounds);
    if (!range.mayHaveValues) return range;
    const { min, max } = range;
    // A cast from text does not preserve order, but can still be applied if the range is one value, as in a partition.
    const map =
      mapValue ??
      (min === max ? (value: Value): Value | undefined => convertValue(value, arg.type, type) : undefined);
    const [low, high] = [min, max].map((bound) => (bound === undefined ? undefined : boundOf(map?.(bound))));
    // When both ends convert, so does all between them; otherwise a try_cast may give null.
    const mayHaveNulls = range.mayHaveNulls || low === undefined || high === undefined;
    return { min: low, max: high, mayHaveNulls, mayHaveValues: true };
  };
}

function rangeOfValue(value: Value): Range {
  return {
    min: boundOf(value),
    max: boundOf(value),
    mayHaveNulls: value === null,
    mayHaveValues: value !== null,
  };
}

export function boundOf(value: Value | undefined): Bound | undefined {
  return typeof value === "object" ? undefined : value;
}

/** Spark's order for two values of one type: NaN above all numbers, and text by its UTF-8 bytes. */
export function compareBounds(left: Bound, right: Bound): number {
  if (typeof left === "string" && typeof right === "string") return compareCodePoints(left, right);
  if (Number.isNaN(left) || Number.isNaN(right))
    return Number(Number.isNaN(left)) - Number(Number.isNaN(right));
  return Number(left > right) - Number(left < right);
}

/** JavaScript compares UTF-16 units, which puts an emoji before U+FFFD. */
function compareCodePoints(left: string, right: string): number {
  let index = 0;
  while (index < left.length && left[index] === right[index]) index++;
  return (left.codePointAt(index) ?? -1) - (right.codePointAt(index) ?? -1);
}

/** False only when both are known, and the first is not below the second. */
export function mayBeBelow(left: Bound | undefined, right: Bound | undefined): boolean {
  return left === undefined || right === undefined || compareBounds(left, right) < 0;
}

export function mayBeAtMost(left: Bound | undefined, right: Bound | undefined): boolean {
  return left === undefined || right === undefined || compareBounds(left, right) <= 0;
}
