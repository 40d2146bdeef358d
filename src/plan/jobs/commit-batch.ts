import pMap from "p-map";
import { DeltaformError } from "../../core/errors.js";
import type { CommitInfo } from "../../delta/actions.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { WriteResult } from "../../engine/engine.js";
import { commitRun } from "../../operations/runs/commit-run.js";
import { writeSideFiles } from "../../operations/runs/side-files.js";
import { fingerprintFiles } from "../../operations/source-files/fingerprint.js";
import type { Run } from "../../progress/decide-run.js";
import type { JobScope } from "../../progress/job-context.js";
import type { Store } from "../../storage/store.js";
import { refuseBlocked } from "../hazards.js";
import type { ObservedFile } from "./observe-source.js";
import type { Preview } from "./preview-run.js";

export interface PreviewedRun {
  readonly run: Run;
  readonly preview: Preview;
}

/** Commits counted work, unless it breaks a guard or its files have changed. Either way, the work is closed. */
export async function commitBatch(
  { context, job }: JobScope,
  snapshot: Snapshot,
  { run, preview }: PreviewedRun,
  commitInfo: CommitInfo,
): Promise<WriteResult> {
  try {
    refuseBlocked(preview.step, preview.diagnostics);
    await assertFilesUnchanged(context.store, run.batch?.files ?? []);
    const { operation, sideFiles } = preview.prepared ?? {};
    const record = sideFiles
      ? { ...run.record, sideFiles: await writeSideFiles(context.store, snapshot.location, sideFiles) }
      : run.record;
    return await commitRun(context.store, {
      snapshot,
      record,
      operation,
      formerName: job.renamedFrom,
      commitInfo,
    });
  } finally {
    await preview.prepared?.close();
  }
}

/** Refuses to go on if a file is no longer what was fingerprinted: its record would then be untrue. */
async function assertFilesUnchanged(store: Store, files: readonly ObservedFile[]): Promise<void> {
  const changed = async (file: ObservedFile): Promise<boolean> => {
    const now = await store.stat(file.location);
    if (now?.size !== file.size) return true;
    if (now.etag ? now.etag === file.etag : now.modifiedAt === file.modifiedAt) return false;
    return (await fingerprintFiles(store, [{ ...file, ...now }])).get(file.path) !== file.fingerprint;
  };
  const check = async (file: ObservedFile): Promise<void> => {
    if (!(await changed(file))) return;
    throw new DeltaformError("source-changed", `The source file ${file.path} changed after it was planned.`, {
      fix: "Plan again once the file is complete.",
    });
  };
  await pMap(files, check, { concurrency: 16 });
}
