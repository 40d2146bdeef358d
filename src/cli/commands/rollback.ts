import { planRollback } from "../../plan/undo/plan-rollback.js";
import { type ApprovalFlags, carryOut } from "../carry-out.js";
import type { ExitStatus } from "../exit-status.js";
import type { PlanFlags } from "../flags.js";
import { withPrepared } from "../planning.js";
import { printFailure } from "../print-failure.js";
import { openProject } from "../project.js";

type RollbackFlags = ApprovalFlags & Pick<PlanFlags, "env" | "var" | "allow" | "preview" | "memoryLimit">;

export async function rollback(dir: string, flags: RollbackFlags): Promise<ExitStatus> {
  const { project, diagnostics } = await openProject(dir, flags);
  if (!project) return printFailure(dir, flags, diagnostics);
  const { allow: approvals, preview, memoryLimit } = flags;
  const wording = { command: "Rollback", question: "Undo the last apply?", idle: "Nothing to undo." };
  return withPrepared(
    dir,
    flags,
    (signal, onProgress) => {
      onProgress("Reading history");
      return planRollback(project, { approvals, preview, memoryLimit, signal });
    },
    (prepared, signal) => carryOut(dir, prepared, flags, wording, signal),
  );
}
