import { planDestroy } from "../../plan/undo/plan-destroy.js";
import { type ApprovalFlags, carryOut } from "../carry-out.js";
import type { ExitStatus } from "../exit-status.js";
import type { TableFlags } from "../flags.js";
import { locateTable } from "../locate-table.js";
import { storeFor } from "../open-store.js";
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
  const store = storeFor(flags);
  const wording = { command: "Destroy", question: "Delete this table for good?", idle: "Nothing to delete." };
  return withPrepared(
    dir,
    flags,
    async (_signal, onProgress) => {
      onProgress("Listing files");
      return planDestroy(store, await locateTable(store, table, flags), project?.tables ?? []);
    },
    (prepared, signal) => carryOut(dir, prepared, flags, wording, signal),
  );
}
