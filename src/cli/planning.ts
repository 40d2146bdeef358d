import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import { createPlan, type PlanOptions, type PreparedPlan } from "../plan/create-plan.js";
import { EXIT, type ExitStatus } from "./exit-status.js";
import type { PlanFlags } from "./flags.js";
import { abortOnSignals } from "./interruption.js";
import { Progress } from "./progress.js";
import { openProject, printDiagnostics } from "./project.js";
import { renderJson } from "./render/json.js";
import { print } from "./terminal.js";

/**
 * Plans the project in `dir` and hands the plan to `use`. Whatever goes wrong, `--format json` still
 * prints one document, so that scripts need only one way to read the outcome.
 */
export async function withPlan(
  dir: string,
  flags: PlanFlags,
  willApply: boolean,
  use: (prepared: PreparedPlan, signal: AbortSignal) => Promise<ExitStatus>,
): Promise<ExitStatus> {
  const fail = (diagnostics: readonly Diagnostic[]): ExitStatus => {
    if (flags.format === "json") print(renderJson({ formatVersion: 1, id: null, steps: [], diagnostics }));
    else printDiagnostics(dir, diagnostics);
    return EXIT.failed;
  };
  const { project, diagnostics } = await openProject(dir, flags);
  if (!project) return fail(diagnostics);

  const signal = abortOnSignals();
  const progress = new Progress();
  let prepared: PreparedPlan | undefined;
  try {
    prepared = await createPlan(project, {
      ...planOptionsOf(flags),
      willApply,
      signal,
      onProgress: (activity) => progress.show(activity),
    }).finally(() => progress.clear());
    const plan = { ...prepared.plan, diagnostics: [...diagnostics, ...prepared.plan.diagnostics] };
    return await use({ ...prepared, plan }, signal);
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
    return fail([error.toDiagnostic()]);
  } finally {
    await prepared?.close();
  }
}

export function planOptionsOf(flags: PlanFlags): PlanOptions {
  const {
    target: targets,
    allow: approvals,
    only,
    rerun,
    resume,
    asOf,
    preview,
    sample,
    memoryLimit,
  } = flags;
  return { targets, approvals, only, rerun, resume, asOf, preview, sample, memoryLimit };
}
