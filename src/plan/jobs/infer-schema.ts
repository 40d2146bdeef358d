import type { Snapshot } from "../../delta/table-state.js";
import type { StructType } from "../../delta/types.js";
import { discoveredSchema } from "../../operations/definition/merge-schema.js";
import { schemaFor } from "../../operations/rows/target-schema.js";
import type { JobContext } from "../../progress/job-context.js";
import type { PlanContext } from "../task.js";
import { toSource } from "./batch.js";
import { atManifestKey } from "./error-positions.js";
import { observeJobSource } from "./pinned-source.js";

/** The columns that a job gives a new table; undefined while its source is missing and may be skipped. */
export function inferSchema(
  context: PlanContext,
  jobContext: JobContext,
  knownTable: (location: string) => Snapshot | undefined,
): Promise<StructType | undefined> {
  const { job } = jobContext;
  return atManifestKey(job, async () => {
    const observed = await observeJobSource(jobContext, { knownTable });
    if (!observed) return undefined;
    const rows = toSource(observed);
    const relation = await (await context.engine(job)).open(rows);
    await relation.close();
    return discoveredSchema(schemaFor(job.action, rows, relation.schema), []);
  });
}
