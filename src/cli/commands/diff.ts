import { diffManifests } from "../../review/manifest-diff/diff-manifests.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { PlanFlags, ProjectFlags } from "../flags.js";
import { printFailure, printingFailure } from "../print-failure.js";
import { printReport } from "../print-report.js";
import { loadOptionsOf, openProject } from "../project.js";

export interface DiffFlags extends ProjectFlags, Pick<PlanFlags, "format" | "allow"> {
  readonly detailedExitcode?: boolean;
}

export async function diff(ref: string, dir: string, flags: DiffFlags): Promise<ExitStatus> {
  const failureFlags = { ...flags, command: "diff" } as const;
  const { project, diagnostics } = await openProject(dir, flags);
  if (!project) return printFailure(dir, failureFlags, diagnostics);
  return printingFailure(dir, failureFlags, async () => {
    const found = await diffManifests(project, ref, loadOptionsOf(flags), flags.allow);
    const report = { ...found, diagnostics: [...diagnostics, ...found.diagnostics] };
    printReport("diff", report, { dir, format: flags.format, project });
    return flags.detailedExitcode && report.edits.length > 0 ? EXIT.changesPending : EXIT.done;
  });
}
