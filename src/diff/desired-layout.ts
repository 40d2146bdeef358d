// Partitioning, clustering and the columns that get statistics. Each follows its columns through renames.
import type { SourcePosition } from "../core/diagnostics.js";
import { didYouMean } from "../core/suggest.js";
import { columnIdentity } from "../delta/column-rules.js";
import { supportsFeature } from "../delta/features.js";
import { tableProperties } from "../delta/properties.js";
import { walkFields } from "../delta/schema-walk.js";
import type { TableDefinition } from "../delta/table-state.js";
import { type DataType, formatType, quoteName, type StructType } from "../delta/types.js";
import { clusteringColumns } from "../operations/definition/clustering.js";
import { type ColumnPath, fieldsAlong, startsWith } from "../operations/definition/column-paths.js";
import { withProperties } from "../operations/definition/edit-definition.js";
import { formatColumnPath, parseColumnPaths } from "../sql/column-path.js";
import { movesColumns, retypings } from "./column-pairs.js";
import type { Findings } from "./findings.js";
import type { Draft } from "./inputs.js";

const MAX_CLUSTERING_COLUMNS = 4;
const STATISTICS_COLUMNS = "delta.dataSkippingStatsColumns";
const UNORDERED: readonly string[] = ["struct", "array", "map", "variant", "void", "binary"];

export interface Layout {
  /** The draft's desired table, with its partition and statistics columns. */
  readonly definition: TableDefinition;
  readonly clusterBy: readonly ColumnPath[];
}

export function desiredLayout(draft: Draft, findings: Findings): Layout {
  const { manifest } = findings;
  const { live } = draft;
  // Asking for clustering is asking for no partitions: a table cannot have both.
  const declaredPartitions = manifest.partitionBy ?? (manifest.clusterBy?.length ? [] : undefined);
  const asPaths = (names: readonly string[]): ColumnPath[] => names.map((name) => [name]);
  const partitions = layoutColumns(
    "partitionBy",
    asPaths(live.metadata.partitionColumns),
    declaredPartitions && asPaths(declaredPartitions),
    draft,
    findings,
  );
  const clustering = layoutColumns("clusterBy", clusteringColumns(live), manifest.clusterBy, draft, findings);

  const desired = withStatisticsColumns(draft, findings);
  const definition = {
    ...desired,
    metadata: { ...desired.metadata, partitionColumns: partitions.paths.flat() },
  };
  if (partitions.changed && draft.hasFiles) findings.rewriteReasons.push("the partitioning changes");
  if (partitions.changed) checkEmptyPartitionValues(definition.metadata.partitionColumns, draft, findings);
  if (partitions.changed || partitions.retyped || draft.pairs.dropped.length > 0)
    checkPartitioning(definition, partitions.changed || partitions.retyped, findings);
  if (clustering.changed || clustering.retyped) checkClustering(definition, clustering.paths, findings);
  if (clustering.changed && draft.hasFiles)
    findings.notes.push("Existing files are clustered when the table is next optimized.");
  return { definition, clusterBy: clustering.paths };
}

function layoutColumns(
  key: "partitionBy" | "clusterBy",
  live: readonly ColumnPath[],
  declared: readonly ColumnPath[] | undefined,
  draft: Draft,
  findings: Findings,
): { paths: ColumnPath[]; changed: boolean; retyped: boolean } {
  const { manifest } = findings;
  const followed = live.map((path) => successorOf(path, draft));
  const paths = declared
    ? declared.flatMap((path, index) =>
        resolve(path, key, manifest.at(key, index), draft.desired.schema, findings),
      )
    : followed.flatMap((path) => (path ? [path] : []));
  for (const [index, path] of declared ? [] : live.entries()) {
    if (followed[index]) continue;
    findings.error(
      manifest.at("dropColumns"),
      "column-in-use",
      `Table ${manifest.name} is ${key === "partitionBy" ? "partitioned" : "clustered"} by ${formatColumnPath(path)}, so that column cannot be dropped.`,
      `Declare a ${key} without it; [] asks for none.`,
    );
  }
  const isSame = (left: ColumnPath | undefined, right: ColumnPath): boolean =>
    left?.length === right.length && startsWith(left, right);
  const changed =
    declared?.length === paths.length &&
    (paths.length !== live.length || paths.some((path, index) => !isSame(followed[index], path)));
  const retyped = draft.pairs.kept.some(
    (pair) => paths.some((path) => isSame(pair.path, path)) && retypings(pair).length > 0,
  );
  return { paths, changed, retyped };
}

