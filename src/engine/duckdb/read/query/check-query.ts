import { groupedBy } from "../../../../core/collections.js";
import type { SourcePosition } from "../../../../core/diagnostics.js";
import type { ErrorCode } from "../../../../core/error-codes.js";
import { DeltaformError, messageOf } from "../../../../core/errors.js";
import { didYouMean } from "../../../../core/suggest.js";
import { listSome } from "../../../../core/text.js";
import { isJsonObject, type JsonObject } from "../../../../delta/json.js";
import { sameName } from "../../../../delta/types.js";
import { duckString } from "../../../../sql/duckdb-text.js";
import type { LaterUse } from "../../../reader-context.js";
import type { SqlInput } from "../../../source.js";
import type { Session } from "../../session.js";
import { queryColumns } from "./named-columns.js";
import type { BoundQuery } from "./query-text.js";

const READING_NODES = new Set(["SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE", "CTE_NODE"]);

/** Table functions that compute rows from their arguments alone. */
const TABLE_FUNCTIONS = ["range", "generate_series", "unnest", "repeat", "json_each", "json_tree"];

/** A place where the query names an input. */
export interface InputReference {
  readonly input: string;
  /** The name as it is written there: `sales.orders` has two parts, and `"sales.orders"` one. */
  readonly path: readonly string[];
  /** In UTF-8 bytes. */
  readonly offset: number;
}

/** Refuses all but one SELECT over the inputs, judging by DuckDB's own parse of it. */
export async function checkQuery(
  session: Session,
  sql: string,
  inputs: readonly string[],
  at?: SqlInput["at"],
): Promise<{ references: InputReference[]; columns: LaterUse }> {
  const [row] = await session.all(`SELECT json_serialize_sql(${duckString(sql)}) AS tree`);
  const tree = JSON.parse(String(row?.tree));
  const lineAt = (bytes: unknown): number =>
    Buffer.from(sql)
      .toString("utf8", 0, Number(bytes ?? 0))
      .split("\n").length;
  if (tree.error_type === "parser") {
    const line = lineAt(tree.position);
    throw new DeltaformError(
      "invalid-query",
      `The query cannot be parsed at line ${line}: ${tree.error_message}.`,
      { position: at?.(line) },
    );
  }
  if (tree.error || tree.statements.length !== 1) throw notOneSelect();
  const nodes = allNodes(tree);
  const subqueries = nodes.flatMap(subqueryNames);
  const references: InputReference[] = [];
  for (const node of nodes) {
    const { type } = node;
    if (typeof type !== "string") continue;
    if (type.endsWith("_NODE") && !READING_NODES.has(type)) throw notOneSelect();
    if (type === "SHOW_REF" && !node.query) throw notOneSelect();
    if (type === "TABLE_FUNCTION") checkTableFunction(node, () => at?.(lineAt(node.query_location)));
    if (type !== "BASE_TABLE") continue;
    const { path } = node.qualified_name as { path: string[] };
    const name = path.join(".");
    const input = inputs.find((candidate) => sameName(candidate, name));
    if (input !== undefined) references.push({ input, path, offset: Number(node.query_location) });
    else if (!subqueries.some((subquery) => sameName(subquery, name)))
      throw unknownInput(name, inputs, at?.(lineAt(node.query_location)));
  }
  return { references, columns: queryColumns(nodes) };
}

function allNodes(tree: unknown): JsonObject[] {
  const nodes: JsonObject[] = [];
  const pending = [tree];
  while (pending.length > 0) {
    const value = pending.pop();
    if (isJsonObject(value)) nodes.push(value);
    if (typeof value === "object" && value !== null)
      for (const child of Object.values(value)) pending.push(child);
  }
  return nodes;
}

/** The names that a node's WITH clause defines. */
function subqueryNames({ cte_map: map, cte_name: name }: JsonObject): string[] {
  const entries = isJsonObject(map) ? (map.map as { key: string }[]) : [];
  return [...entries.map(({ key }) => key), ...(typeof name === "string" ? [name] : [])];
}

function checkTableFunction(node: JsonObject, position: () => SourcePosition | undefined): void {
  const name = String(isJsonObject(node.function) ? node.function.function_name : "").toLowerCase();
  if (TABLE_FUNCTIONS.includes(name)) return;
  throw new DeltaformError(
    "query-not-allowed",
    `A query cannot call ${name}(): it reads its inputs and nothing else.`,
    {
      fix: `Declare files and tables as inputs. The table functions allowed are ${TABLE_FUNCTIONS.join(", ")}.`,
      position: position(),
    },
  );
}

function notOneSelect(): DeltaformError {
  return new DeltaformError("query-not-allowed", "A query must be a single SELECT statement.", {
    fix: "Use WITH for intermediate results, and give a PIVOT its values with IN (...).",
  });
}

function unknownInput(name: string, inputs: readonly string[], position?: SourcePosition): DeltaformError {
  const known =
    inputs.length > 0 ? `It can read ${listSome(inputs, 10)}.` : "Declare it as a table, a view or an input.";
  return new DeltaformError("unknown-input", `The query reads ${name}, which is not one of its inputs.`, {
    fix: didYouMean(name, inputs) ?? known,
    position,
  });
}

/** As a subquery, DuckDB would quietly rename the second of two. */
export async function assertDistinctNames(session: Session, { sql, values }: BoundQuery): Promise<void> {
  const described = await session.all(`DESCRIBE (${sql})`, values);
  const names = described.map((row) => String(row.column_name));
  const repeated = [...groupedBy(names, (name) => name.toLowerCase()).values()].find(
    (same) => same.length > 1,
  )?.[1];
  if (repeated === undefined) return;
  throw new DeltaformError("duplicate-column", `The query gives two columns named ${repeated}.`, {
    fix: "Rename one with AS, or leave it out.",
  });
}

const MISTAKES_IN_QUERY: readonly ErrorCode[] = ["query-failed", "query-not-allowed", "duplicate-column"];

/** Points an error at the query. What is wrapped around a query adds no line, so DuckDB's line is the query's own. */
export function inQuery(at: SqlInput["at"]): (error: unknown) => never {
  return (error) => {
    if (
      !at ||
      !(error instanceof DeltaformError) ||
      error.position ||
      !MISTAKES_IN_QUERY.includes(error.code)
    )
      throw error;
    const { code, message, fix, cause } = error;
    const line = /\nLINE (\d+):/.exec(messageOf(cause))?.[1];
    throw new DeltaformError(code, message, {
      fix,
      cause,
      position: at(line === undefined ? undefined : Number(line)),
    });
  };
}
