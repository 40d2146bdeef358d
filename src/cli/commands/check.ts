import { checkTables } from "../../review/checks/check-tables.js";
import { isIncomplete } from "../../review/checks/report.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { PlanFlags, ProjectFlags } from "../flags.js";
import { printFailure, printingFailure } from "../print-failure.js";
import { printReport } from "../print-report.js";
import { openProject } from "../project.js";

type CheckFlags = ProjectFlags & Pick<PlanFlags, "format" | "target" | "sample" | "asOf" | "memoryLimit">;

export async function check(dir: string, flags: CheckFlags): Promise<ExitStatus> {
  const failureFlags = { ...flags, command: "check" } as const;
  const { project, diagnostics } = await openProject(dir, flags);
  if (!project) return printFailure(dir, failureFlags, diagnostics);
  return printingFailure(dir, failureFlags, async () => {
    const { target: targets, sample, asOf, memoryLimit } = flags;
    const found = await checkTables(project, { targets, sample, asOf, memoryLimit });
    const report = { ...found, diagnostics: [...diagnostics, ...found.diagnostics] };
    printReport("check", report, { dir, format: flags.format, project, showsValues: Boolean(sample) });
    if (isIncomplete(report)) return EXIT.failed;
    return report.checks.some(({ passed }) => passed === false) ? EXIT.changesPending : EXIT.done;
  });
}
