// Which columns of its inputs a query may read, judging by DuckDB's parse of it. In doubt, all of them.
import { isJsonObject, type JsonObject } from "../../../../delta/json.js";
import { nameKey } from "../../../file-names.js";

export type ColumnTest = (name: string) => boolean;

/** A column counts as named if its name is any text in the query's tree. */
export function namedColumns(nodes: readonly JsonObject[]): ColumnTest {
  const tables = nodes.filter(({ type }) => type === "BASE_TABLE");
  const tableNames = new Set(tables.flatMap((table) => textsIn([table.alias, pathOf(table).at(-1)])));
  const takesWholeRow = (node: JsonObject): boolean =>
    textsIn([valueName(node)]).some((name) => tableNames.has(name));
  const renames = ({ column_name_alias: names }: JsonObject): boolean =>
    Array.isArray(names) && names.length > 0;
  if (tables.some(renames) || nodes.some((node) => needsNoName(node) || takesWholeRow(node)))
    return () => true;
  const texts = new Set(nodes.flatMap((node) => textsIn(Object.values(node).flat())));
  return (name) => texts.has(nameKey(name));
}

function needsNoName({ type, ref_type: join }: JsonObject): boolean {
  return join === "NATURAL" || ["STAR", "POSITIONAL_REFERENCE", "PIVOT", "SHOW_REF"].includes(String(type));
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
