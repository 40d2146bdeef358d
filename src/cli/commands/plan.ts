import { isBlocked } from "../../plan/plan.js";
import { annotate, annotateHazards } from "../annotations.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { PlanFlags } from "../flags.js";
import { withPlan } from "../planning.js";
import { printDiagnostics } from "../project.js";
import { renderJson } from "../render/json.js";
import { renderPlanMarkdown } from "../render/markdown/plan.js";
import { renderPlan } from "../render/plan.js";
import { print, stdoutColors } from "../terminal.js";

export function plan(dir: string, flags: PlanFlags & { detailedExitcode?: boolean }): Promise<ExitStatus> {
  return withPlan(dir, flags, false, async ({ plan, project, tasks }) => {
    annotateHazards(dir, tasks);
    if (flags.format === "json") {
      annotate(dir, plan.diagnostics);
      print(renderJson(plan));
    } else {
      printDiagnostics(dir, plan.diagnostics);
      print(
        flags.format === "markdown"
          ? renderPlanMarkdown(plan, { project, showsValues: Boolean(flags.sample) })
          : renderPlan(plan, stdoutColors),
      );
    }
    if (isBlocked(plan)) return EXIT.failed;
    return flags.detailedExitcode && plan.steps.length > 0 ? EXIT.changesPending : EXIT.done;
  });
}
