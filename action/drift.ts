import { deltaform } from "./deltaform.js";
import type { Inputs } from "./inputs.js";
import { annotate, setOutputs } from "./runner.js";

/** Drift fails the job, since that is what GitHub sends a notification of. */
export async function drift(inputs: Inputs): Promise<boolean> {
  const { hasFailed, hasChanges } = await deltaform("drift", [inputs.project, ...inputs.flagsOf("drift")]);
  if (!hasFailed) setOutputs({ changes: hasChanges });
  if (hasChanges)
    annotate("error", "The tables have drifted. The summary of the run shows who changed what.");
  return !hasFailed && !hasChanges;
}
