import type { Snapshot, TableState } from "../../delta/table-state.js";
import type { Project, TableManifest } from "../../manifest/model.js";
import type { Step } from "../plan.js";
import type { PlanContext, Task } from "../task.js";
import { planVacuum } from "./plan-vacuum.js";

export interface MaintenanceInputs {
  readonly project: Project;
  /** Undefined for a table that the plan creates. */
  readonly snapshot: Snapshot | undefined;
  /** The table with the definition that the plan's earlier steps leave it. */
  readonly state: TableState;
  /** Earlier steps change the table's files, so `state.files()` are not the ones that maintenance will meet. */
  readonly filesChange: boolean;
  readonly earlierSteps: readonly Step[];
}

/** A table's maintenance, in running order. */
export async function planMaintenance(
  context: PlanContext,
  manifest: TableManifest,
  { snapshot, state, filesChange, earlierSteps }: MaintenanceInputs,
): Promise<Task[]> {
  if (!manifest.retention.vacuum) return [];
  const followsRemovals = filesChange && earlierSteps.some(mayRemoveFiles);
  const vacuum = await planVacuum(context, manifest, { snapshot, definition: state, followsRemovals });
  return vacuum ? [vacuum] : [];
}

function mayRemoveFiles(step: Step): boolean {
  if (!("rows" in step)) return step.action === "rewrite";
  return step.rows === null ? step.action !== "append" : step.rows.updated + step.rows.deleted > 0;
}
