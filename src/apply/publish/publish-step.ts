// Makes a rehearsed step real: its files move from scratch space to the table, and its commits are made again there.
import { readFile } from "node:fs/promises";
import type { Action, CommitInfo } from "../../delta/actions.js";
import { commit } from "../../delta/commit/commit.js";
import { CommitOutcomeUnknownError } from "../../delta/commit/conflict-errors.js";
import type { CommitRequest, Operation } from "../../delta/commit/request.js";
import { parseCommit } from "../../delta/history.js";
import { advanceSnapshot } from "../../delta/log/build-snapshot.js";
import { logPositionOf } from "../../delta/log/log-files.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import { provenanceOf, withProvenance } from "../../operations/provenance.js";
import type { OverlayFile } from "../../storage/overlay-store.js";
import { forEachConcurrently } from "../../storage/settle.js";
import type { Store } from "../../storage/store.js";

export interface Publication {
  /** The table at the very version that the step was rehearsed on; undefined if the step creates it. */
  readonly snapshot: Snapshot | undefined;
  readonly written: readonly OverlayFile[];
  readonly commitInfo: CommitInfo;
  /** False if a racing apply may write files of the same names, which a failure must then leave alone. */
  readonly ownsFileNames: boolean;
  readonly signal?: AbortSignal;
}

const FILES_AT_ONCE = 8;

/** Keeps the rehearsal's order of files and commits. Any other writer's commit in between is a conflict.
 * Returns the table's id. */
export async function publishStep(store: Store, publication: Publication): Promise<string | undefined> {
  const { written, ownsFileNames, signal } = publication;
  let { snapshot } = publication;
  let tableId: string | undefined;
  let files: OverlayFile[] = [];
  for (const file of written) {
    const position = logPositionOf(file.location);
    if (!position) {
      files.push(file);
      continue;
    }
    const { table: location, version } = position;
    try {
      if ((snapshot?.version ?? -1) !== version - 1)
        snapshot = await loadSnapshot(store, location, { version: version - 1 });
      await writeFiles(store, files, signal);
      const actions = parseCommit({ location: file.location, bytes: await readFile(file.localPath) });
      const request = requestOf(actions, { location, version }, snapshot, publication.commitInfo);
      await commit(store, { ...request, signal });
      tableId = request.definition?.metadata.id;
    } catch (error) {
      if (ownsFileNames && !(error instanceof CommitOutcomeUnknownError))
        await store.delete(files.map((one) => one.location)).catch(() => undefined);
      throw error;
    }
    files = [];
  }
  // Only links follow the last commit. The next apply repairs one that is missing.
  await writeFiles(store, files).catch(() => undefined);
  return tableId;
}

function writeFiles(store: Store, files: readonly OverlayFile[], signal?: AbortSignal): Promise<void> {
  return forEachConcurrently(files, FILES_AT_ONCE, async ({ method, localPath, location }) => {
    signal?.throwIfAborted();
    await (method === "upload"
      ? store.upload(localPath, location)
      : store.put(location, await readFile(localPath)));
  });
}

/** The request that gives these actions again, with the present time and this apply's ids. */
function requestOf(
  actions: readonly Action[],
  { location, version }: Pick<Snapshot, "location" | "version">,
  snapshot: Snapshot | undefined,
  applyInfo: CommitInfo,
): CommitRequest {
  const rehearsed = actions.find((action) => "commitInfo" in action)?.commitInfo ?? {};
  const now = Date.now();
  return {
    location,
    snapshot,
    definition: advanceSnapshot(snapshot, { location, version, actions }),
    actions: actions.flatMap((action): Action | [] => {
      // Vacuum counts a file's retention from this time.
      if ("remove" in action) return { remove: { ...action.remove, deletionTimestamp: now } };
      return "add" in action || "cdc" in action || "txn" in action ? action : [];
    }),
    operation: {
      name: String(rehearsed.operation),
      parameters: rehearsed.operationParameters as Operation["parameters"],
      metrics: rehearsed.operationMetrics as Operation["metrics"],
    },
    reads: { wholeTable: rehearsed.isBlindAppend !== true },
    commitInfo: withProvenance(rehearsed, provenanceOf(applyInfo) ?? {}),
    rebase: false,
  };
}
