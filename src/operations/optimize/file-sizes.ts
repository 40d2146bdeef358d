// What makes a file worth writing again.
import type { AddFile } from "../../delta/actions.js";
import { physicalRows } from "../../delta/files/statistics.js";

/** Writing this much again costs next to nothing, however little it gains. */
const TRIVIAL_BYTES = 16 * 1024 * 1024;
/** Beyond that, data is rewritten only to be joined with at least a quarter as much other data. */
const MOST_REWRITTEN_PER_BYTE = 4;
/** As in Spark, a file is rewritten once its deletion vector hides more than this share of its rows. */
const MOST_HIDDEN_SHARE = 0.05;

/** Any two small files fit into one of the target size. */
export function isSmall(bytes: number, targetFileSize: number): boolean {
  return bytes <= targetFileSize / 2;
}

/** Whether `bytes` are worth writing again to be joined with `gained` others. */
export function isWorthJoining(bytes: number, gained: number): boolean {
  return bytes <= Math.max(TRIVIAL_BYTES, gained * MOST_REWRITTEN_PER_BYTE);
}

export function needsPurge(file: AddFile): boolean {
  if (!file.deletionVector) return false;
  return file.size <= TRIVIAL_BYTES || hiddenShare(file) > MOST_HIDDEN_SHARE;
}

/** An estimate of what the files' live rows take up. */
export function liveBytes(files: readonly AddFile[]): number {
  return files.reduce((sum, file) => sum + file.size * (1 - hiddenShare(file)), 0);
}

function hiddenShare(file: AddFile): number {
  if (!file.deletionVector) return 0;
  return Math.min(1, file.deletionVector.cardinality / (physicalRows(file) || Infinity));
}

/** Consecutive items, as many to a run as `most` bytes allow, and at least one. */
export function packInOrder<Item>(
  items: readonly Item[],
  bytesOf: (item: Item) => number,
  most: number,
): Item[][] {
  const runs: Item[][] = [];
  let filled = 0;
  for (const item of items) {
    const bytes = bytesOf(item);
    const last = runs.at(-1);
    if (last && filled + bytes <= most) {
      last.push(item);
      filled += bytes;
    } else {
      runs.push([item]);
      filled = bytes;
    }
  }
  return runs;
}
