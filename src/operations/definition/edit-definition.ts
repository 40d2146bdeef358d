// Small pure edits that keep the parts of a table's definition in step with each other.
import { randomUUID } from "node:crypto";
import { assignColumnMapping, withoutColumnMapping } from "../../delta/column-mapping.js";
import { protocolWith, requiredFeatures } from "../../delta/features.js";
import { canonicalPropertyKey, tableProperties } from "../../delta/properties.js";
import { serializeSchema } from "../../delta/schema-json.js";
import type { TableDefinition } from "../../delta/table-state.js";
import type { StructType } from "../../delta/types.js";

export type Configuration = Readonly<Record<string, string>>;

export const MAPPING_MODE: string = "delta.columnMapping.mode";

/** Where a new table's creation time comes from, and its id and those of new columns. */
export interface IdsAndClock {
  newId(): string;
  now(): number;
}

export const SYSTEM_IDS_AND_CLOCK: IdsAndClock = { newId: randomUUID, now: () => Date.now() };

/** A table with a new id and no columns yet. */
export function blankDefinition({ newId, now }: IdsAndClock = SYSTEM_IDS_AND_CLOCK): TableDefinition {
  const schema: StructType = { kind: "struct", fields: [] };
  return {
    protocol: protocolWith(undefined, []),
    metadata: {
      id: newId(),
      format: { provider: "parquet", options: {} },
      schemaString: serializeSchema(schema),
      partitionColumns: [],
      configuration: {},
      createdTime: now(),
    },
    schema,
    domains: new Map(),
  };
}

export function withSchema(definition: TableDefinition, schema: StructType): TableDefinition {
  const { protocol, metadata, domains } = definition;
  return { protocol, domains, schema, metadata: { ...metadata, schemaString: serializeSchema(schema) } };
}

/** The definition with these properties set, in place of any other spelling of their keys. Null removes one. */
export function withProperties(
  definition: TableDefinition,
  changes: Readonly<Record<string, string | null>>,
): TableDefinition {
  const { protocol, metadata, schema, domains } = definition;
  const changed = new Set(Object.keys(changes).map(canonicalPropertyKey));
  const configuration = Object.fromEntries([
    ...Object.entries(metadata.configuration).filter(([key]) => !changed.has(canonicalPropertyKey(key))),
    ...Object.entries(changes).filter((entry): entry is [string, string] => entry[1] !== null),
  ]);
  return { protocol, schema, domains, metadata: { ...metadata, configuration } };
}

/** The definition with column mapping on. Columns that the data files already hold keep their names there. */
export function withColumnMapping(definition: TableDefinition): TableDefinition {
  if (tableProperties(definition.metadata).columnMappingMode !== "none") return definition;
  const unmapped = withSchema(definition, withoutColumnMapping(definition.schema));
  return assignColumnMapping(withProperties(unmapped, { [MAPPING_MODE]: "name" }), { keepNames: true });
}

/** The features that `after` uses and `before` did not. One that another writer used without listing it is left out. */
export function newlyRequiredFeatures(before: TableDefinition, after: TableDefinition): string[] {
  const used = requiredFeatures(before);
  return [...requiredFeatures(after)].filter((feature) => !used.has(feature));
}
