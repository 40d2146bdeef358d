// Writes the `stats` JSON of an add action. `statistics.ts` reads it.
import { parse, stringify } from "lossless-json";
import type { DataType } from "../types.js";
import { formatMoment, formatScalar, parseScalar } from "./values.js";

/** What a writer measured for one leaf column of one file. */
export interface ColumnStatistics {
  /** Physical names, from the top-level column down. */
  readonly path: readonly string[];
  readonly type: DataType;
  /** Bounds as DuckDB prints them. Leave both out for a column that holds NaN. */
  readonly min?: string;
  readonly max?: string;
  readonly nullCount?: number;
}

/** A JSON object being built. Its leaves are already JSON text, so that numbers keep every digit. */
type Tree = Map<string, Tree | string>;

const MAX_CODE_POINT = "\u{10ffff}";

/** The `stats` of a new file. A bound that the log cannot hold safely is left out. */
export function formatStatistics(
  numRecords: number,
  columns: readonly ColumnStatistics[],
  options: { readonly stringPrefixLength?: number; readonly tightBounds?: boolean } = {},
): string {
  const { stringPrefixLength = 32, tightBounds } = options;
  const root: Tree = new Map([["numRecords", String(numRecords)]]);
  for (const column of columns) {
    const { min, max } = formatBounds(column, stringPrefixLength);
    if (min !== undefined) put(root, ["minValues", ...column.path], min);
    if (max !== undefined) put(root, ["maxValues", ...column.path], max);
    if (column.nullCount !== undefined) put(root, ["nullCount", ...column.path], String(column.nullCount));
  }
  if (tightBounds !== undefined) root.set("tightBounds", String(tightBounds));
  return formatTree(root);
}

/** The `stats` of a file that gains a deletion vector: its bounds may now be wider than its live rows. */
export function withWideBounds(stats: string | undefined, numRecords: number): string {
  let logged: unknown;
  try {
    logged = parse(stats ?? "{}");
  } catch {
    logged = {};
  }
  const known = typeof logged === "object" ? (logged as Record<string, unknown> | null) : null;
  const { numRecords: _, ...rest } = known ?? {};
  return stringify({ numRecords, ...rest, tightBounds: false }) ?? "";
}

function formatBounds(column: ColumnStatistics, prefixLength: number): { min?: string; max?: string } {
  const { type, min, max } = column;
  if (type.kind === "string") {
    const upper = max === undefined ? undefined : shortenMaximum(max, prefixLength);
    return {
      min: min === undefined ? undefined : JSON.stringify(prefixOf(min, prefixLength)),
      max: upper === undefined ? undefined : JSON.stringify(upper),
    };
  }
  const bounds = { min: formatBound(min, type), max: formatBound(max, type) };
  return bounds.min === undefined || bounds.max === undefined ? {} : bounds;
}

function formatBound(text: string | undefined, type: DataType): string | undefined {
  if (text === undefined || type.kind === "binary" || type.kind === "boolean") return undefined;
  const value = parseScalar(text, type);
  // A float is logged as the double that equals it, which stays right if the column is widened.
  if (typeof value === "number")
    return Number.isFinite(value) ? formatScalar(value, { kind: "double" }) : undefined;
  if (typeof value !== "bigint") return undefined;
  if (type.kind === "date") return ordinaryYear(formatScalar(value, type));
  if (type.kind === "timestamp") return ordinaryYear(`${formatMoment(value).slice(0, -3)}Z`);
  if (type.kind === "timestamp_ntz") return ordinaryYear(formatMoment(value).slice(0, -3));
  return formatScalar(value, type);
}

/** Not every reader parses years outside 1 to 9999. */
function ordinaryYear(text: string): string | undefined {
  return /^(?!0000)\d{4}-/.test(text) ? `"${text}"` : undefined;
}

function prefixOf(text: string, length: number): string {
  return Array.from(text.slice(0, length * 2))
    .slice(0, length)
    .join("");
}

/** Truncates a maximum, and appends a character above the first one dropped, so that it remains an upper bound. */
function shortenMaximum(text: string, length: number): string | undefined {
  const prefix = prefixOf(text, length);
  const dropped = text.codePointAt(prefix.length);
  if (dropped === undefined) return text;
  if (dropped < 0x7f) return `${prefix}\u007f`;
  return dropped < 0x10ffff ? prefix + MAX_CODE_POINT : undefined;
}

function put(root: Tree, path: readonly string[], json: string): void {
  let tree = root;
  for (const name of path.slice(0, -1)) {
    const child = tree.get(name);
    const subtree: Tree = child instanceof Map ? child : new Map();
    tree.set(name, subtree);
    tree = subtree;
  }
  tree.set(path.at(-1) ?? "", json);
}

function formatTree(tree: Tree | string): string {
  if (typeof tree === "string") return tree;
  return `{${Array.from(tree, ([name, child]) => `${JSON.stringify(name)}:${formatTree(child)}`).join(",")}}`;
}
