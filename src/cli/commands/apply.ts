import { statSync } from "node:fs";
import { createPlan } from "../../apply/create-plan.js";
import { DeltaformError } from "../../core/errors.js";
import { assertExpected, isExpected } from "../../plan/verify/steps.js";
import { APPLY_WORDING, carryOut } from "../carry-out.js";
import type { ExitStatus } from "../exit-status.js";
import type { ApplyFlags } from "../flags.js";
import { withPlan } from "../planning.js";
import { printFailure } from "../print-failure.js";
import { printDiagnostics } from "../project.js";
import { renderPlan } from "../render/plan.js";
import { printError, stderrColors } from "../terminal.js";

export async function apply(path: string, flags: ApplyFlags): Promise<ExitStatus> {
  if (isPlanFile(path)) return (await import("./apply-saved.js")).applySaved(path, flags);
  if (flags.project !== undefined) {
    const error = new DeltaformError(
      "bad-option",
      `--project goes with a saved plan, and ${path} is not a file.`,
      {
        fix: "To apply a project, give its folder alone.",
      },
    );
    return printFailure(path, { ...flags, command: "apply" }, [error.toDiagnostic()]);
  }
  const { expectPlan } = flags;
  const isReviewed = expectPlan !== undefined;
  const create: typeof createPlan = (project, options) => createPlan(project, { ...options, isReviewed });
  return withPlan(path, flags, { command: "apply", create }, (prepared, signal) => {
    const { plan } = prepared;
    const ids = { id: plan.id, formerId: prepared.formerId };
    if (!isExpected(ids, expectPlan)) {
      printDiagnostics(path, plan.diagnostics);
      printError(renderPlan(plan, stderrColors));
    }
    assertExpected(ids, expectPlan);
    return carryOut(
      path,
      prepared,
      { ...flags, autoApprove: flags.autoApprove || isReviewed },
      APPLY_WORDING,
      signal,
    );
  });
}

/** Of a path that is not there, only the name tells what was meant. */
function isPlanFile(path: string): boolean {
  try {
    return !statSync(path).isDirectory();
  } catch {
    return /\.(json|plan)$/i.test(path);
  }
}
