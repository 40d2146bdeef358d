// Finds which of true, false and null a predicate could give for the rows of one file. When unsure, it allows all
// three.
import type { BoundsLookup } from "../../delta/files/statistics.js";
import { constantText, type Operation, type Typed } from "../typing/typed.js";
import {
  type Bound,
  boundOf,
  compareBounds,
  compileRange,
  mayBeAtMost,
  mayBeBelow,
  type Range,
} from "./ranges.js";

export interface Outcomes {
  readonly true: boolean;
  readonly false: boolean;
  readonly null: boolean;
}

type OutcomeFinder = (bounds: BoundsLookup) => Outcomes;
type Comparison = (left: Range, right: Range) => Outcomes;

const ANY: Outcomes = { true: true, false: true, null: true };

export function compileOutcomes(node: Typed, relation: number): OutcomeFinder {
  const compiled = node.kind === "operation" ? compileOperation(node, relation) : undefined;
  if (compiled) return compiled;
  const find = compileRange(node, relation);
  return (bounds) => {
    const range = find(bounds);
    return ofValues([range], range.max !== false, range.min !== true);
  };
}

function compileOperation(node: Operation, relation: number): OutcomeFinder | undefined {
  const { name = "", args } = node;
  const [first, second] = args;
  if (name === "and" || name === "or") return compileConnective(name, args, relation);
  if (!first) return undefined;
  if (name === "not") {
    const find = compileOutcomes(first, relation);
    return (bounds) => not(find(bounds));
  }
  const findFirst = compileRange(first, relation);
  const test = testOfOneRange(node);
  if (test) return (bounds) => test(findFirst(bounds));
  const comparison = COMPARISONS.get(name);
  if (!comparison || !second) return undefined;
  if (name === "<=>" && second.kind === "literal" && typeof second.value === "boolean") {
    // `p IS TRUE`, as conditions are often wrapped.
    const find = compileOutcomes(second.value ? first : { ...node, name: "not", args: [first] }, relation);
    return (bounds) => nullAsFalse(find(bounds));
  }
  const findSecond = compileRange(second, relation);
  return (bounds) => comparison(findFirst(bounds), findSecond(bounds));
}

function not(outcomes: Outcomes): Outcomes {
  return { true: outcomes.false, false: outcomes.true, null: outcomes.null };
}

function nullAsFalse(outcomes: Outcomes): Outcomes {
  return { true: outcomes.true, false: outcomes.false || outcomes.null, null: false };
}

function compileConnective(name: "and" | "or", args: readonly Typed[], relation: number): OutcomeFinder {
  const finders = args.map((arg) => compileOutcomes(arg, relation));
  // By De Morgan's law, OR is AND with its operands and its result negated.
  const turn = name === "and" ? (outcomes: Outcomes): Outcomes => outcomes : not;
  return (bounds) => {
    let all: Outcomes = { true: true, false: false, null: false };
    for (const find of finders) {
      const next = turn(find(bounds));
      const mayBeNull = (all.null && (next.true || next.null)) || (all.true && next.null);
      all = { true: all.true && next.true, false: all.false || next.false, null: mayBeNull };
      // Stopping here often spares parsing the file's statistics.
      if (!all.true && !all.null) break;
    }
    return turn(all);
  };
}

/** The outcomes of a test that gives null for null. */
function ofValues(ranges: readonly Range[], mayHold: boolean, mayFail: boolean): Outcomes {
  const hasValues = ranges.every((range) => range.mayHaveValues);
  return {
    true: hasValues && mayHold,
    false: hasValues && mayFail,
    null: ranges.some((range) => range.mayHaveNulls),
  };
}

const below: Comparison = (left, right) =>
  ofValues([left, right], mayBeBelow(left.min, right.max), mayBeAtMost(right.min, left.max));

const equal: Comparison = (left, right) =>
  ofValues(
    [left, right],
    mayBeAtMost(left.min, right.max) && mayBeAtMost(right.min, left.max),
    mayBeBelow(left.min, right.max) || mayBeBelow(right.min, left.max),
  );

const same: Comparison = (left, right) => {
  const values = equal(left, right);
  const oneIsNull = (left.mayHaveNulls && right.mayHaveValues) || (right.mayHaveNulls && left.mayHaveValues);
  return {
    true: values.true || (left.mayHaveNulls && right.mayHaveNulls),
    false: values.false || oneIsNull,
    null: false,
  };
};

const COMPARISONS: ReadonlyMap<string, Comparison> = new Map<string, Comparison>([
  ["=", equal],
  ["<>", (left, right) => not(equal(left, right))],
  ["<=>", same],
  ["<", below],
  [">", (left, right) => below(right, left)],
  [">=", (left, right) => not(below(left, right))],
  ["<=", (left, right) => not(below(right, left))],
]);

function testOfOneRange({ name, args }: Operation): ((range: Range) => Outcomes) | undefined {
  const isNull = (range: Range): Outcomes => ({
    true: range.mayHaveNulls,
    false: range.mayHaveValues,
    null: false,
  });
  const prefix = args[1] && constantText(args[1]);
  switch (name) {
    case "isnull":
      return isNull;
    case "isnotnull":
      return (range) => not(isNull(range));
    case "in":
      return inList(args.slice(1));
    case "startswith":
      return prefix === undefined ? undefined : (range) => startsWith(range, prefix);
    case "like":
      return prefix === undefined
        ? undefined
        : (range) => ofValues([range], startsWith(range, prefix).true, true);
    default:
      return undefined;
  }
}

function startsWith(range: Range, prefix: string): Outcomes {
  const has = (bound: Bound | undefined): boolean => typeof bound === "string" && bound.startsWith(prefix);
  const mayHold = mayBeAtMost(prefix, range.max) && (has(range.min) || mayBeAtMost(range.min, prefix));
  return ofValues([range], mayHold, !has(range.min) || !has(range.max));
}

/** The list is sorted once for binary search, because it may hold every key of a merge's source. */
function inList(items: readonly Typed[]): (range: Range) => Outcomes {
  const values = items.map((item) => (item.kind === "literal" ? item.value : undefined));
  const sorted = values.flatMap((value) => boundOf(value) ?? []).sort(compareBounds);
  const nulls = values.filter((value) => value === null).length;
  if (sorted.length + nulls < items.length) return () => ANY;
  return (range) => {
    const candidate = sorted[firstAtLeast(sorted, range.min)];
    const mayHit = candidate !== undefined && mayBeAtMost(candidate, range.max);
    const mayMiss = !mayHit || mayBeBelow(range.min, range.max);
    const outcomes = ofValues([range], mayHit, mayMiss);
    return nulls > 0
      ? { true: outcomes.true, false: false, null: outcomes.null || outcomes.false }
      : outcomes;
  };
}

function firstAtLeast(sorted: readonly Bound[], min: Bound | undefined): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (mayBeAtMost(min, sorted[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}
