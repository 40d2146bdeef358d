import type { AddFile } from "../../delta/actions.js";
import type { FileGroup } from "../../engine/optimize-operation.js";
import { isSmall, isWorthJoining, liveBytes, needsPurge, packInOrder } from "./file-sizes.js";

/**
 * The files of one partition, oldest first, that are better joined or purged. Neighbours in time are
 * joined, which keeps the ranges of columns that grow with time as narrow as they were.
 */
export function compactionGroups(files: readonly AddFile[], targetFileSize: number): FileGroup[] {
  const candidates = files.filter((file) => isSmall(file.size, targetFileSize) || needsPurge(file));
  return packInOrder(candidates, (file) => liveBytes([file]), targetFileSize)
    .map(withoutLargeFiles)
    .filter((bin) => bin.length > 1 || bin.some(needsPurge))
    .map((bin) => ({ files: bin, outputFiles: 1 }));
}

/** Leaves out files far larger than the rest. Otherwise every small append would cause a large file to be rewritten. */
function withoutLargeFiles(bin: readonly AddFile[]): AddFile[] {
  let rest = bin.reduce((sum, { size }) => sum + size, 0);
  const large = new Set<AddFile>();
  for (const file of bin.toSorted((left, right) => right.size - left.size)) {
    rest -= file.size;
    if (needsPurge(file) || isWorthJoining(file.size, rest)) break;
    large.add(file);
  }
  return bin.filter((file) => !large.has(file));
}
