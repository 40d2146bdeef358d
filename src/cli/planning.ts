import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import { createPlan, type PlanOptions, type PreparedPlan } from "../plan/create-plan.js";
import { annotate } from "./annotations.js";
import { EXIT, type ExitStatus } from "./exit-status.js";
import type { PlanFlags } from "./flags.js";
import { abortOnSignals } from "./interruption.js";
import { Progress } from "./progress.js";
import { openProject, printDiagnostics } from "./project.js";
import { renderJson } from "./render/json.js";
import { renderFailureMarkdown } from "./render/markdown/diagnostics.js";
import type { CommentKind } from "./render/markdown/layout.js";
import { print } from "./terminal.js";

type UsePlan = (prepared: PreparedPlan, signal: AbortSignal) => Promise<ExitStatus>;

interface FailureFlags {
  readonly format: string;
  readonly sample?: number;
  /** For the title of a comment; "plan" by default. */
  readonly command?: CommentKind;
}

/** Plans the project in `dir` and hands the plan to `use`. */
export async function withPlan(
  dir: string,
  flags: PlanFlags,
  willApply: boolean,
  use: UsePlan,
): Promise<ExitStatus> {
  const { project, diagnostics } = await openProject(dir, flags);
  const failureFlags: FailureFlags = { ...flags, command: willApply ? "apply" : "plan" };
  if (!project) return printFailure(dir, failureFlags, diagnostics);
  return withPrepared(
    dir,
    failureFlags,
    async (signal, onProgress) => {
      const prepared = await createPlan(project, { ...planOptionsOf(flags), willApply, signal, onProgress });
      return {
        ...prepared,
        plan: { ...prepared.plan, diagnostics: [...diagnostics, ...prepared.plan.diagnostics] },
      };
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
  let prepared: PreparedPlan | undefined;
  try {
    prepared = await prepare(signal, (activity) => progress.show(activity)).finally(() => progress.clear());
    return await use(prepared, signal);
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
    return printFailure(dir, flags, [error.toDiagnostic()]);
  } finally {
    await prepared?.close();
  }
}

/** Whatever goes wrong, `--format json` or `markdown` still prints one document, so that scripts need only one way to read it. */
export function printFailure(
  dir: string,
  { format, sample, command = "plan" }: FailureFlags,
  diagnostics: readonly Diagnostic[],
): ExitStatus {
  if (format === "json") {
    annotate(dir, diagnostics);
    print(renderJson({ formatVersion: 1, id: null, steps: [], diagnostics }));
  } else printDiagnostics(dir, diagnostics);
  if (format === "markdown") print(renderFailureMarkdown(command, diagnostics, Boolean(sample)));
  return EXIT.failed;
}

export function planOptionsOf(flags: PlanFlags): PlanOptions {
  const { only, rerun, resume, asOf, preview, sample, engine, memoryLimit } = flags;
  const named = { targets: flags.target, approvals: flags.allow };
  return { ...named, only, rerun, resume, asOf, preview, sample, engine, memoryLimit };
}
