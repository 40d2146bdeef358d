import { DeltaformError } from "../../core/errors.js";
import { CLUSTERING_DOMAIN } from "../../delta/clustering.js";
import { ENABLEMENT_KEYS } from "../../delta/commit/in-commit-timestamps.js";
import { assertWritable, protocolWith, requiredFeatures } from "../../delta/features.js";
import { normalizeProperty, tableProperties } from "../../delta/properties.js";
import type { TableDefinition } from "../../delta/table-state.js";
import { withProperties } from "../definition/edit-definition.js";
import { LOG_PROPERTIES } from "../restore/replace-definition.js";

/** What identifies a new table. A plan chooses it in advance, so that later steps can refer to the table. */
export interface TableIdentity {
  readonly id: string;
  readonly createdTime?: number;
}

// A clone's rows get fresh ids. Under new column names, the old ids stored in its files are never read.
const NOT_COPIED = [
  ...LOG_PROPERTIES,
  ...Object.values(ENABLEMENT_KEYS),
  "delta.rowTracking.materializedRowIdColumnName",
  "delta.rowTracking.materializedRowCommitVersionColumnName",
];

/** The definition of a new table that is a clone of `source`, with these properties on top. */
export function cloneDefinition(
  source: TableDefinition,
  { id, createdTime }: TableIdentity,
  properties: Readonly<Record<string, string>> = {},
): TableDefinition {
  const overrides = Object.entries(properties).map(([key, value]) => normalizeProperty(key, value));
  const configured = withProperties(source, {
    ...Object.fromEntries(NOT_COPIED.map((key) => [key, null])),
    ...Object.fromEntries(overrides.map(({ key, value }) => [key, value])),
  });
  const { columnMappingMode } = tableProperties(source.metadata);
  if (tableProperties(configured.metadata).columnMappingMode !== columnMappingMode) {
    throw new DeltaformError(
      "invalid-property",
      `A clone has the files of its source, so its delta.columnMapping.mode must stay ${columnMappingMode}.`,
      { fix: "Change the mode after cloning." },
    );
  }
  const definition = {
    protocol: protocolWith(source.protocol, requiredFeatures(configured)),
    metadata: { ...configured.metadata, id, createdTime, name: undefined },
    schema: source.schema,
    domains: new Map([...source.domains].filter(([name]) => name === CLUSTERING_DOMAIN)),
  };
  assertWritable(definition);
  return definition;
}
