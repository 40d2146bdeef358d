// Planning with its rehearsal. The planner may not import the executors, so they are handed to it here.
import { randomUUID } from "node:crypto";
import type { Project } from "../manifest/model.js";
import { withProvenance } from "../operations/provenance.js";
import { type PlanOptions, type ProjectPlan, planProject } from "../plan/create-plan.js";
import type { RehearseStep } from "../plan/rehearsal/rehearsal.js";

/** Compares a project with its tables, and rehearses the steps. It writes nothing to any table. */
export function createPlan(project: Project, options: PlanOptions = {}): Promise<ProjectPlan> {
  const applyId = randomUUID();
  const rehearse: RehearseStep = async (task, context, rehearsal) => {
    if (!context.store.isOverlay) throw new Error("A rehearsal must run on the overlay.");
    const { execute } = await import("./execute.js");
    const commitInfo = withProvenance({}, { applyId, action: task.step.action });
    return execute(task, { ...context, commitInfo, isRetry: false, rehearsal });
  };
  return planProject(project, options, rehearse);
}