/** The new path of a live column; undefined once it is dropped. */
function successorOf(path: ColumnPath, { pairs }: Draft): ColumnPath | undefined {
  return pairs.kept.find(({ was }) => was.path.length === path.length && startsWith(was.path, path))?.path;
}

/** The path as the schema spells it, or nothing when there is no such column. */
function resolve(
  path: ColumnPath,
  key: string,
  position: SourcePosition,
  schema: StructType,
  findings: Findings,
): ColumnPath[] {
  const fields = fieldsAlong(schema, path);
  if (fields) return [fields.map(({ name }) => name)];
  const name = formatColumnPath(path);
  const known = Array.from(walkFields(schema), (column) => formatColumnPath(column.path));
  const message = `${key} names ${name}, which is not a column of table ${findings.manifest.name}.`;
  findings.error(position, "unknown-column", message, didYouMean(name, known) ?? "Declare it under columns.");
  return [];
}

function checkPartitioning(
  { metadata, schema }: TableDefinition,
  checkTypes: boolean,
  findings: Findings,
): void {
  const refuse = (problem: string, fix: string): void =>
    findings.error(
      findings.manifest.at("partitionBy"),
      "invalid-partitioning",
      `Table ${findings.manifest.name} cannot be partitioned ${problem}.`,
      fix,
    );
  const columns = schema.fields.filter(({ name }) => metadata.partitionColumns.includes(name));
  if (columns.length === 0) return;
  if (columns.length < metadata.partitionColumns.length)
    refuse("by one column twice", "List each column once.");
  if (columns.length === schema.fields.length)
    refuse("by all its columns", "Leave at least one for the data files.");
  for (const field of checkTypes ? columns : []) {
    const name = formatColumnPath([field.name]);
    if (columnIdentity(field))
      refuse(`by the identity column ${name}`, "Choose a column with few distinct values.");
    if (UNORDERED.includes(field.type.kind)) {
      refuse(
        `by ${name}, which is of type ${formatType(field.type)}`,
        "Choose a string, number, boolean, date or timestamp.",
      );
    }
  }
}

/** The log stores an empty partition value and a null alike, so partitioning would change the one into the other. */
function checkEmptyPartitionValues(
  names: readonly string[],
  { pairs, live }: Draft,
  findings: Findings,
): void {
  for (const { field, path, was } of pairs.kept) {
    if (path.length > 1 || !names.includes(field.name) || findings.computed.has(field.name)) continue;
    if (live.metadata.partitionColumns.includes(was.field.name)) continue;
    if (field.type.kind !== "string" || !["string", "binary"].includes(was.field.type.kind)) continue;
    const problem = `an empty string in ${formatColumnPath(path)}, which would become null in a partition column`;
    findings.checks.push({
      violatedWhere: `length(${quoteName(field.name)}) = 0`,
      // It is checked on the old values, even where binary becomes text.
      columns: [],
      code: "empty-partition-value",
      complaint: { one: `has ${problem}`, many: `have ${problem}` },
      fix: "Set those values to null or to some text in an earlier apply, or partition by another column.",
      position: findings.manifest.at("partitionBy"),
    });
  }
}

