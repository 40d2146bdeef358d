import type { JobManifest } from "../../manifest/model.js";
import { provenanceOf } from "../../operations/provenance.js";
import type { RunLog } from "../../operations/runs/run-log.js";
import { stalePlan } from "../../progress/stale-plan.js";

/**
 * For a job whose marks have moved since `version`: refuses unless the plan's own commits moved them. After
 * another run, the reviewed input could be older than what the table holds.
 */
export async function assertOnlyOwnRuns(
  runs: RunLog,
  { name, renamedFrom = name }: JobManifest,
  planId: string | undefined,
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
