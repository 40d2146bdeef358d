import { planDestroy, planDestroyIn } from "../../plan/undo/plan-destroy.js";
import { type ApprovalFlags, carryOut } from "../carry-out.js";
import type { ExitStatus } from "../exit-status.js";
import type { TableFlags } from "../flags.js";
import { locateTable } from "../locate-table.js";
import { withPrepared } from "../planning.js";
import { printFailure } from "../print-failure.js";
import { openProject } from "../project.js";

type DestroyFlags = ApprovalFlags & TableFlags;

export async function destroy(table: string, flags: DestroyFlags): Promise<ExitStatus> {
  const dir = flags.project;
  const { project, diagnostics } = await openProject(dir, flags);
  // A project that cannot be loaded may declare a clone that needs the files.
  const hasNoProject = dir === "." && diagnostics.every(({ code }) => code === "no-manifests");
  if (!project && !hasNoProject) return printFailure(dir, flags, diagnostics);
  const wording = { command: "Destroy", question: "Delete this table for good?", idle: "Nothing to delete." };
  return withPrepared(
    dir,
    flags,
    async (signal, onProgress) => {
      onProgress("Listing files");
      const { store, location } = await locateTable(table, flags);
      return project ? planDestroyIn(project, location, signal) : planDestroy(store, location, []);
    },
    (prepared, signal) => carryOut(dir, prepared, flags, wording, signal),
  );
}