/** The protocol forbids partitions wherever the feature is, even with no clustering columns. */
export function checkClusteringFeature(
  before: TableDefinition,
  after: TableDefinition,
  findings: Findings,
): void {
  const hasBoth = ({ protocol, metadata }: TableDefinition): boolean =>
    metadata.partitionColumns.length > 0 && supportsFeature(protocol, "clustering");
  if (!hasBoth(after) || hasBoth(before)) return;
  findings.error(
    findings.manifest.at("partitionBy"),
    "invalid-partitioning",
    `Table ${findings.manifest.name} cannot be partitioned: it has the clustering feature, which a table keeps once it is clustered.`,
    "Use clusterBy, or load the rows into a new table.",
  );
}

/** Clustering works by the files' minimum and maximum values, so Spark insists that every key has them. */
function checkClustering(
  definition: TableDefinition,
  paths: readonly ColumnPath[],
  findings: Findings,
): void {
  const refuse = (problem: string, fix: string): void =>
    findings.error(
      findings.manifest.at("clusterBy"),
      "invalid-clustering",
      `Table ${findings.manifest.name} cannot be clustered ${problem}.`,
      fix,
    );
  const names = paths.map(formatColumnPath);
  if (paths.length > MAX_CLUSTERING_COLUMNS)
    refuse(`by more than ${MAX_CLUSTERING_COLUMNS} columns`, "List fewer.");
  if (new Set(names).size < names.length) refuse("by one column twice", "List each column once.");
  const indexed = indexedColumns(definition);
  for (const path of paths) {
    const type = fieldsAlong(definition.schema, path)?.at(-1)?.type;
    if (type && (UNORDERED.includes(type.kind) || type.kind === "boolean")) {
      refuse(
        `by ${formatColumnPath(path)}, which is of type ${formatType(type)}`,
        "Choose a string, number, date or timestamp.",
      );
    } else if (!indexed.some((prefix) => startsWith(path, prefix))) {
      refuse(
        `by ${formatColumnPath(path)}, which gets no statistics`,
        `Move the column forward, or list it in ${STATISTICS_COLUMNS}.`,
      );
    }
  }
}

function indexedColumns({ metadata, schema }: TableDefinition): ColumnPath[] {
  const { dataSkippingStatsColumns, dataSkippingNumIndexedCols } = tableProperties(metadata);
  if (dataSkippingStatsColumns !== undefined) return parseColumnPaths(dataSkippingStatsColumns);
  const leaves = (type: DataType, path: ColumnPath): ColumnPath[] =>
    type.kind === "struct"
      ? type.fields.flatMap((field) => leaves(field.type, [...path, field.name]))
      : [path];
  return leaves(schema, []).slice(0, dataSkippingNumIndexedCols < 0 ? undefined : dataSkippingNumIndexedCols);
}

function withStatisticsColumns(draft: Draft, findings: Findings): TableDefinition {
  const { desired, live, pairs } = draft;
  const { manifest } = findings;
  const text = tableProperties(desired.metadata).dataSkippingStatsColumns;
  const isAsLive = text === tableProperties(live.metadata).dataSkippingStatsColumns;
  if (text === undefined || (isAsLive && !movesColumns(pairs))) return desired;
  const position = manifest.at("properties", STATISTICS_COLUMNS);
  const paths = findings.attempt(position, STATISTICS_COLUMNS, () => parseColumnPaths(text)) ?? [];
  if (STATISTICS_COLUMNS in manifest.properties) {
    for (const path of paths) resolve(path, STATISTICS_COLUMNS, position, desired.schema, findings);
    return desired;
  }
  const followed = paths.map((path) => successorOf(path, draft));
  const spell = (list: readonly (ColumnPath | undefined)[]): string =>
    list.flatMap((path) => (path ? formatColumnPath(path) : [])).join(",");
  return spell(followed) === spell(paths)
    ? desired
    : withProperties(desired, { [STATISTICS_COLUMNS]: spell(followed) });
}
