// Column mapping: the ids and physical names that let a column be renamed or dropped without rewriting data files.
import { randomUUID } from "node:crypto";
import { DeltaformError } from "../core/errors.js";
import { withFieldMetadata } from "./column-rules.js";
import { type ColumnMappingMode, tableProperties } from "./properties.js";
import { serializeSchema } from "./schema-json.js";
import { mapFields, walkFields } from "./schema-walk.js";
import type { TableDefinition } from "./table-state.js";
import type { Field, StructType } from "./types.js";

export type { ColumnMappingMode };

const ID_KEY = "delta.columnMapping.id";
const PHYSICAL_NAME_KEY = "delta.columnMapping.physicalName";
const MAX_ID_PROPERTY = "delta.columnMapping.maxColumnId";

/** The name of the field in data files, statistics and partition values. */
export function physicalName(field: Field, mode: ColumnMappingMode): string {
  if (mode === "none") return field.name;
  const name = field.metadata[PHYSICAL_NAME_KEY];
  if (typeof name === "string") return name;
  // Falling back to the logical name could silently read an existing column as all nulls.
  throw new DeltaformError(
    "invalid-schema",
    `The table uses column mapping, but column ${field.name} has no physical name.`,
    { fix: "Read an earlier version, or repair the table with the engine that wrote it." },
  );
}

/** The Parquet field id, once column mapping has given the field one. */
export function fieldId(field: Field): number | undefined {
  const id = field.metadata[ID_KEY];
  return typeof id === "number" ? id : undefined;
}

/** Whether only column mapping can store a column of this name. */
export function needsColumnMapping(name: string): boolean {
  return /[ ,;{}()\n\t=]/.test(name);
}

/**
 * Gives an id and a physical name to each field that lacks them, and brings `schemaString` and
 * `delta.columnMapping.maxColumnId` up to date. The mode is the one in the definition's properties;
 * under `none`, ids and physical names are removed instead.
 *
 * To turn mapping on for a table that has data files, call this with `keepNames` on its present
 * schema first, and only then rename, drop or add columns.
 */
export function assignColumnMapping(
  definition: TableDefinition,
  options: { readonly keepNames?: boolean; readonly newId?: () => string } = {},
): TableDefinition {
  const { columnMappingMode, maxColumnId } = tableProperties(definition.metadata);
  const { [MAX_ID_PROPERTY]: _, ...configuration } = definition.metadata.configuration;
  if (columnMappingMode === "none") {
    return withSchema(definition, withoutColumnMapping(definition.schema), configuration);
  }
  const { keepNames, newId = randomUUID } = options;
  let lastId = maxColumnId;
  for (const { field } of walkFields(definition.schema)) lastId = Math.max(lastId, fieldId(field) ?? 0);
  const schema = mapFields(definition.schema, (field) =>
    withFieldMetadata(field, {
      [ID_KEY]: fieldId(field) ?? ++lastId,
      [PHYSICAL_NAME_KEY]: field.metadata[PHYSICAL_NAME_KEY] ?? (keepNames ? field.name : `col-${newId()}`),
    }),
  );
  return withSchema(definition, schema, { ...configuration, [MAX_ID_PROPERTY]: String(lastId) });
}

/** For columns taken from another table, whose ids and physical names mean nothing in this one. */
export function withoutColumnMapping(schema: StructType): StructType {
  return mapFields(schema, (field) =>
    withFieldMetadata(field, { [ID_KEY]: undefined, [PHYSICAL_NAME_KEY]: undefined }),
  );
}

function withSchema(
  definition: TableDefinition,
  schema: StructType,
  configuration: Readonly<Record<string, string>>,
): TableDefinition {
  const { protocol, domains, metadata } = definition;
  return {
    protocol,
    domains,
    schema,
    metadata: { ...metadata, configuration, schemaString: serializeSchema(schema) },
  };
}
