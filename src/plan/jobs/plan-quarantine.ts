// The step that delivers a job's bad rows to its quarantine.
import type { JobManifest } from "../../manifest/model.js";
import { undelivered } from "../../operations/quarantine/waiting-rows.js";
import type { RunRecord } from "../../operations/runs/record.js";
import type { RunLog } from "../../operations/runs/run-log.js";
import type { QuarantineStep, Step } from "../plan.js";
import type { PlannedTable } from "../planned-table.js";
import type { Task } from "../task.js";

/** Undefined if no rows wait, and `jobStep` is known to set none aside. The rehearsal counts the rows. */
export async function planQuarantine(
  job: JobManifest,
  jobStep: Step | undefined,
  target: PlannedTable,
  quarantine: PlannedTable,
): Promise<Task<"quarantine"> | undefined> {
  const waiting = await undelivered(await lastRecordOf(job, target.runs), quarantine.runs);
  const runs = jobStep && "job" in jobStep && !jobStep.blocked;
  const addsRows = runs && (jobStep.rows === null || Boolean(jobStep.quarantined));
  if (!addsRows && waiting.length === 0) return undefined;
  const step: QuarantineStep = {
    table: quarantine.manifest.name,
    action: "quarantine",
    fromJob: job.name,
    ...(waiting.length > 0 && { reason: "an earlier run has left rows to deliver" }),
    rows: null,
    hazards: [],
  };
  return {
    kind: "quarantine",
    step,
    work: { job, target: target.manifest.location, manifest: quarantine.manifest },
    idInputs: { job: job.name, waiting: waiting.map(({ path }) => path) },
  };
}

/** A lost record blocks the job itself, with its own error. */
export async function lastRecordOf(
  { name, renamedFrom }: JobManifest,
  runs: RunLog | undefined,
): Promise<RunRecord | undefined> {
  const last = (await runs?.lastRunOrLost(name)) ?? (renamedFrom && (await runs?.lastRunOrLost(renamedFrom)));
  return typeof last === "object" ? last.record : undefined;
}
