import { findSnapshot } from "../../delta/snapshot.js";
import { commitConversion } from "../../operations/convert/convert-to-delta.js";
import { listParquetFolder } from "../../operations/convert/parquet-folder.js";
import { conversionOf, conversionStep } from "../../plan/origin/plan-conversion.js";
import type { StepResult } from "../../plan/step-result.js";
import type { Task } from "../../plan/task.js";
import { conversionHolds } from "../../plan/verify/tables.js";
import type { Execution } from "../execution.js";
import { NOTHING_TO_DO } from "../execution.js";

export async function executeConvert(
  { work }: Task<"convert">,
  { store, commitInfo }: Execution,
): Promise<StepResult> {
  const { manifest, conversion: planned } = work;
  if (await findSnapshot(store, manifest.location)) return NOTHING_TO_DO;
  const present = await listParquetFolder(store, manifest.location);
  const conversion = conversionHolds(work, present)
    ? planned
    : await conversionOf(store, manifest, present, planned.definition.metadata);
  const { version } = await commitConversion(store, conversion, { commitInfo });
  return { step: conversionStep(manifest, conversion), version };
}
