// Reads the actions in a Parquet checkpoint or sidecar.
import type { RowGroup, SchemaElement, SchemaTree } from "hyparquet";
import { isJsonObject, type JsonObject } from "../../json.js";
import { decodeAction, type LogAction } from "../decode-action.js";
import type { ActionGroup } from "../json-actions.js";
import type { ParquetFile, Projection } from "./parquet-file.js";
import { structStatsReader } from "./read-struct-stats.js";

const COLUMNS: Readonly<Record<ActionGroup, readonly string[]>> = {
  definition: ["protocol", "metaData", "txn", "domainMetadata", "sidecar"],
  files: ["add", "remove", "sidecar"],
};

/** If damage made one of these fields null, an action or a deletion vector would silently disappear. */
const KEY_FIELDS: readonly (readonly string[])[] = [
  ["add", "path"],
  ["add", "deletionVector", "pathOrInlineDv"],
  ["remove", "path"],
  ["sidecar", "path"],
  ["txn", "appId"],
  ["domainMetadata", "domain"],
];

/** Visits one group of the actions in a checkpoint or sidecar, reading only the columns and row groups that hold it. */
export async function visitParquetActions(
  file: ParquetFile,
  group: ActionGroup,
  visit: (action: LogAction) => void,
): Promise<void> {
  for (const rowGroup of file.rowGroups) {
    const kinds = COLUMNS[group].filter((kind) => file.mayHaveValues(rowGroup, kind));
    if (kinds.length === 0) continue;
    const projection: Projection = (leaf) => actionLeaf(leaf, kinds);
    const rows = await (group === "files"
      ? file.read(rowGroup, projection)
      : sparseRows(file, rowGroup, kinds, projection));
    checkCounts(file, rowGroup, kinds, rows);
    if (kinds.includes("add")) await fillMissingStats(file, rowGroup, rows);
    for (const row of rows) {
      for (const kind of kinds) {
        const action = isBlank(row[kind]) ? undefined : decodeAction(kind, row[kind]);
        if (action) visit(action);
      }
    }
  }
}

/** The rows that hold these kinds of action, a kind at a time. */
async function sparseRows(
  file: ParquetFile,
  rowGroup: RowGroup,
  kinds: readonly string[],
  projection: Projection,
): Promise<JsonObject[]> {
  const rows: JsonObject[] = [];
  for (const kind of kinds)
    for (const value of await file.readSparse(rowGroup, kind, projection)) rows.push({ [kind]: value });
  return rows;
}

/**
 * Compares the key fields with the footer's counts. One damaged bit in a page's definition levels can turn its
 * values into nulls, and nothing else would show it.
 */
function checkCounts(
  file: ParquetFile,
  rowGroup: RowGroup,
  kinds: readonly string[],
  rows: readonly JsonObject[],
): void {
  for (const path of KEY_FIELDS.filter(([kind = ""]) => kinds.includes(kind))) {
    const stated = file.statedValues(rowGroup, path);
    if (stated === undefined) continue;
    const valueIn = (row: JsonObject): unknown =>
      path.reduce<unknown>((value, name) => (isJsonObject(value) ? value[name] : undefined), row);
    const found = rows.filter((row) => typeof valueIn(row) === "string").length;
    if (found !== stated)
      throw new Error(`it holds ${found} values of ${path.join(".")}, and its footer says ${stated}`);
  }
}

function actionLeaf({ path, element }: SchemaTree, kinds: readonly string[]): SchemaElement | undefined {
  const [kind = "", field = ""] = path;
  if (!kinds.includes(kind) || field.endsWith("_parsed")) return undefined;
  // No action has binary fields, though some writers do not mark their strings.
  return element.type === "BYTE_ARRAY" ? { ...element, converted_type: "UTF8" } : element;
}

/** Some writers give the other kinds of action in a row as structs of nulls. */
function isBlank(value: unknown): boolean {
  if (!isJsonObject(value)) return value === null || value === undefined;
  for (const key in value) if (!isBlank(value[key])) return false;
  return true;
}

async function fillMissingStats(
  file: ParquetFile,
  rowGroup: RowGroup,
  rows: readonly JsonObject[],
): Promise<void> {
  const lacksStats = (add: unknown): add is Record<string, unknown> =>
    isJsonObject(add) && !!add.path && !add.stats;
  const reader = structStatsReader(file.schema);
  if (!reader || !rows.some((row) => lacksStats(row.add))) return;
  const parsed = await file.read(rowGroup, reader.projection);
  rows.forEach(({ add }, index) => {
    if (lacksStats(add)) add.stats = reader.toJson(parsed[index]);
  });
}
