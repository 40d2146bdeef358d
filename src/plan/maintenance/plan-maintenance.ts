import type { TableManifest } from "../../manifest/model.js";
import type { PlanContext, Task } from "../task.js";
import { planExpire } from "./plan-expire.js";
import { planGenerate } from "./plan-generate.js";
import { planAutoCompact, planOptimize } from "./plan-optimize.js";
import { planVacuum } from "./plan-vacuum.js";
import { type MaintenanceInputs, placedAt, type Upkeep } from "./upkeep.js";

interface Stage {
  readonly plan: (upkeep: Upkeep) => Promise<Task | undefined>;
  /** The key of the manifest that asks for it. */
  readonly key: readonly string[];
}

/** Manifests come before the vacuum, so that they never list a file that it has deleted. */
const STAGES: readonly Stage[] = [
  { plan: planExpire, key: ["retention", "rows"] },
  { plan: planOptimize, key: ["optimize"] },
  { plan: planAutoCompact, key: ["write", "autoCompact"] },
  { plan: planGenerate, key: ["symlinkManifest"] },
  { plan: planVacuum, key: ["retention", "vacuum"] },
];

/** A table's maintenance, in running order. */
export async function planMaintenance(
  context: PlanContext,
  manifest: TableManifest,
  inputs: MaintenanceInputs,
): Promise<Task[]> {
  const tasks: Task[] = [];
  const arrives = !inputs.snapshot && manifest.from !== undefined;
  for (const { plan, key } of STAGES) {
    const steps = tasks.map(({ step }) => step);
    const filesChange = inputs.filesChange || arrives || steps.some(({ action }) => action !== "generate");
    const upkeep = {
      ...inputs,
      context,
      manifest,
      filesChange,
      earlierSteps: [...inputs.earlierSteps, ...steps],
    };
    const task = await placedAt(manifest, key, () => plan(upkeep));
    if (task) tasks.push(task);
  }
  return tasks;
}
