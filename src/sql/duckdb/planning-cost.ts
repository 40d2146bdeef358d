import type { Operation, Typed } from "../typing/typed.js";

const COSTLY_LENGTH: number = 500;

/** The most operations that lie one inside another and are slow for DuckDB to plan. */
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
