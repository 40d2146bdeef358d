// Which columns of its inputs a query may read, judging by DuckDB's parse of it. In doubt, all of them.
import { isJsonObject, type JsonObject } from "../../../../delta/json.js";
import { type Cast, castBy } from "../../../column-casts.js";
import { nameKey } from "../../../file-names.js";
import type { LaterUse } from "../../../reader-context.js";

export type ColumnTest = (name: string) => boolean;

/** A column counts as named if its name is any text in the query's tree, other than in a star's EXCLUDE. */
export function queryColumns(nodes: readonly JsonObject[]): LaterUse {
  const tables = nodes.filter(({ type }) => type === "BASE_TABLE");
  const tableNames = new Set(tables.flatMap((table) => textsIn([table.alias, pathOf(table).at(-1)])));
  const takesWholeRow = (node: JsonObject): boolean =>
    textsIn([valueName(node)]).some((name) => tableNames.has(name));
  const renames = ({ column_name_alias: names }: JsonObject): boolean =>
    Array.isArray(names) && names.length > 0;
  const takesAll = tables.some(renames) || nodes.some((node) => needsNoName(node) || takesWholeRow(node));
  const stars = nodes.filter(({ type }) => type === "STAR").map(omittedBy);
  const replacements = new Set(nodes.flatMap(({ replace_list: list }) => objectsIn(list)));
  const texts = new Set(
    nodes.flatMap((node) =>
      replacements.has(node)
        ? []
        : textsIn(node.type === "STAR" ? [node.relation_name] : Object.values(node).flat()),
    ),
  );
  const isInStar = (name: string): boolean =>
    takesAll || stars.some((omitted) => !omitted.has(nameKey(name)));
  const casts = castsByName(nodes);
  return {
    names: (name) => texts.has(nameKey(name)),
    mayRead: (name) => texts.has(nameKey(name)) || isInStar(name),
    castsOf: (name) => [...(casts.get(nameKey(name)) ?? []), ...(isInStar(name) ? ["none" as const] : [])],
  };
}

function needsNoName({ type, ref_type: join }: JsonObject): boolean {
  return join === "NATURAL" || ["POSITIONAL_REFERENCE", "PIVOT", "SHOW_REF"].includes(String(type));
}

/** The names after a star's EXCLUDE and REPLACE. */
function omittedBy({ exclude_list: excluded, replace_list: replaced }: JsonObject): Set<string> {
  return new Set(
    textsIn([...(Array.isArray(excluded) ? excluded : []), ...objectsIn(replaced).map(({ key }) => key)]),
  );
}

function castsByName(nodes: readonly JsonObject[]): Map<string, Cast[]> {
  const operands = new Map<unknown, Cast>();
  for (const node of nodes) {
    if (isJsonObject(node.type_expr)) operands.set(node.child, castTo(String(node.type_expr.type_name)));
    const name = typeof node.function_name === "string" ? node.function_name : "";
    for (const { expression } of objectsIn(node.arguments)) operands.set(expression, castBy(name));
  }
  const casts = new Map<string, Cast[]>();
  for (const node of nodes) {
    for (const name of textsIn([node.column_names, node.using_columns].flat())) {
      casts.set(name, [...new Set([...(casts.get(name) ?? []), operands.get(node) ?? "none"])]);
    }
  }
  return casts;
}

function castTo(typeName: string): Cast {
  if (/^(timestamp(tz|_s|_ms|_us)?|timestamp with(out)? time zone|datetime)$/i.test(typeName))
    return "timestamp";
  if (/^date$/i.test(typeName)) return "coarser";
  return /^(varchar|text|string)$/i.test(typeName) ? "text" : "none";
}

function objectsIn(list: unknown): JsonObject[] {
  return Array.isArray(list) ? list.filter(isJsonObject) : [];
}

/** The `x` of a reference `a.x`, or of a call `a.x.f()`. */
function valueName(node: JsonObject): unknown {
  if (Array.isArray(node.column_names)) return node.column_names.at(-1);
  return node.type === "BASE_TABLE" ? undefined : pathOf(node).at(-2);
}

function pathOf({ qualified_name: name }: JsonObject): readonly unknown[] {
  return isJsonObject(name) && Array.isArray(name.path) ? name.path : [];
}

function textsIn(values: readonly unknown[]): string[] {
  return values.flatMap((value) => (typeof value === "string" && value !== "" ? [nameKey(value)] : []));
}
