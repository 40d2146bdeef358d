// Jobs run in the order of their names. In a new lake, a delete that sorts first would find no rows, and count as done.
import type { Diagnostic } from "../../core/diagnostics.js";
import { changesRows } from "../plan.js";
import type { Task } from "../task.js";

/** A warning for each update or delete that would run on an empty table, which a later step then loads. */
export async function editsBeforeLoad(tasks: readonly Task[]): Promise<Diagnostic[]> {
  const warnings: Diagnostic[] = [];
  for (const [index, task] of tasks.entries()) {
    if (task.kind !== "job" || (task.step.action !== "update" && task.step.action !== "delete")) continue;
    const { job } = task.work.request;
    const firstLoad = tasks.findIndex(({ step }) => step.table === job.target && isLoad(step));
    const load = tasks[firstLoad];
    if (firstLoad < index || load?.kind !== "job" || job.every !== undefined) continue;
    const loader = load.work.request.job;
    if (loader.dependsOn.includes(job.name) || (await task.work.target.files()).length > 0) continue;
    warnings.push({
      severity: "warning",
      code: "runs-before-load",
      message: `Job "${job.name}" runs once, on the empty table ${job.target}, before "${loader.name}" loads any rows for it to ${task.step.action}.`,
      fix: `To run it after the load, give it \`dependsOn: [${loader.name}]\`.`,
      ...job.at("name"),
    });
  }
  return warnings;
}

function isLoad(step: Task["step"]): boolean {
  return step.action !== "update" && step.action !== "delete" && changesRows(step);
}
