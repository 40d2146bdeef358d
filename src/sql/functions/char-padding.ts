import { STRING } from "../typing/sql-type.js";
import { constantText, literal, operation, type Typed } from "../typing/typed.js";

/**
 * Pads the operands of a comparison as Spark does. A char(n) column has n characters, however it was stored. When
 * it is compared with literals and other char columns, all are padded to the longest.
 */
export function withCharPadding(nodes: readonly Typed[]): readonly Typed[] {
  if (!nodes.some((node) => node.kind === "column" && node.charLength !== undefined)) return nodes;
  const lengths = nodes.map(lengthOf);
  if (lengths.includes(undefined)) {
    return nodes.map((node, index) => (node.kind === "column" ? padded(node, lengths[index]) : node));
  }
  const longest = lengths.reduce((most: number, length = 0) => Math.max(most, length), 0);
  // Padding is left out where it cannot change the result, because only a bare column allows data skipping.
  const isFull = (node: Typed): boolean =>
    node.kind === "column" || (lengthOf(node) === longest && /^[^\p{Cc} ]*$/u.test(constantText(node) ?? ""));
  const columns = nodes.filter(({ kind }) => kind === "column");
  return columns.length === 1 && nodes.every(isFull) ? nodes : nodes.map((node) => padded(node, longest));
}

function lengthOf(node: Typed): number | undefined {
  if (node.kind === "column") return node.charLength;
  const text = node.type.kind === "string" ? constantText(node) : undefined;
  return text === undefined ? undefined : [...text].length;
}

function padded(node: Typed, length: number | undefined): Typed {
  if (length === undefined) return node;
  if (node.kind === "column") return operation(STRING, [node], (sql) => `rpad(${sql}, ${length}, ' ')`);
  const text = constantText(node);
  return text === undefined ? node : literal(STRING, text + " ".repeat(length - [...text].length));
}
