import { totalSize } from "../../core/bytes.js";
import type { AddFile, CommitInfo } from "../../delta/actions.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { WriteResult } from "../../engine/engine.js";
import type { FileGroup } from "../../engine/optimize-operation.js";
import { liveBytes, packInOrder } from "./file-sizes.js";
import {
  findOptimizeWork,
  type OptimizeContext,
  type OptimizeRequest,
  type OptimizeWork,
} from "./find-work.js";

/** New files wait in scratch space for their commit, and an interruption loses only that commit's work. */
const BYTES_PER_COMMIT = 4 * 1024 ** 3;
/** Joined files can shrink enough to be joined again. Without a limit, a busy writer could keep the passes going. */
const MOST_PASSES = 10;

export interface OptimizeResult {
  /** The last commit; undefined when the table was in good shape. */
  readonly version: number | undefined;
  readonly filesRemoved: number;
  readonly bytesRemoved: number;
  readonly filesAdded: number;
  readonly bytesAdded: number;
  readonly deletionVectorsRemoved: number;
}

/**
 * Compacts, Z-orders or clusters a table until it would gain nothing more. A lost race throws a
 * ConcurrentModificationError. What was committed before it stays, and calling again does the rest.
 *
 * @example await optimizeTable(context, location, { zOrderBy: ["customer", "day"], where: "year = 2026" })
 */
export async function optimizeTable(
  context: OptimizeContext,
  location: string,
  request: OptimizeRequest,
  commitInfo?: CommitInfo,
): Promise<OptimizeResult> {
  let snapshot = await loadSnapshot(context.store, location);
  let work = await findOptimizeWork(context, snapshot, request);
  const before = new Set((await snapshot.files()).map(({ path }) => path));
  const removed: AddFile[][] = [];
  const commits: WriteResult[] = [];
  const bytesPerCommit = context.engineName?.() === "spark" ? Infinity : BYTES_PER_COMMIT;
  for (let pass = 0; pass < MOST_PASSES && work.groups.length > 0; pass++) {
    for (const groups of packInOrder(work.groups, ({ files }) => liveBytes(files), bytesPerCommit)) {
      // Each commit starts from the version that the groups were chosen in, so it is checked against all later ones.
      commits.push(await commitGroups(context, snapshot, { ...work, groups }, request, commitInfo));
    }
    const { removedPaths } = commits.at(-1) ?? {};
    if (removedPaths?.length === 0) break;
    const gone = new Set(removedPaths);
    removed.push(
      removedPaths ? (await snapshot.files()).filter(({ path }) => gone.has(path)) : filesOf(work.groups),
    );
    snapshot = await loadSnapshot(context.store, location);
    work = await findOptimizeWork(context, snapshot, { ...request, full: false });
  }

  // Files that one pass wrote and the next replaced count on neither side.
  const replaced = removed.flat().filter(({ path }) => before.has(path));
  const interim = removed.flat().filter(({ path }) => !before.has(path));
  return {
    version: commits.findLast(({ version }) => version !== undefined)?.version,
    filesRemoved: replaced.length,
    bytesRemoved: totalSize(replaced),
    filesAdded: commits.reduce((sum, { filesAdded }) => sum + filesAdded, 0) - interim.length,
    bytesAdded: commits.reduce((sum, { bytesWritten }) => sum + bytesWritten, 0) - totalSize(interim),
    deletionVectorsRemoved: replaced.filter((file) => file.deletionVector).length,
  };
}

export function filesOf(groups: readonly FileGroup[]): AddFile[] {
  return groups.flatMap((group) => group.files);
}

async function commitGroups(
  context: OptimizeContext,
  snapshot: Snapshot,
  { groups, ordering, targetFileSize }: OptimizeWork,
  { where, auto = false, full = false, settings }: OptimizeRequest,
  commitInfo: CommitInfo | undefined,
): Promise<WriteResult> {
  const parameters = {
    predicate: JSON.stringify(where === undefined ? [] : [where]),
    zOrderBy: "[]",
    clusterBy: "[]",
    auto: String(auto),
    ...(ordering && { [ordering.kind]: JSON.stringify(ordering.names) }),
    ...(ordering?.kind === "clusterBy" && { isFull: String(full) }),
  };
  const orderBy = ordering?.paths ?? [];
  const prepared = await (await context.engine()).prepare(
    { kind: "optimize", target: snapshot, settings, groups, targetFileSize, orderBy, parameters },
    { willCommit: true },
  );
  try {
    return await prepared.commit({ snapshot, commitInfo });
  } finally {
    await prepared.close();
  }
}
