// `add.stats`, made from what DuckDB reports about a file as it writes it.
import { clusteringPaths } from "../../../../delta/clustering.js";
import { physicalName } from "../../../../delta/column-mapping.js";
import { formatStatistics } from "../../../../delta/files/format-statistics.js";
import { tableProperties } from "../../../../delta/properties.js";
import type { TableDefinition } from "../../../../delta/table-state.js";
import type { DataType, StructType } from "../../../../delta/types.js";
import { parseColumnPaths } from "../../../../sql/column-path.js";
import { duckName } from "../../../../sql/duckdb-text.js";

interface Leaf {
  readonly path: readonly string[];
  readonly physicalPath: readonly string[];
  readonly type: DataType;
}

/** One column of DuckDB's RETURN_STATS: `min`, `max`, `null_count`, `has_nan` and so on. */
export type ReportedColumn = ReadonlyMap<string, string>;

/** `reported` is keyed by DuckDB's quoted column path. */
export type StatisticsWriter = (rows: number, reported: ReadonlyMap<string, ReportedColumn>) => string;

export function statisticsWriter(table: TableDefinition): StatisticsWriter {
  const stringPrefixLength = tableProperties(table.metadata).dataSkippingStringPrefixLength;
  const leaves = indexedLeaves(table).map((leaf) => ({
    ...leaf,
    key: leaf.physicalPath.map(duckName).join("."),
  }));
  return (rows, reported) => {
    const columns = leaves.flatMap(({ key, physicalPath: path, type }) => {
      const column = reported.get(key);
      return column ? [{ path, type, ...bounds(type, column), nullCount: nullCount(rows, column) }] : [];
    });
    return formatStatistics(rows, columns, { stringPrefixLength });
  };
}

function bounds(type: DataType, column: ReportedColumn): { min?: string; max?: string } {
  const min = column.get("min");
  const max = column.get("max");
  if (type.kind !== "float" && type.kind !== "double") return { min, max };
  if (column.get("has_nan") !== "false") return {};
  // DuckDB holds the two zeros equal, and some readers do not.
  return { min: Number(min) === 0 ? "-0.0" : min, max: Number(max) === 0 ? "0.0" : max };
}

/** DuckDB counts a list or map only in the rows where its parent is not null. */
function nullCount(rows: number, column: ReportedColumn): number | undefined {
  const count = rows - Number(column.get("num_values")) + Number(column.get("null_count"));
  return Number.isInteger(count) ? count : undefined;
}

function indexedLeaves(table: TableDefinition): Leaf[] {
  const properties = tableProperties(table.metadata);
  const leavesOf = (struct: StructType, parent?: Leaf): Leaf[] =>
    struct.fields.flatMap((field) => {
      const leaf = {
        path: [...(parent?.path ?? []), field.name.toLowerCase()],
        physicalPath: [...(parent?.physicalPath ?? []), physicalName(field, properties.columnMappingMode)],
        type: field.type,
      };
      return field.type.kind === "struct" ? leavesOf(field.type, leaf) : [leaf];
    });
  const partitions = new Set(table.metadata.partitionColumns.map((name) => name.toLowerCase()));
  const listed = properties.dataSkippingStatsColumns;
  const named = listed === undefined ? undefined : parseColumnPaths(listed.toLowerCase());
  const count = properties.dataSkippingNumIndexedCols;
  // A clustered table needs statistics on its keys, whatever its properties say.
  const clustering = clusteringPaths(table);
  return leavesOf(table.schema)
    .filter((leaf) => !partitions.has(leaf.path[0] ?? ""))
    .filter(
      (leaf, index) =>
        (named ? named.some((path) => startsWith(leaf.path, path)) : count < 0 || index < count) ||
        clustering.some((path) => startsWith(leaf.physicalPath, path)),
    );
}

function startsWith(path: readonly string[], prefix: readonly string[]): boolean {
  return prefix.every((name, depth) => path[depth] === name);
}
