import { DeltaformError } from "../../core/errors.js";
import { CLUSTERING_DOMAIN } from "../../delta/clustering.js";
import { physicalName } from "../../delta/column-mapping.js";
import { columnIdentity, withIdentity } from "../../delta/column-rules.js";
import { protocolWith, supportedFeatures, supportsFeature } from "../../delta/features.js";
import { tableProperties } from "../../delta/properties.js";
import type { TableDefinition, TableState } from "../../delta/table-state.js";
import { type Field, findField } from "../../delta/types.js";
import { newlyRequiredFeatures, withProperties, withSchema } from "../definition/edit-definition.js";

/** Properties that describe a table's own log, so a restore or a clone must not copy them. */
export const LOG_PROPERTIES: readonly string[] = [
  "delta.requireCheckpointProtectionBeforeVersion",
  "delta.rowTrackingSuspended",
];

/**
 * Replaces a table's definition with `wanted`, but keeps what must never be reverted: the table's id, its protocol,
 * other writers' domains, and the high-water marks of identity values and column ids. The commit keeps that of row ids.
 */
export function replaceDefinition(current: TableState, wanted: TableDefinition): TableDefinition {
  const protocol = protocolWith(current.protocol, [
    ...supportedFeatures(wanted.protocol),
    ...newlyRequiredFeatures(current, wanted),
  ]);
  if (supportsFeature(protocol, "clustering") && wanted.metadata.partitionColumns.length > 0) {
    throw new DeltaformError(
      "clustered-table",
      `${current.location} has the clustering feature, so it cannot become a partitioned table.`,
      { fix: "Clone the partitioned version to a new table instead." },
    );
  }
  const [now, then] = [tableProperties(current.metadata), tableProperties(wanted.metadata)];
  const kept = Object.fromEntries(
    LOG_PROPERTIES.map((key) => [key, now.has(key) ? (now.get(key) ?? null) : null]),
  );
  if (then.columnMappingMode !== "none")
    kept["delta.columnMapping.maxColumnId"] = String(Math.max(now.maxColumnId, then.maxColumnId));
  const { id, createdTime } = current.metadata;
  const { metadata, schema } = withProperties(withIdentityWatermarks(wanted, current), kept);
  return {
    protocol,
    schema,
    metadata: { ...metadata, id, createdTime },
    domains: domainsOf(current, wanted),
  };
}

/** The column of `other` that is the same as `field` of `own`, even if it has been renamed. */
export function counterpart(field: Field, own: TableDefinition, other: TableDefinition): Field | undefined {
  const storedAs = (column: Field, table: TableDefinition): string =>
    physicalName(column, tableProperties(table.metadata).columnMappingMode);
  const name = storedAs(field, own);
  return (
    other.schema.fields.find((candidate) => storedAs(candidate, other) === name) ??
    findField(other.schema, field.name)
  );
}

function withIdentityWatermarks(wanted: TableDefinition, current: TableDefinition): TableDefinition {
  const fields = wanted.schema.fields.map((field) => {
    const identity = columnIdentity(field);
    const twin = identity && counterpart(field, wanted, current);
    const reached = twin && columnIdentity(twin);
    if (!identity || reached?.highWaterMark === undefined) return field;
    if (reached.start !== identity.start || reached.step !== identity.step) return field;
    const { highWaterMark } = reached;
    const isFurther =
      identity.highWaterMark === undefined || (highWaterMark - identity.highWaterMark) * identity.step > 0n;
    return isFurther ? withIdentity(field, { ...identity, highWaterMark }) : field;
  });
  return withSchema(wanted, { kind: "struct", fields });
}

function domainsOf(current: TableDefinition, wanted: TableDefinition): TableDefinition["domains"] {
  const unclustered = {
    domain: CLUSTERING_DOMAIN,
    configuration: '{"clusteringColumns":[]}',
    removed: false,
  };
  const clustering =
    wanted.domains.get(CLUSTERING_DOMAIN) ?? (current.domains.has(CLUSTERING_DOMAIN) && unclustered);
  return clustering ? new Map(current.domains).set(CLUSTERING_DOMAIN, clustering) : current.domains;
}
