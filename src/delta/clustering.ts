import { isJsonObject } from "./json.js";
import type { TableDefinition } from "./table-state.js";

export const CLUSTERING_DOMAIN: string = "delta.clustering";

/** The physical paths of the clustering columns. Some writers log a top-level one as a bare name. */
export function clusteringPaths({ domains }: TableDefinition): string[][] {
  const domain = domains.get(CLUSTERING_DOMAIN);
  const stored: unknown = domain && JSON.parse(domain.configuration);
  if (!isJsonObject(stored) || !Array.isArray(stored.clusteringColumns)) return [];
  return stored.clusteringColumns.map((path: string | string[]) => [path].flat());
}
