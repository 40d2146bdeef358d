// One commit of a job: its last checks, the files that wait beside the table, and then its rows and record.

import type { WriteResult } from "../../engine/engine.js";
import type { JobManifest } from "../../manifest/model.js";
import { withProvenance } from "../../operations/provenance.js";
import type { SetAside } from "../../operations/quarantine/set-aside.js";
import { setAside } from "../../operations/quarantine/set-aside.js";
import type { RunCommit } from "../../operations/runs/commit-run.js";
import { commitRun } from "../../operations/runs/commit-run.js";
import { writeSideFiles } from "../../operations/runs/side-files.js";
import { joinBatches } from "../../plan/jobs/join-batches.js";
import type { CountedRun, Preview } from "../../plan/jobs/preview-run.js";
import type { JobWork } from "../../plan/task.js";
import { assertWithinPlan, findReviewed } from "../../plan/verify/steps.js";
import type { Run } from "../../progress/decide-run.js";
import { assertFilesUnchanged } from "../../progress/sources/files.js";
import type { Execution } from "../execution.js";
import { refuseIfBlocked } from "../execution.js";

export interface Committed {
  readonly run: Run;
  readonly preview: Preview;
  readonly result: WriteResult;
}

type BatchBase = Pick<RunCommit, "snapshot" | "last" | "verify"> &
  Pick<JobWork, "quarantine"> &
  Pick<SetAside, "isNewInput">;

const NOT_WRITTEN = { version: undefined, filesAdded: 0, filesRemoved: 0, bytesWritten: 0 } as const;

/** Commits counted work, unless it goes beyond the plan, breaks a guard or its files have changed. It closes the work. */
export async function commitBatch(
  execution: Execution,
  job: JobManifest,
  { snapshot, last, verify, quarantine, isNewInput }: BatchBase,
  { run, preview }: CountedRun,
  earlier: readonly Committed[],
): Promise<WriteResult> {
  const { store, reviewed, commitInfo } = execution;
  try {
    const soFar = joinBatches([...earlier.map((batch) => batch.preview.step), preview.step]);
    assertWithinPlan(findReviewed(reviewed, soFar), soFar);
    refuseIfBlocked(execution, preview.step, preview.diagnostics);
    await assertFilesUnchanged(store, run.batch?.files ?? []);
    if (isOnlyCounted(execution, run, earlier.length)) return { ...NOT_WRITTEN, rows: soFar.rows };
    const { operation, sideFiles, badRows } = preview.prepared ?? {};
    const { location: target } = snapshot;
    let { record } = run;
    if (sideFiles) record = { ...record, sideFiles: await writeSideFiles(store, target, sideFiles) };
    if (operation && quarantine) {
      const request = {
        target,
        quarantine,
        record,
        rows: badRows?.bad,
        isNewInput,
        runTime: execution.runTime,
      };
      record = { ...record, badRows: await setAside(store, await execution.engine(job), request) };
    }
    return await commitRun(store, {
      snapshot,
      record,
      last,
      operation,
      verify,
      formerName: job.renamedFrom,
      // Whether an edited job has anything to run may have changed since the plan.
      commitInfo: withProvenance(commitInfo, { action: preview.step.action }),
    });
  } finally {
    await preview.prepared?.close();
  }
}

/** Each of several batches is counted on the rows of those before it, so they all need committing. */
export function isOnlyCounted({ rehearsal }: Execution, run: Run, batchIndex: number): boolean {
  return Boolean(rehearsal?.countsOnly) && batchIndex === 0 && !run.batch?.more;
}
