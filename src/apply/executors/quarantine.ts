// Appends the bad rows that a job's runs have left beside their target to the quarantine, under a mark.
import { findSnapshot, loadSnapshot } from "../../delta/snapshot.js";
import { prepareDelivery } from "../../operations/quarantine/prepare-delivery.js";
import { commitRun } from "../../operations/runs/commit-run.js";
import { RunLog } from "../../operations/runs/run-log.js";
import { lastRecordOf } from "../../plan/jobs/plan-quarantine.js";
import type { StepResult } from "../../plan/step-result.js";
import type { Task } from "../../plan/task.js";
import { type Execution, NOTHING_TO_DO } from "../execution.js";

export async function executeQuarantine(
  { step, work }: Task<"quarantine">,
  execution: Execution,
): Promise<StepResult> {
  const { store, commitInfo, rehearsal } = execution;
  const { job, target, manifest } = work;
  const snapshot = await loadSnapshot(store, manifest.location);
  const loaded = await findSnapshot(store, target);
  const record = await lastRecordOf(job, loaded && new RunLog(store, loaded));
  const quarantine = new RunLog(store, snapshot);
  const delivery =
    record &&
    (await prepareDelivery(() => execution.engine(job), {
      target,
      record,
      quarantine,
      settings: manifest.write,
    }));
  if (!delivery) return NOTHING_TO_DO;
  try {
    const { operation } = delivery;
    const counted = { ...step, rows: operation.rows };
    if (rehearsal?.countsOnly) return { step: counted };
    const written = await commitRun(store, { snapshot, record: delivery.record, operation, commitInfo });
    return { step: counted, version: written.version, written };
  } finally {
    await delivery.close();
  }
}
