// The inverse of a plan: from a table's definition to the manifest that would change nothing in it.
import { DeltaformError } from "../core/errors.js";
import { compareText } from "../core/text.js";
import { tableConstraints } from "../delta/column-rules.js";
import { assertWritable } from "../delta/features.js";
import type { TableDefinition } from "../delta/table-state.js";
import { findField, quoteName } from "../delta/types.js";
import { clusteringColumns } from "../operations/definition/clustering.js";
import { fieldsAlong } from "../operations/definition/column-paths.js";
import { formatColumnPath } from "../sql/column-path.js";
import { declareChecks, type ImportedNames } from "./checks.js";
import { declareColumns, isDeclarableSql, type LeaveOut } from "./columns.js";
import { declareSettings } from "./settings.js";
import { yamlDocument } from "./yaml-text.js";

export const API_VERSION: string = "deltaform/v1";

/** `location` is as the manifest should spell it. */
export function tableManifest(
  table: TableDefinition,
  name: string,
  location: string,
  imported: ImportedNames,
): string {
  const omissions: string[] = [];
  const lostChecks: string[] = [];
  const leaveOut: LeaveOut = (what) => omissions.push(`  - ${what}`);
  const manifest = {
    apiVersion: API_VERSION,
    kind: "Table",
    name,
    location,
    description: table.metadata.description || undefined,
    ...declareColumns(table.schema, leaveOut),
    ...declareLayout(table, leaveOut),
    constraints: declareConstraints(table, leaveOut),
    checks: declareChecks(table, imported, (what) => lostChecks.push(`  - ${what}`)),
    ...declareSettings(table, leaveOut),
  };
  const heading =
    omissions.length > 0
      ? ["The table also has these, which a manifest cannot declare. They stay as they are:"]
      : [];
  if (lostChecks.length > 0)
    lostChecks.unshift(
      "The next apply removes these checks, unless you declare them and the tables that they read:",
    );
  return yamlDocument(manifest, [...refusalToWrite(table), ...heading, ...omissions, ...lostChecks]);
}

/** To follow the manifests of the tables. */
export function viewManifests({ views }: ImportedNames): string[] {
  const sorted = [...views].sort(([left], [right]) => compareText(left, right));
  return sorted.map(([name, sql]) => yamlDocument({ apiVersion: API_VERSION, kind: "View", name, sql }));
}

function declareLayout(
  table: TableDefinition,
  leaveOut: LeaveOut,
): { partitionBy?: string[]; clusterBy?: string[] } {
  const { schema, metadata } = table;
  const partitionBy = metadata.partitionColumns;
  if (partitionBy.length > 0) {
    if (partitionBy.length < schema.fields.length) return { partitionBy: [...partitionBy] };
    leaveOut("its partitioning by every column");
    return {};
  }
  const paths = clusteringColumns(table);
  if (!paths.every((path) => fieldsAlong(schema, path))) {
    leaveOut("its clustering by a column that it lacks");
    return {};
  }
  // The loader tries the text as one name first, and a column may be named like a path.
  const spell = (path: readonly string[]): string =>
    path.length > 1 && findField(schema, formatColumnPath(path))
      ? path.map(quoteName).join(".")
      : formatColumnPath(path);
  return { clusterBy: paths.map(spell) };
}

function declareConstraints({ metadata, schema }: TableDefinition, leaveOut: LeaveOut): Map<string, string> {
  const constraints = new Map<string, string>();
  for (const { name, expression } of tableConstraints(metadata).sort((a, b) => compareText(a.name, b.name))) {
    if (isDeclarableSql(expression, schema)) constraints.set(name, expression);
    else leaveOut(`the constraint ${name}: ${expression}`);
  }
  return constraints;
}

function refusalToWrite(table: TableDefinition): string[] {
  try {
    assertWritable(table);
    return [];
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
    return [`deltaform can read this table and compare it, but not change it. ${error.message}`];
  }
}
