import { marksOf } from "../../apply/executors/job.js";
import type { Diagnostic } from "../../core/diagnostics.js";
import { stableHash } from "../../core/hash.js";
import type { Project } from "../../manifest/model.js";
import { createPlan, type PlanOptions, type ProjectPlan } from "../create-plan.js";
import type { ObservedTable } from "../observe-table.js";
import { isBlocked, type Step } from "../plan.js";
import { jobOf } from "../review.js";
import type { Task } from "../task.js";
import { type JobPin, SAVED_PLAN_KIND, type SavedPlan, type TablePin } from "./format.js";
import { writePlanFile } from "./plan-file.js";
import { saveProject, type VariableSources } from "./saved-project.js";
import { pinState } from "./table-since.js";

/** Plans a project, and saves the plan unless it is blocked. */
export async function createSavedPlan(
  project: Project,
  options: PlanOptions,
  file: string,
  sources: VariableSources,
): Promise<ProjectPlan> {
  const prepared = await createPlan(project, options);
  try {
    const { steps, diagnostics } = prepared.plan;
    const findings = steps.map((step) => unboundedDeletion(project, step));
    const plan = {
      ...prepared.plan,
      steps: steps.map((step, index): Step => (findings[index] ? { ...step, blocked: true } : step)),
      diagnostics: [...diagnostics, ...findings.flatMap((finding) => finding ?? [])],
    };
    if (!isBlocked(plan)) await writePlanFile(file, contentsOf(prepared, options, sources));
    return { ...prepared, plan };
  } catch (error) {
    await prepared.close();
    throw error;
  }
}

/** With neither a count nor a guard, approving the plan would approve any loss. */
function unboundedDeletion({ jobs }: Project, step: Step): Diagnostic | undefined {
  if (!("job" in step) || step.rows !== null || !step.hazards.some(({ code }) => code === "deletes-rows"))
    return undefined;
  const job = jobs.find(({ name }) => name === step.job);
  if (!job || job.guards.maxDeleted) return undefined;
  return {
    severity: "error",
    code: "needs-guard",
    message: `Job "${job.name}" can delete rows, and how many is known only after apply, so a saved plan has no count to hold it to.`,
    fix: "Set guards.maxDeleted on the job, such as `guards: { maxDeleted: 5% }`.",
    ...job.at("mode"),
  };
}

function contentsOf(
  { plan, project, tasks: scheduled, touched, runTime }: ProjectPlan,
  { targets, only, rerun, resume, approvals, engine }: PlanOptions,
  sources: VariableSources,
): Omit<SavedPlan, "checksum"> {
  const tasks = scheduled.map(({ task }) => task);
  const snapshots = new Map(touched.map(({ manifest, snapshot }) => [manifest.name, snapshot]));
  const jobTasks = new Map(tasks.map((task) => [jobOf(task.step), task]));
  const jobs = project.jobs.flatMap((job): JobPin[] => {
    const task = jobTasks.get(job.name);
    return task ? [{ name: job.name, progress: marksOf(snapshots.get(job.target), job), ...task.input }] : [];
  });
  return {
    kind: SAVED_PLAN_KIND,
    formatVersion: 1,
    id: plan.id,
    time: new Date(runTime).toISOString(),
    steps: plan.steps.map((step) => ("sample" in step ? { ...step, sample: undefined } : step)),
    options: { targets, only, rerun, resume, approvals, engine },
    tables: touched.map((table) => pinTable(table, tasks)),
    jobs,
    project: saveProject(project, sources),
  };
}

function pinTable({ manifest: { name }, snapshot }: ObservedTable, tasks: readonly Task[]): TablePin {
  const first = tasks.find(({ step }) => step.table === name);
  const source = first?.step.action === "clone" ? first.input?.source : undefined;
  return {
    name,
    state: snapshot ? pinState(snapshot) : null,
    cloneOf: source?.kind === "table" ? source : undefined,
    firstStep: first && firstStepHash(first),
  };
}

export function firstStepHash({ step, pins }: Task): string | undefined {
  return step.action === "convert" || step.action === "restore" ? stableHash(pins) : undefined;
}
