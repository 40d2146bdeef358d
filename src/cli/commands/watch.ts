import { setTimeout as sleep } from "node:timers/promises";
import { applyPlan } from "../../apply/apply-plan.js";
import { createPlan } from "../../apply/create-plan.js";
import type { ApplyReport } from "../../apply/report.js";
import { formatDuration, MINUTE } from "../../core/duration.js";
import { DeltaformError } from "../../core/errors.js";
import type { Project } from "../../manifest/model.js";
import { approvalAdvice } from "../../plan/hazards.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { ApplyFlags } from "../flags.js";
import { abortOnSignals } from "../interruption.js";
import { planOptionsOf } from "../planning.js";
import { openProject, printDiagnostics } from "../project.js";
import { renderJsonLine } from "../render/json.js";
import { renderAppliedStep } from "../render/report.js";
import { print, printError, stdoutColors } from "../terminal.js";

export interface WatchFlags extends ApplyFlags {
  readonly watch?: boolean;
  readonly interval?: number;
}

/** Failures that pass by themselves. Any other needs a person, so it ends the watch. */
const PASSING_FAULTS: readonly string[] = [
  "source-changed",
  "storage-unavailable",
  "catalog-unavailable",
  "spark-unreachable",
  "file-not-found",
];
const MAX_FAILED_ROUNDS = 5;

/** `apply --watch`: applies the project, as it was at the start, again and again. */
export async function watch(dir: string, flags: WatchFlags): Promise<ExitStatus> {
  checkFlags(flags);
  const { project, diagnostics } = await openProject(dir, flags);
  printDiagnostics(dir, diagnostics);
  if (!project) return EXIT.failed;

  const { interval = MINUTE } = flags;
  const signal = abortOnSignals();
  printError(`Applying every ${formatDuration(interval)}. Interrupt to stop.`);
  for (let failedRounds = 0, isFirst = true; !signal.aborted; isFirst = false) {
    const report = await applyOnce(project, flags, signal);
    if (!report) break;
    printRound(dir, report, flags, isFirst);
    const errors = report.diagnostics.filter(
      ({ severity, code }) => severity === "error" && code !== "interrupted",
    );
    const needsPerson =
      errors.some(({ code }) => !PASSING_FAULTS.includes(code)) ||
      report.steps.some((step) => step.hazards.some((hazard) => !hazard.allowed));
    failedRounds = errors.length > 0 ? failedRounds + 1 : 0;
    if (needsPerson || failedRounds === MAX_FAILED_ROUNDS) return EXIT.failed;
    await sleep(interval, undefined, { signal }).catch(() => undefined);
  }
  return EXIT.done;
}

function checkFlags(flags: WatchFlags): void {
  if (!flags.watch) throw new DeltaformError("bad-option", "--interval goes with --watch.");
  if (!flags.autoApprove)
    throw new DeltaformError("bad-option", "--watch cannot ask, so it needs --auto-approve.");
  if (flags.format === "markdown")
    throw new DeltaformError("bad-option", "--watch prints text or JSON, not Markdown.");
  if (flags.rerun || flags.resume || flags.asOf !== undefined) {
    throw new DeltaformError(
      "bad-option",
      "--rerun, --resume and --as-of would apply to every round of --watch.",
      {
        fix: "Apply once with them, then watch without.",
      },
    );
  }
}

/** Undefined when interrupted while planning. */
async function applyOnce(
  project: Project,
  flags: WatchFlags,
  signal: AbortSignal,
): Promise<ApplyReport | undefined> {
  try {
    const prepared = await createPlan(project, { ...planOptionsOf(flags), willApply: true, signal });
    return await applyPlan(prepared, { keepGoing: flags.keepGoing, signal }).finally(prepared.close);
  } catch (error) {
    if (signal.aborted) return undefined;
    throw error;
  }
}

/** A round with nothing to do is silent. */
function printRound(dir: string, report: ApplyReport, flags: WatchFlags, isFirst: boolean): void {
  const isEventful =
    report.steps.length > 0 || report.diagnostics.some(({ severity }) => severity === "error");
  if (flags.format === "json") {
    if (isEventful) print(renderJsonLine(report));
    return;
  }
  const time = stdoutColors.dim(new Date().toISOString());
  for (const step of report.steps) print(`${time} ${renderAppliedStep(step, stdoutColors)}`);
  const refused = report.steps.flatMap(({ table, hazards }) =>
    hazards
      .filter((hazard) => !hazard.allowed)
      .map(({ code, message }) =>
        new DeltaformError(code, message, { fix: approvalAdvice(code, table) }).toDiagnostic(),
      ),
  );
  if (isEventful || isFirst) printDiagnostics(dir, [...report.diagnostics, ...refused]);
}
