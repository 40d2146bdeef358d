import type { Operation, Typed } from "../typing/typed.js";

const COSTLY_LENGTH: number = 500;

/** The deepest nesting of operations that are slow for DuckDB to plan, because their SQL is long and has lambdas. */
export function costlyNesting(root: Typed): number {
  const depths = new Map<Typed, number>();
  const depthOf = (node: Typed): number => {
    if (node.kind !== "operation") return 0;
    const depth =
      depths.get(node) ??
      node.args.reduce((most, arg) => Math.max(most, depthOf(arg)), 0) + Number(isCostly(node));
    depths.set(node, depth);
    return depth;
  };
  return depthOf(root);
}

function isCostly({ emit, args }: Operation): boolean {
  const sql = emit(...args.map(() => "x"));
  return sql.length > COSTLY_LENGTH && sql.includes("lambda ");
}
