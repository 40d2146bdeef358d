import type { Diagnostic } from "../../core/diagnostics.js";
import type { Project } from "../../manifest/model.js";
import { marksOf } from "../../progress/job-progress.js";
import type { CreatePlan, PlanOptions, ProjectPlan } from "../create-plan.js";
import type { ObservedTable } from "../observe-table.js";
import { hasUncountedDeletions, isBlocked, jobOf, type Step } from "../plan.js";
import type { Task } from "../task.js";
import { pinState } from "../verify/pins.js";
import { firstStepHash } from "../verify/steps.js";
import { type JobPin, SAVED_PLAN_KIND, type SavedPlan, type TablePin } from "./format.js";
import { writePlanFile } from "./plan-file.js";
import { saveProject, type VariableSources } from "./saved-project.js";

/** Plans a project, and saves the plan unless it is blocked. */
export async function createSavedPlan(
  createPlan: CreatePlan,
  project: Project,
  options: PlanOptions,
  file: string,
  sources: VariableSources,
): Promise<ProjectPlan> {
  const prepared = await createPlan(project, options);
  try {
    const { steps, diagnostics } = prepared.plan;
    // Steps after a blocked one have no counts, which no guard would mend.
    const findings = isBlocked(prepared.plan) ? [] : steps.map((step) => unboundedDeletion(project, step));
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
  if (!("job" in step) || !hasUncountedDeletions(step)) return undefined;
  const job = jobs.find(({ name }) => name === step.job);
  if (!job || job.guards.maxDeleted) return undefined;
  const because = step.notRehearsed ? ` because ${step.notRehearsed}` : "";
  return {
    severity: "error",
    code: "needs-guard",
    message: `Job "${job.name}" can delete rows, and how many is known only after apply${because}, so a saved plan has no count to hold it to.`,
    fix:
      job.action.mode === "overwrite"
        ? "An overwrite deletes every row that it replaces. To allow that, set `guards: { maxDeleted: 100% }` on the job, with `minSourceRows` to stop a source that is too small."
        : "Set guards.maxDeleted on the job to the most that one run may delete, as a number of rows or a share of the table. The apply fails at this job if it would delete more.",
    ...job.at("mode"),
  };
}

function contentsOf(
  { plan, project, tasks, touched, context }: ProjectPlan,
  { targets, exclude, deps, only, rerun, resume, approvals, engine }: PlanOptions,
  sources: VariableSources,
): Omit<SavedPlan, "checksum"> {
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
    time: new Date(context.runTime).toISOString(),
    steps: plan.steps.map((step) => ("sample" in step ? { ...step, sample: undefined } : step)),
    options: {
      targets,
      exclude,
      deps: deps === false ? deps : undefined,
      only,
      rerun,
      resume,
      approvals,
      engine,
    },
    tables: touched.map((table) => pinTable(table, tasks)),
    jobs,
    project: saveProject(project, sources),
  };
}

function pinTable({ manifest: { name }, snapshot }: ObservedTable, tasks: readonly Task[]): TablePin {
  const first = tasks.find(({ step }) => step.table === name);
  return {
    name,
    state: snapshot ? pinState(snapshot) : null,
    cloneOf: first?.kind === "clone" ? first.work.pinned : undefined,
    firstStep: first && firstStepHash(first),
  };
}
