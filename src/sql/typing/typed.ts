// The tree of a type-checked expression, from which both DuckDB SQL and data skipping tests are built.
import type { Constant, Value } from "../values/value.js";
import type { SqlType } from "./sql-type.js";

/** A column, or a field of a struct column, as its schema spells it. */
export interface Reference {
  /** An index into the scope's relations. */
  readonly relation: number;
  readonly path: readonly string[];
}

/** Builds DuckDB SQL from the SQL of the arguments, which it may use any number of times. */
export type Emit = (...args: string[]) => string;

export interface Operation {
  readonly kind: "operation";
  readonly type: SqlType;
  /** Set only for the operations that data skipping, the translator or another function treats specially. */
  readonly name: string | undefined;
  readonly args: readonly Typed[];
  readonly emit: Emit;
  /** Whether this or any operation inside it may raise an error. */
  readonly fallible: boolean;
  /**
   * Computes the operation in JavaScript, for constant folding and data skipping. It is set only if the operation
   * preserves the order of its first argument, and gives undefined where the result is not certain.
   */
  readonly mapValue: ((value: Value) => Value | undefined) | undefined;
}

/** A checked expression, with every implicit cast spelled out. */
export type Typed =
  | ({ readonly kind: "literal" } & Constant)
  | ({ readonly kind: "column"; readonly type: SqlType; readonly charLength?: number } & Reference)
  | { readonly kind: "variable"; readonly type: SqlType; readonly sql: string }
  | Operation;

export type OperationOptions = Partial<Pick<Operation, "name" | "fallible" | "mapValue">>;

export function literal(type: SqlType, value: Value): Typed {
  return { kind: "literal", type, value };
}

/** An operation with a `mapValue` becomes a literal when its first argument is one. */
export function operation(
  type: SqlType,
  args: readonly Typed[],
  emit: Emit,
  options: OperationOptions = {},
): Typed {
  const { name, mapValue } = options;
  const [first] = args;
  const folded = first?.kind === "literal" ? mapValue?.(first.value) : undefined;
  if (folded !== undefined) return literal(type, folded);
  const fallible = options.fallible === true || args.some(isFallible);
  return { kind: "operation", type, name, args, emit, fallible, mapValue };
}

export function isFallible(node: Typed): boolean {
  return node.kind === "operation" && node.fallible;
}

export function isOperation(node: Typed, name: string): node is Operation {
  return node.kind === "operation" && node.name === name;
}

/** The value of a literal whole number, date, timestamp or interval. */
export function constantBigint(node: Typed): bigint | undefined {
  return node.kind === "literal" && typeof node.value === "bigint" ? node.value : undefined;
}

export function constantText(node: Typed): string | undefined {
  return node.kind === "literal" && typeof node.value === "string" ? node.value : undefined;
}

/** Each once, in order of appearance. */
export function referencesOf(root: Typed): Reference[] {
  const references = new Map<string, Reference>();
  const seen = new Set<Typed>();
  const visit = (node: Typed): void => {
    if (node.kind === "column") {
      references.set(JSON.stringify([node.relation, node.path]), {
        relation: node.relation,
        path: node.path,
      });
    } else if (node.kind === "operation" && !seen.has(node)) {
      seen.add(node);
      node.args.forEach(visit);
    }
  };
  visit(root);
  return [...references.values()];
}

/** The one relation that a node reads; undefined if it reads none or several. */
export function soleRelation(node: Typed): number | undefined {
  const [first, ...others] = new Set(referencesOf(node).map(({ relation }) => relation));
  return others.length === 0 ? first : undefined;
}
