// How a change of definition appears in the table's history: under the name that Spark gives its like.
import type { Operation } from "../../delta/commit/commit.js";
import { serializeSchema } from "../../delta/schema-json.js";
import type { TableDefinition } from "../../delta/table-state.js";
import type { Change } from "../../diff/change.js";
import { CHECK_PREFIX } from "../../operations/checks/stored-checks.js";
import { clusteringColumns } from "../../operations/definition/clustering.js";
import { formatColumnPath } from "../../sql/column-path.js";

type Named = readonly [name: string, parameters: Record<string, string>];

export function createOperation(definition: TableDefinition): Operation {
  const { description, partitionColumns, configuration } = definition.metadata;
  const parameters = {
    isManaged: "false",
    ...(description !== undefined && { description }),
    partitionBy: JSON.stringify(partitionColumns),
    clusterBy: JSON.stringify(clusteringColumns(definition).map(formatColumnPath)),
    properties: JSON.stringify(configuration),
  };
  return { name: "CREATE TABLE", parameters };
}

/** One commit can hold several kinds of change, and is named for the weightiest. */
export function alterOperation(changes: readonly Change[], after: TableDefinition): Operation {
  const [name, parameters] = dropFeature(changes) ??
    columnOperation(changes, after) ??
    otherOperation(changes, after) ?? ["UPGRADE PROTOCOL", { newProtocol: JSON.stringify(after.protocol) }];
  return { name, parameters };
}

function ofKind<Kind extends Change["kind"]>(
  changes: readonly Change[],
  kind: Kind,
): (Change & { kind: Kind })[] {
  return changes.filter((change): change is Change & { kind: Kind } => change.kind === kind);
}

function dropFeature(changes: readonly Change[]): Named | undefined {
  const names = ofKind(changes, "dropFeature").map(({ name }) => name);
  return names.length > 0 ? ["DROP FEATURE", { featureName: names.join(",") }] : undefined;
}

function columnOperation(changes: readonly Change[], after: TableDefinition): Named | undefined {
  const added = ofKind(changes, "addColumn");
  const dropped = ofKind(changes, "dropColumn");
  const renamed = ofKind(changes, "renameColumn");
  const altered = ofKind(changes, "alterColumn");
  const total = [added, dropped, renamed, altered, ofKind(changes, "reorderColumns")].flat().length;
  if (total === 0) return undefined;
  if (added.length === total) {
    const columns = added.map(({ column, type, nullable }) => ({ column: { name: column, type, nullable } }));
    return ["ADD COLUMNS", { columns: JSON.stringify(columns) }];
  }
  if (dropped.length === total)
    return ["DROP COLUMNS", { columns: JSON.stringify(dropped.map(({ column }) => column)) }];
  if (renamed[0] && total === 1)
    return ["RENAME COLUMN", { oldColumnPath: renamed[0].from, newColumnPath: renamed[0].column }];
  if (altered.length === total) {
    const [name, ...others] = new Set(altered.map(({ column }) => column));
    if (others.length === 0) return ["CHANGE COLUMN", { column: JSON.stringify({ name }) }];
  }
  // The schema is serialised as {"type":"struct","fields":[…]}, and JSON.parse would corrupt large numbers in it.
  const schema = serializeSchema(after.schema);
  return ["REPLACE COLUMNS", { columns: schema.slice(schema.indexOf("["), -1) }];
}

function otherOperation(changes: readonly Change[], after: TableDefinition): Named | undefined {
  const [layout] = ofKind(changes, "partitionBy");
  if (layout) return ["REPLACE TABLE", { partitionBy: JSON.stringify(layout.to) }];
  const [clustering] = ofKind(changes, "clusterBy");
  if (clustering) {
    return [
      "CLUSTER BY",
      { oldClusteringColumns: clustering.from.join(","), newClusteringColumns: clustering.to.join(",") },
    ];
  }
  const [constraint] = ofKind(changes, "constraint");
  if (constraint) {
    const { name, from, to } = constraint;
    return [to === null ? "DROP CONSTRAINT" : "ADD CONSTRAINT", { name, expr: to ?? from ?? "" }];
  }
  const properties = [
    ...ofKind(changes, "property"),
    ...ofKind(changes, "check").map(({ name }) => ({
      name: CHECK_PREFIX + name,
      to: after.metadata.configuration[CHECK_PREFIX + name] ?? null,
    })),
    ...ofKind(changes, "description").map(({ to }) => ({ name: "comment", to })),
  ];
  const set = properties.filter(({ to }) => to !== null).map(({ name, to }) => [name, to]);
  if (set.length > 0) return ["SET TBLPROPERTIES", { properties: JSON.stringify(Object.fromEntries(set)) }];
  if (properties.length === 0) return undefined;
  return [
    "UNSET TBLPROPERTIES",
    { properties: JSON.stringify(properties.map(({ name }) => name)), ifExists: "true" },
  ];
}
