import type { Project } from "../manifest/model.js";
import { type PlanOptions, withDiagnostics } from "../plan/create-plan.js";
import type { PreparedPlan } from "../plan/task.js";
import type { ExitStatus } from "./exit-status.js";
import type { PlanFlags } from "./flags.js";
import { abortOnSignals } from "./interruption.js";
import { type FailureFlags, printFailure, printingFailure } from "./print-failure.js";
import { Progress, showDetail } from "./progress.js";
import { openProject } from "./project.js";

type UsePlan = (prepared: PreparedPlan, signal: AbortSignal) => Promise<ExitStatus>;

interface Planning {
  readonly command: "plan" | "apply";
  create(project: Project, options: PlanOptions): Promise<PreparedPlan>;
}

/** Plans the project in `dir` and hands the plan to `use`. */
export async function withPlan(
  dir: string,
  flags: PlanFlags,
  { command, create }: Planning,
  use: UsePlan,
): Promise<ExitStatus> {
  const { project, diagnostics } = await openProject(dir, flags);
  const failureFlags: FailureFlags = { ...flags, command };
  if (!project) return printFailure(dir, failureFlags, diagnostics);
  return withPrepared(
    dir,
    failureFlags,
    async (signal, onProgress) => {
      const options = { ...planOptionsOf(flags), willApply: command === "apply", signal, onProgress };
      return withDiagnostics(await create(project, options), diagnostics);
    },
    use,
  );
}

/** Makes a plan of any kind, hands it to `use`, and closes it. */
export async function withPrepared(
  dir: string,
  flags: FailureFlags,
  prepare: (signal: AbortSignal, onProgress: (activity: string) => void) => Promise<PreparedPlan>,
  use: UsePlan,
): Promise<ExitStatus> {
  const signal = abortOnSignals();
  const progress = new Progress();
  return printingFailure(dir, flags, async () => {
    const prepared = await prepare(signal, (activity) => progress.show(activity)).finally(() =>
      progress.clear(),
    );
    try {
      return await use(prepared, signal);
    } finally {
      await prepared.close();
    }
  });
}

export function planOptionsOf(flags: PlanFlags): PlanOptions {
  const { only, rerun, resume, asOf, preview, sample, engine, memoryLimit } = flags;
  const named = { targets: flags.target, exclude: flags.exclude, deps: flags.deps, approvals: flags.allow };
  return { ...named, only, rerun, resume, asOf, preview, sample, engine, memoryLimit, onWork: showDetail };
}
