import { applyPlan } from "../apply/apply-plan.js";
import { type ApplyEvent, succeeded } from "../apply/report.js";
import { hasRunnableSteps, isBlocked } from "../plan/plan.js";
import type { PreparedPlan } from "../plan/task.js";
import { annotateHazards } from "./annotations.js";
import { confirm } from "./confirm.js";
import { EXIT, type ExitStatus } from "./exit-status.js";
import type { ReportFormat } from "./flags.js";
import { printReport } from "./print-report.js";
import { Progress } from "./progress.js";
import { printDiagnostics } from "./project.js";
import { renderPlan } from "./render/plan.js";
import { renderAppliedStep, stepTitle } from "./render/report.js";
import { print, printable, printError, stderrColors, stdoutColors } from "./terminal.js";

export interface ApprovalFlags {
  readonly format: ReportFormat;
  readonly autoApprove?: boolean;
  readonly keepGoing?: boolean;
  readonly sample?: number;
}

export interface Wording {
  /** With a capital. */
  readonly command: string;
  readonly question: string;
  /** Said of an empty plan, in place of the usual words. */
  readonly idle?: string;
}

export const APPLY_WORDING: Wording = { command: "Apply", question: "Apply this plan?" };

/** Shows a plan, asks, runs its steps and reports. `dir` is the project's folder. */
export async function carryOut(
  dir: string,
  prepared: PreparedPlan,
  flags: ApprovalFlags,
  { command, question, idle }: Wording,
  signal: AbortSignal,
): Promise<ExitStatus> {
  const { plan, project } = prepared;
  annotateHazards(dir, prepared.tasks);
  const isText = flags.format === "text";
  const hasWork = hasRunnableSteps(plan, flags.keepGoing);
  const asks = hasWork && !flags.autoApprove;
  if (isText || asks) printDiagnostics(dir, plan.diagnostics);
  const isIdle = plan.steps.length === 0 && !isBlocked(plan);
  if (isText) print((isIdle && idle) || renderPlan(plan, stdoutColors));
  else if (asks) printError(renderPlan(plan, stderrColors));
  if (asks) await confirm(question, signal);
  if (isText && hasWork) print("");

  const progress = new Progress();
  const onEvent = (event: ApplyEvent): void => {
    progress.clear();
    if (event.kind === "stepRetried") printError(`Trying again: ${printable(event.reason)}`);
    if (event.kind !== "stepFinished") progress.show(stepTitle(event.step));
    else if (isText) print(renderAppliedStep(event.step, stdoutColors));
  };
  const report = await applyPlan(prepared, { keepGoing: flags.keepGoing, signal, onEvent });

  const unseen = report.diagnostics.slice(isText || asks ? plan.diagnostics.length : 0);
  if (isText && hasWork) print("");
  if (!isText || hasWork) {
    const { format, sample } = flags;
    printReport("apply", report, { dir, format, project, command, unseen, showsValues: Boolean(sample) });
  } else if (isBlocked(plan)) print("Nothing was applied.");
  return succeeded(report) ? EXIT.done : EXIT.failed;
}
