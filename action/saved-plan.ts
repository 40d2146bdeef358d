import { join } from "node:path";
import type { Inputs } from "./inputs.js";
import { runnerVariable } from "./runner.js";

/** Where a saved plan lies on the runner, and the name of the artifact that carries it to another. */
export function savedPlanOf({ key }: Inputs): { artifact: string; folder: string; file: string } {
  const artifact = `deltaform-plan-${key}`;
  const folder = join(runnerVariable("RUNNER_TEMP"), artifact);
  return { artifact, folder, file: join(folder, "plan.json") };
}
