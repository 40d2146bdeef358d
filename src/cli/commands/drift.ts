import { hasErrors } from "../../core/diagnostics.js";
import { findDrift } from "../../review/drift/find-drift.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { PlanFlags, ProjectFlags } from "../flags.js";
import { printFailure, printingFailure } from "../print-failure.js";
import { printReport } from "../print-report.js";
import { openProject } from "../project.js";

interface DriftFlags extends ProjectFlags, Pick<PlanFlags, "format" | "target"> {
  readonly since?: number;
}

export async function drift(dir: string, flags: DriftFlags): Promise<ExitStatus> {
  const failureFlags = { ...flags, command: "drift" } as const;
  const { project, diagnostics } = await openProject(dir, flags);
  if (!project) return printFailure(dir, failureFlags, diagnostics);
  return printingFailure(dir, failureFlags, async () => {
    const found = await findDrift(project, { targets: flags.target, since: flags.since });
    const report = { ...found, diagnostics: [...diagnostics, ...found.diagnostics] };
    printReport("drift", report, { dir, format: flags.format, project });
    if (hasErrors(report.diagnostics)) return EXIT.failed;
    return report.drift.length > 0 ? EXIT.changesPending : EXIT.done;
  });
}
