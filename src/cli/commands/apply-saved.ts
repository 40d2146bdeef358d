import { createPlan } from "../../apply/create-plan.js";
import { DeltaformError } from "../../core/errors.js";
import { withDiagnostics } from "../../plan/create-plan.js";
import type { SavedPlan } from "../../plan/saved/format.js";
import { readPlanFile } from "../../plan/saved/plan-file.js";
import { reopenPlan } from "../../plan/saved/reopen-plan.js";
import { findProjectFolder, savedLoadOptions } from "../../plan/saved/saved-project.js";
import { APPLY_WORDING, carryOut } from "../carry-out.js";
import type { ExitStatus } from "../exit-status.js";
import type { ApplyFlags } from "../flags.js";
import { withPrepared } from "../planning.js";
import { printFailure, printingFailure } from "../print-failure.js";
import { showDetail } from "../progress.js";
import { openProject } from "../project.js";

/** `apply FILE`. The review was its approval, so it asks nothing. */
export async function applySaved(file: string, flags: ApplyFlags): Promise<ExitStatus> {
  const failureFlags = { ...flags, command: "apply" } as const;
  return printingFailure(".", failureFlags, async () => {
    const saved = await readPlanFile(file, flags.expectPlan);
    assertNoOtherChoices(saved, flags);
    const dir = findProjectFolder(saved.project, file, flags.project);
    const { engine, memoryLimit } = flags;
    const { project, diagnostics } = await openProject(
      dir,
      flags,
      savedLoadOptions(saved.project, process.env),
    );
    if (!project) return printFailure(dir, failureFlags, diagnostics);
    return withPrepared(
      dir,
      failureFlags,
      async (signal, onProgress) =>
        withDiagnostics(
          await reopenPlan(createPlan, saved, project, {
            engine,
            memoryLimit,
            signal,
            onProgress,
            onWork: showDetail,
          }),
          diagnostics,
        ),
      (prepared, signal) => carryOut(dir, prepared, { ...flags, autoApprove: true }, APPLY_WORDING, signal),
    );
  });
}

function assertNoOtherChoices({ project }: SavedPlan, flags: ApplyFlags): void {
  const choices = {
    "--env": flags.env !== undefined && flags.env !== project.environment,
    "--var": Object.entries(flags.var ?? {}).some(([name, value]) => project.variables[name] !== value),
    "--target": flags.target,
    "--exclude": flags.exclude,
    "--no-deps": flags.deps === false,
    "--only": flags.only,
    "--allow": flags.allow,
    "--rerun": flags.rerun,
    "--resume": flags.resume,
    "--as-of": flags.asOf !== undefined,
    "--sample": flags.sample !== undefined,
    "--no-preview": !flags.preview,
    "--keep-going": flags.keepGoing,
  };
  const given = Object.entries(choices).flatMap(([flag, isGiven]) => (isGiven ? flag : []));
  if (given.length === 0) return;
  throw new DeltaformError(
    "bad-option",
    `A saved plan is applied as it was reviewed, which ${given.join(" and ")} would change.`,
    {
      fix: "Leave that out, or give it to plan --out and review the new plan.",
    },
  );
}
