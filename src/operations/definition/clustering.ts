import { physicalName } from "../../delta/column-mapping.js";
import { isJsonObject } from "../../delta/json.js";
import { tableProperties } from "../../delta/properties.js";
import type { TableDefinition } from "../../delta/table-state.js";
import type { DataType, Field } from "../../delta/types.js";
import { type ColumnPath, fieldsAlong } from "./column-paths.js";

export const CLUSTERING_DOMAIN: string = "delta.clustering";

/** The logical paths of the clustering columns. The log keeps their physical names. */
export function clusteringColumns(definition: TableDefinition): ColumnPath[] {
  const domain = definition.domains.get(CLUSTERING_DOMAIN);
  const stored: unknown = domain && JSON.parse(domain.configuration);
  if (!isJsonObject(stored) || !Array.isArray(stored.clusteringColumns)) return [];
  const mode = tableProperties(definition.metadata).columnMappingMode;
  return stored.clusteringColumns.map((physicalPath: string | string[]) => {
    let parent: DataType | undefined = definition.schema;
    return [physicalPath].flat().map((name) => {
      const fields: readonly Field[] = parent?.kind === "struct" ? parent.fields : [];
      const field = fields.find((candidate) => physicalName(candidate, mode) === name);
      parent = field?.type;
      return field?.name ?? name;
    });
  });
}

/** The definition clustered by these columns. A table that never was clustered stays so under none. */
export function withClustering(definition: TableDefinition, columns: readonly ColumnPath[]): TableDefinition {
  const current = definition.domains.get(CLUSTERING_DOMAIN);
  if (!current && columns.length === 0) return definition;
  const mode = tableProperties(definition.metadata).columnMappingMode;
  const physical = columns.map(
    (path) => fieldsAlong(definition.schema, path)?.map((field) => physicalName(field, mode)) ?? path,
  );
  const stored = current && JSON.parse(current.configuration);
  if (JSON.stringify(stored?.clusteringColumns) === JSON.stringify(physical)) return definition;
  const configuration = JSON.stringify({ clusteringColumns: physical, domainName: CLUSTERING_DOMAIN });
  const domain = { domain: CLUSTERING_DOMAIN, configuration, removed: false };
  return { ...definition, domains: new Map(definition.domains).set(CLUSTERING_DOMAIN, domain) };
}
