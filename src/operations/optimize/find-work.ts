// Which files an optimize would write again. It goes by the log, and finds nothing in a table that is in good shape.
import type { AddFile } from "../../delta/actions.js";
import { assertRowsWritable } from "../../delta/features.js";
import { tableProperties } from "../../delta/properties.js";
import type { TableDefinition, TableState } from "../../delta/table-state.js";
import type { WriteSettings } from "../../engine/compression.js";
import type { Engine } from "../../engine/engine.js";
import type { FileGroup } from "../../engine/optimize-operation.js";
import type { SqlParameters } from "../../sql/parameters.js";
import type { Store } from "../../storage/store.js";
import { compactionGroups } from "./compaction.js";
import { cubeFinder, cubeGroups, hasForeignClustering, type Ordering } from "./cubes.js";
import { isSmall } from "./file-sizes.js";
import { orderingOf } from "./ordering.js";
import { byPartition, checkPartitionFilter, matchPartitions } from "./partitions.js";

const DEFAULT_FILE_SIZE = 1024 ** 3;
const AUTO_FILE_SIZE = 128 * 1024 ** 2;
export const AUTO_COMPACT_FILES: number = 50;

export interface OptimizeContext {
  readonly store: Store;
  readonly parameters: SqlParameters;
  /** Called only when there are rows to move, or a `where` that needs computing. */
  engine(): Promise<Engine>;
  engineName?(): "embedded" | "spark";
}

export interface OptimizeRequest {
  readonly targetFileSize?: number;
  readonly zOrderBy?: readonly string[];
  /** A condition on partition columns. */
  readonly where?: string;
  /** Orders the files that are in order already, too. */
  readonly full?: boolean;
  /** Auto-compaction: only the partitions with many small files, and to the size of a write's files. */
  readonly auto?: boolean;
  readonly settings?: WriteSettings;
}

export interface OptimizeWork {
  readonly ordering: Ordering | undefined;
  readonly targetFileSize: number;
  readonly groups: readonly FileGroup[];
}

export async function findOptimizeWork(
  context: OptimizeContext,
  table: TableState,
  request: OptimizeRequest,
): Promise<OptimizeWork> {
  assertRowsWritable(table);
  const { where, auto, full = false } = request;
  const ordering = orderingOf(table, request.zOrderBy);
  const filter = where === undefined ? undefined : checkPartitionFilter(table, where, context.parameters);
  const targetFileSize = targetFileSizeOf(table, request);

  const groupsOf = (members: readonly AddFile[]): FileGroup[] => {
    if (!ordering) return compactionGroups(members, targetFileSize);
    const groups = cubeGroups(members, ordering, targetFileSize, full);
    // Spark's Z-order takes all of a partition or nothing.
    const takesAll = groups.length > 0 && ordering.kind === "zOrderBy" && context.engineName?.() === "spark";
    return takesAll ? cubeGroups(members, ordering, targetFileSize, true) : groups;
  };
  const files = (await table.files()).filter((file) => !hasForeignClustering(file));
  const untidy = byPartition(table, files)
    .filter((members) => !auto || countSmall(members, ordering, targetFileSize) >= AUTO_COMPACT_FILES)
    .map(groupsOf)
    .filter((groups) => groups.length > 0);
  const values = untidy.map((groups) => groups[0]?.files[0]?.partitionValues ?? {});
  const matches = filter && (await matchPartitions(() => context.engine(), table, filter, values));
  return { ordering, targetFileSize, groups: untidy.filter((_, index) => matches?.[index] ?? true).flat() };
}

/** The most small files that any one partition has, as auto-compaction counts them. */
export async function mostSmallFiles(table: TableState, request: OptimizeRequest): Promise<number> {
  const [ordering, targetFileSize] = [orderingOf(table), targetFileSizeOf(table, request)];
  return byPartition(table, await table.files()).reduce(
    (most, files) => Math.max(most, countSmall(files, ordering, targetFileSize)),
    0,
  );
}

function countSmall(
  files: readonly AddFile[],
  ordering: Ordering | undefined,
  targetFileSize: number,
): number {
  const cubeOf = ordering && cubeFinder(ordering);
  return files.filter((file) => isSmall(file.size, targetFileSize) && cubeOf?.(file) === undefined).length;
}

function targetFileSizeOf({ metadata }: TableDefinition, request: OptimizeRequest): number {
  const declared = request.targetFileSize ?? (request.auto ? request.settings?.targetFileSize : undefined);
  const fallback = request.auto ? AUTO_FILE_SIZE : DEFAULT_FILE_SIZE;
  return declared ?? Number(tableProperties(metadata).get("delta.targetFileSize") ?? fallback);
}
