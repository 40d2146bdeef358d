// Spark evaluates AND and OR from the left and stops early, so `d <> 0 AND n / d > 1` is safe. DuckDB may
// evaluate their operands in any order, on every row. Only CASE protects an operand that can fail.
import { isFallible, soleRelation, type Typed } from "../typing/typed.js";
import { REPEATABLE_LENGTH, share } from "./sharing.js";

export type Connective = "and" | "or";

interface Term {
  readonly node: Typed;
  readonly sql: string;
}

export function connectiveSql(
  connective: Connective,
  nodes: readonly Typed[],
  translate: (node: Typed) => string,
): string {
  const terms: Term[] = [];
  const keys: string[] = [];
  for (const node of nodes) {
    const key = connective === "and" ? joinKeySql(node, terms, translate) : undefined;
    if (key === undefined) terms.push({ node, sql: translate(node) });
    else keys.push(key);
  }
  const guarded = terms.slice(0, terms.findLastIndex(({ node }) => isFallible(node)) + 1);
  if (guarded.length < 2) return join(connective, [...keys, ...terms.map(({ sql }) => sql)]);
  // Short terms that cannot fail are repeated outside the CASE, where DuckDB can push them down to a scan.
  const plain = guarded.filter(
    ({ node, sql }) => connective === "and" && !isFallible(node) && sql.length <= REPEATABLE_LENGTH,
  );
  const ordered = inOrder(
    connective,
    guarded.map(({ sql }) => sql),
  );
  return join(connective, [
    ...keys,
    ...plain.map(({ sql }) => sql),
    ordered,
    ...terms.slice(guarded.length).map(({ sql }) => sql),
  ]);
}

function join(connective: Connective, terms: readonly string[]): string {
  return `(${terms.join(` ${connective.toUpperCase()} `)})`;
}

/** Evaluates the terms from left to right. It splits them in halves, so that the SQL for many terms stays shallow. */
function inOrder(connective: Connective, terms: readonly string[]): string {
  if (terms.length === 1) return terms.join("");
  const half = Math.ceil(terms.length / 2);
  const [left, right] = [inOrder(connective, terms.slice(0, half)), inOrder(connective, terms.slice(half))];
  const settled = connective === "and" ? "FALSE" : "TRUE";
  return share(
    left,
    (first) =>
      `CASE WHEN ${first} IS ${settled} THEN ${settled} ELSE ${join(connective, [first, right])} END`,
  );
}

/** How many earlier conditions may guard a join key: each key repeats them. */
const MAX_KEY_GUARDS: number = 8;

/**
 * SQL for an equality between two relations that can raise an error. It must stay a plain equality for DuckDB to
 * use a hash join, so each side gets its own guard, made of the earlier conditions on that side's relation.
 */
function joinKeySql(
  node: Typed,
  earlier: readonly Term[],
  translate: (node: Typed) => string,
): string | undefined {
  if (node.kind !== "operation" || !node.fallible || (node.name !== "=" && node.name !== "<=>"))
    return undefined;
  const [left, right] = node.args.map(soleRelation);
  if (left === undefined || right === undefined || left === right) return undefined;
  const sides = node.args.map((side) => {
    const relation = soleRelation(side);
    const guards = (isFallible(side) ? earlier.slice(0, MAX_KEY_GUARDS) : [])
      .filter((term) => soleRelation(term.node) === relation)
      .map(({ sql }) => `WHEN ${sql} IS FALSE THEN NULL`);
    return guards.length > 0 ? `CASE ${guards.join(" ")} ELSE ${translate(side)} END` : translate(side);
  });
  return node.emit(...sides);
}
