// What a job's source may do to its target's schema.
import { DeltaformError } from "../../core/errors.js";
import { assignColumnMapping, needsColumnMapping } from "../../delta/column-mapping.js";
import {
  COMMENT_KEY,
  columnComment,
  generationExpression,
  tableConstraints,
} from "../../delta/column-rules.js";
import { protocolWith } from "../../delta/features.js";
import { tableProperties } from "../../delta/properties.js";
import { serializeSchema } from "../../delta/schema-json.js";
import { containsType, walkFields } from "../../delta/schema-walk.js";
import type { TableDefinition } from "../../delta/table-state.js";
import { type DataType, type Field, findField, formatType, type StructType } from "../../delta/types.js";
import { formatColumnPath } from "../../sql/column-path.js";
import { referencedPaths } from "../../sql/parse.js";
import { clusteringColumns, withClustering } from "./clustering.js";
import { type ColumnPath, fieldsAlong, namesAtLevel, pathsBelow, pathsInside } from "./column-paths.js";
import { newlyRequiredFeatures, withColumnMapping, withSchema } from "./edit-definition.js";

const NO_FIELDS: StructType = { kind: "struct", fields: [] };

/**
 * The definition with the source's other columns added, at any depth, as nullable. Existing columns keep
 * their types, and a `retired` path never comes back. With nothing to add, it is the same object.
 */
export function mergeSchema(
  definition: TableDefinition,
  sourceSchema: StructType,
  options: { readonly retired: readonly ColumnPath[] },
): TableDefinition {
  return evolve(definition, (schema) => mergeStruct(schema, sourceSchema, options.retired));
}

/** The definition with the source's columns in place of its own, less the `retired`. One whose type stays keeps its rules. */
export function overwriteSchema(
  definition: TableDefinition,
  sourceSchema: StructType,
  retired: readonly ColumnPath[] = [],
): TableDefinition {
  const result = evolve(definition, (schema) => ({
    kind: "struct",
    fields: discoveredSchema(sourceSchema, retired).fields.map((field) => {
      const existing = findField(schema, field.name);
      return existing && formatType(existing.type) === formatType(field.type) ? existing : field;
    }),
  }));
  if (result === definition) return definition;
  assertNothingOrphaned(definition, result);
  const partitionColumns = result.metadata.partitionColumns.map(
    (name) => findField(result.schema, name)?.name ?? name,
  );
  const renamed = { ...result, metadata: { ...result.metadata, partitionColumns } };
  return withClustering(renamed, clusteringColumns(definition));
}

/** A source's columns as a table's: nullable, and with none of another table's rules or physical names. */
export function discoveredSchema(sourceSchema: StructType, retired: readonly ColumnPath[]): StructType {
  return mergeStruct(NO_FIELDS, sourceSchema, retired);
}

function evolve(definition: TableDefinition, change: (schema: StructType) => StructType): TableDefinition {
  const schema = change(definition.schema);
  if (serializeSchema(schema) === serializeSchema(definition.schema)) return definition;
  const needsMapping = [...walkFields(schema)].some(({ field }) => needsColumnMapping(field.name));
  const base = needsMapping ? withColumnMapping(definition) : definition;
  const changed = withSchema(base, base === definition ? schema : change(base.schema));
  const isMapped = tableProperties(changed.metadata).columnMappingMode !== "none";
  const result = isMapped ? assignColumnMapping(changed) : changed;
  return { ...result, protocol: protocolWith(result.protocol, newlyRequiredFeatures(definition, result)) };
}

function mergeStruct(own: StructType, source: StructType, retired: readonly ColumnPath[]): StructType {
  const offered = new Map(source.fields.map((field) => [field.name.toLowerCase(), field]));
  const kept = own.fields.map((field) => {
    const match = offered.get(field.name.toLowerCase());
    offered.delete(field.name.toLowerCase());
    return match
      ? { ...field, type: mergeType(field.type, match.type, pathsBelow(retired, field.name)) }
      : field;
  });
  for (const name of namesAtLevel(retired)) offered.delete(name);
  // Parquet cannot store a struct whose every field is retired.
  const added = [...offered.values()]
    .map((field) => discoveredField(field, retired))
    .filter(
      ({ type }) => !containsType(type, (inner) => inner.kind === "struct" && inner.fields.length === 0),
    );
  return { kind: "struct", fields: [...kept, ...added] };
}

function discoveredField(field: Field, retired: readonly ColumnPath[]): Field {
  const comment = columnComment(field);
  const type = mergeType(emptied(field.type), field.type, pathsBelow(retired, field.name));
  return { name: field.name, type, nullable: true, metadata: comment ? { [COMMENT_KEY]: comment } : {} };
}

function mergeType(own: DataType, source: DataType, retired: readonly ColumnPath[]): DataType {
  if (own.kind === "struct" && source.kind === "struct") return mergeStruct(own, source, retired);
  if (own.kind === "array" && source.kind === "array") {
    return { ...own, element: mergeType(own.element, source.element, pathsInside(retired, "element")) };
  }
  if (own.kind === "map" && source.kind === "map") {
    const key = mergeType(own.key, source.key, pathsInside(retired, "key"));
    return { ...own, key, value: mergeType(own.value, source.value, pathsInside(retired, "value")) };
  }
  return own;
}

/** The type with no fields in its structs, and nulls allowed in its arrays and maps. */
function emptied(type: DataType): DataType {
  if (type.kind === "array") return { kind: "array", element: emptied(type.element), containsNull: true };
  if (type.kind !== "map") return type.kind === "struct" ? NO_FIELDS : type;
  return { kind: "map", key: emptied(type.key), value: emptied(type.value), valueContainsNull: true };
}

function assertNothingOrphaned(before: TableDefinition, after: TableDefinition): void {
  const uses: (readonly [string, readonly ColumnPath[]])[] = [
    ["the table's partitioning", before.metadata.partitionColumns.map((name) => [name])],
    ["the table's clustering", clusteringColumns(before)],
    ...tableConstraints(after.metadata).map(
      ({ name, expression }) => [`the constraint ${name}`, referencedPaths(expression)] as const,
    ),
    ...after.schema.fields.map((field) => {
      const expression = generationExpression(field);
      return [`the generated column ${field.name}`, expression ? referencedPaths(expression) : []] as const;
    }),
  ];
  for (const [user, paths] of uses) {
    const lost = paths.find((path) => fieldsAlong(before.schema, path) && !fieldsAlong(after.schema, path));
    if (!lost) continue;
    throw new DeltaformError(
      "column-in-use",
      `Overwriting the schema would remove the column ${formatColumnPath(lost)}, which ${user} uses.`,
      { fix: "Keep that column in the source, or first change the table so that it is not used." },
    );
  }
}
