// Files that were ordered together make a cube, and say so in the tags that Spark gives clustered files.
// That is how the log alone tells that a table is in order, and why only new files need ordering later.
import { randomUUID } from "node:crypto";
import type { AddFile } from "../../delta/actions.js";
import { CUBE_ID, type FileGroup } from "../../engine/optimize-operation.js";
import { isSmall, isWorthJoining, liveBytes, needsPurge, packInOrder } from "./file-sizes.js";

const CUBE_COLUMNS = "ZCUBE_ZORDER_BY";
const PROVIDER = "liquid";
/** A cube is sorted in one piece, which takes scratch space for its rows uncompressed. */
const MOST_CUBE_BYTES = 16 * 1024 ** 3;

export interface Ordering {
  readonly kind: "zOrderBy" | "clusterBy";
  /** As Spark SQL spells them. */
  readonly names: readonly string[];
  readonly paths: readonly (readonly string[])[];
}

/** Whether another engine clustered the file. Such a file is left as it is. */
export function hasForeignClustering({ clusteringProvider = PROVIDER }: AddFile): boolean {
  return clusteringProvider !== PROVIDER;
}

/** Gives the id of a file's cube; undefined for a file that is not in this order, or needs writing anyway. */
export function cubeFinder({ names }: Ordering): (file: AddFile) => string | undefined {
  const columns = JSON.stringify(names).toLowerCase();
  return (file) =>
    file.tags?.[CUBE_COLUMNS]?.toLowerCase() === columns && !needsPurge(file)
      ? (file.tags[CUBE_ID] ?? undefined)
      : undefined;
}

/** The new cubes to make of one partition's files, which come oldest first. With `full`, of all of them. */
export function cubeGroups(
  files: readonly AddFile[],
  ordering: Ordering,
  targetFileSize: number,
  full: boolean,
): FileGroup[] {
  const chosen = full ? files : looseAndAbsorbed(files, ordering, targetFileSize);
  const most = Math.max(MOST_CUBE_BYTES, targetFileSize);
  return packInOrder(chosen, (file) => liveBytes([file]), most).map((members) => ({
    files: members,
    outputFiles: Math.max(1, Math.ceil(liveBytes(members) / targetFileSize)),
    layout: {
      tags: { [CUBE_ID]: randomUUID(), [CUBE_COLUMNS]: JSON.stringify(ordering.names) },
      ...(ordering.kind === "clusterBy" && { clusteringProvider: PROVIDER }),
    },
  }));
}

/**
 * The files outside any cube, and the cubes to merge with them: small ones, and any that is no larger than all
 * that has been chosen so far. A cube thus doubles when it merges, so cubes stay few and a row is seldom rewritten.
 */
function looseAndAbsorbed(files: readonly AddFile[], ordering: Ordering, targetFileSize: number): AddFile[] {
  const cubeOf = cubeFinder(ordering);
  const sizes = new Map<string | undefined, number>();
  for (const file of files) sizes.set(cubeOf(file), (sizes.get(cubeOf(file)) ?? 0) + file.size);
  let taken = sizes.get(undefined);
  if (taken === undefined) return [];
  sizes.delete(undefined);

  const chosen = new Set<string | undefined>([undefined]);
  for (const [cube, bytes] of [...sizes].sort(([, left], [, right]) => left - right)) {
    const isCheap: boolean =
      bytes <= taken || (isSmall(bytes, targetFileSize) && isWorthJoining(bytes, taken));
    if (!isCheap || taken + bytes > MOST_CUBE_BYTES) break;
    chosen.add(cube);
    taken += bytes;
  }
  return files.filter((file) => chosen.has(cubeOf(file)));
}
