// Whether a job has run since a plan was made, and whether that makes the plan stale.

import type { JobManifest } from "../../manifest/model.js";
import { provenanceOf } from "../../operations/provenance.js";
import type { RunLog } from "../../operations/runs/run-log.js";
import { marksOf } from "../../progress/job-progress.js";
import { stalePlan } from "../../progress/stale-plan.js";
import type { JobWork } from "../task.js";

/** Whether the job has run since it was planned. A plan that cannot allow for that is refused. */
export async function hasRunSince(
  runs: RunLog,
  { request: { job, override }, marks, observedVersion }: JobWork,
  reviewedPlanId: string | undefined,
): Promise<boolean> {
  if (marksOf(runs.snapshot, job) === marks) return false;
  if (reviewedPlanId !== undefined) await assertOnlyOwnRuns(runs, job, reviewedPlanId, observedVersion);
  if (!override) return true;
  throw stalePlan(
    `Job "${job.name}" has run elsewhere since this plan was made.`,
    `Plan again, and see whether --${override} is still needed.`,
  );
}

/**
 * For a job whose marks have moved since `version`: refuses unless the plan's own commits moved them. After
 * another run, the reviewed input could be older than what the table holds.
 */
export async function assertOnlyOwnRuns(
  runs: RunLog,
  { name, renamedFrom = name }: JobManifest,
  planId: string,
  version: number,
): Promise<void> {
  let isExplained = false;
  for await (const commit of runs.commitsAfter(version)) {
    const { records = {}, planId: author } = provenanceOf(commit.commitInfo) ?? {};
    if (!Object.hasOwn(records, name) && !Object.hasOwn(records, renamedFrom)) continue;
    if (author !== planId)
      throw stalePlan(
        `Job "${name}" has run since the plan was made, in version ${commit.version} of its table.`,
      );
    isExplained = true;
  }
  if (!isExplained) throw stalePlan(`Job "${name}" has run since the plan was made.`);
}
