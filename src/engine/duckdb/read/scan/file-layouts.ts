import { DeltaformError } from "../../../../core/errors.js";
import { fieldId, physicalName } from "../../../../delta/column-mapping.js";
import { tableProperties } from "../../../../delta/properties.js";
import { walkFields } from "../../../../delta/schema-walk.js";
import type { TableDefinition } from "../../../../delta/table-state.js";
import type { Field } from "../../../../delta/types.js";
import type { Session } from "../../session.js";
import { parquetList } from "../parquet-list.js";
import type { StoredName } from "./parquet-schema.js";

/** Files that store each field under the same name, and so can share one read_parquet. */
export interface FileLayout {
  readonly storedName: StoredName;
  readonly fileIndexes: readonly number[];
}

/**
 * DuckDB can match fields by id, but not inside a list whose element has no id, and Spark gives it none.
 * So under column mapping by id, each file's footer tells which names its ids have.
 */
export async function fileLayouts(
  session: Session,
  table: TableDefinition,
  paths: readonly string[],
): Promise<FileLayout[]> {
  const mode = tableProperties(table.metadata).columnMappingMode;
  if (mode !== "id") {
    return [
      { storedName: (field) => physicalName(field, mode), fileIndexes: paths.map((_, index) => index) },
    ];
  }
  const fields = Array.from(walkFields(table.schema), ({ field }) => field);
  const layouts = new Map<string, { storedName: StoredName; fileIndexes: number[] }>();
  const indexesByPath = new Map<string, number[]>();
  for (const [index, path] of paths.entries())
    indexesByPath.set(path, [...(indexesByPath.get(path) ?? []), index]);
  const footers = await session.all(
    `SELECT names, list(file_name) AS files FROM (
       SELECT file_name, to_json(list([CAST(field_id AS VARCHAR), name] ORDER BY field_id, name)) AS names
       FROM parquet_schema(${parquetList([...indexesByPath.keys()])}) GROUP BY file_name
     ) GROUP BY names ORDER BY names`,
  );
  for (const footer of footers) {
    const files = footer.files as string[];
    const storedName = namesById(JSON.parse(String(footer.names)));
    if (!storedName) throw noFieldIds(session.origins.get(String(files[0])) ?? String(files[0]));
    const key = JSON.stringify(fields.map(storedName));
    const layout = layouts.get(key) ?? { storedName, fileIndexes: [] };
    layouts.set(key, layout);
    for (const file of files) layout.fileIndexes.push(...(indexesByPath.get(file) ?? []));
  }
  for (const { fileIndexes } of layouts.values()) fileIndexes.sort((left, right) => left - right);
  return [...layouts.values()];
}

function namesById(stored: readonly [id: string | null, name: string][]): StoredName | undefined {
  if (stored.every(([id]) => id === null)) return undefined;
  const byId = new Map(stored);
  const taken = new Set(stored.map(([, name]) => name.toLowerCase()));
  const absentName = (field: Field): string => {
    // The physical name where possible, so that older files share a layout with newer ones.
    let name = physicalName(field, "id");
    while (taken.has(name.toLowerCase())) name += `-absent-${fieldId(field)}`;
    return name;
  };
  return (field) => byId.get(String(fieldId(field))) ?? absentName(field);
}

function noFieldIds(location: string): DeltaformError {
  return new DeltaformError(
    "damaged-file",
    `The table maps its columns by id, but ${location} has no field ids.`,
    {
      fix: "Write the file again with an engine that supports column mapping.",
    },
  );
}
