import { createPlan } from "../../apply/create-plan.js";
import { isBlocked } from "../../plan/plan.js";
import { annotateHazards } from "../annotations.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { PlanFlags } from "../flags.js";
import { withPlan } from "../planning.js";
import { printReport } from "../print-report.js";
import { loadOptionsOf } from "../project.js";
import { printable, printError } from "../terminal.js";

interface Flags extends PlanFlags {
  readonly detailedExitcode?: boolean;
  readonly out?: string;
}

export async function plan(dir: string, flags: Flags): Promise<ExitStatus> {
  const { out } = flags;
  const create =
    out === undefined
      ? createPlan
      : await savingTo(out, flags).catch((error: unknown) => () => Promise.reject(error));
  return withPlan(dir, flags, { command: "plan", create }, async ({ plan, project, tasks }) => {
    annotateHazards(dir, tasks);
    printReport("plan", plan, { dir, format: flags.format, project, showsValues: Boolean(flags.sample) });
    if (isBlocked(plan)) return EXIT.failed;
    if (out !== undefined)
      printError(`Saved the plan as ${printable(out)}. To apply it, give that file to deltaform apply.`);
    return flags.detailedExitcode && plan.steps.length > 0 ? EXIT.changesPending : EXIT.done;
  });
}

/** An earlier plan in the file goes at once, even if the project then proves invalid. */
async function savingTo(file: string, flags: PlanFlags): Promise<typeof createPlan> {
  const { clearPlanFile } = await import("../../plan/saved/plan-file.js");
  const { createSavedPlan } = await import("../../plan/saved/save-plan.js");
  await clearPlanFile(file);
  return (project, options = {}) => createSavedPlan(createPlan, project, options, file, loadOptionsOf(flags));
}
