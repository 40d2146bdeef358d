import type { Snapshot } from "../../delta/table-state.js";
import type { StructType } from "../../delta/types.js";
import type { JobManifest } from "../../manifest/model.js";
import { discoveredSchema } from "../../operations/definition/merge-schema.js";
import { schemaFor } from "../../operations/rows/target-schema.js";
import type { PlanContext } from "../task.js";
import { toSource } from "./batch.js";
import { blameKeys } from "./blame-keys.js";
import { observeSource } from "./observe-source.js";

/** The columns that a job gives a new table; undefined while its source is missing and may be skipped. */
export function inferSchema(
  context: PlanContext,
  job: JobManifest,
  knownTable: (location: string) => Snapshot | undefined,
): Promise<StructType | undefined> {
  return blameKeys(job, async () => {
    const observed = job.source && (await observeSource(context.store, job.source, { knownTable }));
    if (!observed) return undefined;
    const rows = toSource(observed);
    const relation = await (await context.engine(job)).open(rows);
    await relation.close();
    return discoveredSchema(schemaFor(job.action, rows, relation.schema), []);
  });
}
