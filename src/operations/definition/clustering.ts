import { CLUSTERING_DOMAIN, clusteringPaths } from "../../delta/clustering.js";
import { physicalName } from "../../delta/column-mapping.js";
import { tableProperties } from "../../delta/properties.js";
import type { TableDefinition } from "../../delta/table-state.js";
import type { DataType, Field } from "../../delta/types.js";
import { type ColumnPath, fieldsAlong } from "./column-paths.js";

/** The logical paths of the clustering columns. The log keeps their physical names. */
export function clusteringColumns(definition: TableDefinition): ColumnPath[] {
  const mode = tableProperties(definition.metadata).columnMappingMode;
  return clusteringPaths(definition).map((physicalPath) => {
    let parent: DataType | undefined = definition.schema;
    return physicalPath.map((name) => {
      const fields: readonly Field[] = parent?.kind === "struct" ? parent.fields : [];
      const field = fields.find((candidate) => physicalName(candidate, mode) === name);
      parent = field?.type;
      return field?.name ?? name;
    });
  });
}

/** The definition clustered by these columns. With no columns, a table that was never clustered is unchanged. */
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
