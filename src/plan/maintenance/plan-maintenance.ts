import type { TableManifest } from "../../manifest/model.js";
import type { PlanContext } from "../context.js";
import type { MaintenanceStep } from "../plan.js";
import type { Task } from "../task.js";
import { type MaintainedTable, type MaintenanceInputs, placedAt } from "./inputs.js";
import { planExpire } from "./plan-expire.js";
import { planGenerate } from "./plan-generate.js";
import { planAutoCompact, planOptimize } from "./plan-optimize.js";
import { planVacuum } from "./plan-vacuum.js";

interface Stage {
  readonly action: MaintenanceStep["action"];
  readonly plan: (maintained: MaintainedTable) => Promise<Task | undefined>;
  /** The key of the manifest that asks for it. */
  readonly key: readonly string[];
}

/** Manifests come before the vacuum, so that they never list a file that it has deleted. */
const STAGES: readonly Stage[] = [
  { action: "expire", plan: planExpire, key: ["retention", "rows"] },
  { action: "optimize", plan: planOptimize, key: ["optimize"] },
  { action: "optimize", plan: planAutoCompact, key: ["write", "autoCompact"] },
  { action: "generate", plan: planGenerate, key: ["symlinkManifest"] },
  { action: "vacuum", plan: planVacuum, key: ["retention", "vacuum"] },
];

/** A table's maintenance, in running order. */
export async function planMaintenance(
  context: PlanContext,
  manifest: TableManifest,
  inputs: MaintenanceInputs,
): Promise<Task[]> {
  const tasks: Task[] = [];
  const arrives = !inputs.snapshot && manifest.from !== undefined;
  for (const { action, plan, key } of STAGES) {
    if (inputs.remaining?.steps.every((step) => step.action !== action)) continue;
    const steps = tasks.map(({ step }) => step);
    const filesChange = inputs.filesChange || arrives || steps.some(({ action }) => action !== "generate");
    const maintained = {
      ...inputs,
      context,
      manifest,
      filesChange,
      earlierSteps: [...inputs.earlierSteps, ...steps],
    };
    const task = await placedAt(manifest, key, () => plan(maintained));
    if (task) tasks.push(task);
  }
  return tasks;
}
