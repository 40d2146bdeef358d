import { totalLiveRows } from "../../../delta/files/statistics.js";
import type { CommitMetrics } from "../../history.js";
import type { OptimizeOperation } from "../../optimize-operation.js";
import type { WrittenFile } from "../write/files/parquet-files.js";
import type { Place } from "../write/load.js";
import type { Target } from "../write/target.js";
import type { Work } from "../write/work.js";
import { writeGroups } from "./write-groups.js";

/** The log has told all that an optimize will do, so no row is read before the commit. */
export async function prepareOptimize(target: Target, operation: OptimizeOperation): Promise<Work> {
  const files = operation.groups.flatMap((group) => group.files);
  const rows = totalLiveRows(files) ?? 0;
  let written: WrittenFile[] = [];
  const write = async (place: Place): Promise<void> => {
    written = await writeGroups(target, operation, place);
  };
  return {
    rows: { inserted: 0, updated: 0, deleted: 0 },
    sourceRows: 0,
    dropped: { files, rows },
    load: { parts: [], count: 0, partitions: [], filled: [], write },
    reads: { files, wholeTable: false, matchesPartition: () => false },
    dataChange: false,
    describe: (figures) => ({
      name: "OPTIMIZE",
      parameters: operation.parameters,
      metrics: metricsOf(figures, written),
    }),
  };
}

function metricsOf(figures: CommitMetrics, written: readonly WrittenFile[]): Record<string, number> {
  const sizes = written.map(({ size }) => size).sort((left, right) => left - right);
  const quantile = (share: number): number =>
    sizes[Math.min(sizes.length - 1, Math.floor(sizes.length * share))] ?? 0;
  return {
    numAddedFiles: figures.filesAdded,
    numAddedBytes: figures.bytesAdded,
    numRemovedFiles: figures.filesRemoved,
    numRemovedBytes: figures.bytesRemoved,
    numDeletionVectorsRemoved: figures.vectors.removed,
    minFileSize: quantile(0),
    p25FileSize: quantile(0.25),
    p50FileSize: quantile(0.5),
    p75FileSize: quantile(0.75),
    maxFileSize: quantile(1),
  };
}
