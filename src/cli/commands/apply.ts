import { applyPlan } from "../../apply/apply-plan.js";
import { type ApplyEvent, succeeded } from "../../apply/report.js";
import { isBlocked } from "../../plan/plan.js";
import { confirm } from "../confirm.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { PlanFlags } from "../flags.js";
import { withPlan } from "../planning.js";
import { Progress } from "../progress.js";
import { printDiagnostics } from "../project.js";
import { renderJson } from "../render/json.js";
import { renderPlan } from "../render/plan.js";
import { renderAppliedStep, renderOutcome, stepTitle } from "../render/report.js";
import { print, printable, printError, stderrColors, stdoutColors } from "../terminal.js";

interface ApplyFlags extends PlanFlags {
  readonly autoApprove?: boolean;
  readonly keepGoing?: boolean;
}

export function apply(dir: string, flags: ApplyFlags): Promise<ExitStatus> {
  return withPlan(dir, flags, true, async (prepared, signal) => {
    const { plan } = prepared;
    const isText = flags.format === "text";
    const hasWork = plan.steps.some((step) => !step.blocked) && (flags.keepGoing || !isBlocked(plan));
    const asks = hasWork && !flags.autoApprove;
    if (isText || asks) printDiagnostics(dir, plan.diagnostics);
    if (isText) print(renderPlan(plan, stdoutColors));
    else if (asks) printError(renderPlan(plan, stderrColors));
    if (asks) await confirm("Apply this plan?", signal);
    if (isText && hasWork) print("");

    const progress = new Progress();
    const onEvent = (event: ApplyEvent): void => {
      progress.clear();
      if (event.kind === "stepRetried") printError(`Trying again: ${printable(event.reason)}`);
      if (event.kind !== "stepFinished") progress.show(stepTitle(event.step));
      else if (isText) print(renderAppliedStep(event.step, stdoutColors));
    };
    const report = await applyPlan(prepared, { keepGoing: flags.keepGoing, signal, onEvent });

    if (!isText) print(renderJson(report));
    else if (hasWork) {
      print("");
      printDiagnostics(dir, report.diagnostics.slice(plan.diagnostics.length));
      print(renderOutcome(report, stdoutColors));
    } else if (isBlocked(plan)) print("Nothing was applied.");
    return succeeded(report) ? EXIT.done : EXIT.failed;
  });
}
