import { stableHash } from "../../core/hash.js";
import { findSnapshot } from "../../delta/snapshot.js";
import { commitConversion } from "../../operations/convert/convert-to-delta.js";
import { listParquetFolder } from "../../operations/convert/parquet-folder.js";
import { conversionOf, conversionStep } from "../../plan/origin/plan-conversion.js";
import type { Task } from "../../plan/task.js";
import type { Execution, StepResult } from "../execution.js";
import { NOTHING_TO_DO } from "../execution.js";

export async function executeConvert(
  { work }: Task<"convert">,
  { store, commitInfo }: Execution,
): Promise<StepResult> {
  const { manifest, files, conversion: planned } = work;
  if (await findSnapshot(store, manifest.location)) return NOTHING_TO_DO;
  // A file that arrived after the plan must be in the table too, or a vacuum would delete it.
  const present = await listParquetFolder(store, manifest.location);
  const conversion =
    stableHash(present) === stableHash(files)
      ? planned
      : await conversionOf(store, manifest, present, planned.definition.metadata);
  const { version } = await commitConversion(store, conversion, { commitInfo });
  return { step: conversionStep(manifest, conversion), version };
}
