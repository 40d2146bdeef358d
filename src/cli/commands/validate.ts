import { plural } from "../../core/text.js";
import { annotate } from "../annotations.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { ProjectFlags } from "../flags.js";
import { openProject, printDiagnostics } from "../project.js";
import { print, printError, stderrColors, stdoutColors } from "../terminal.js";

export async function validate(
  dir: string,
  flags: ProjectFlags & { format: "text" | "json" },
): Promise<ExitStatus> {
  const { project, diagnostics } = await openProject(dir, flags);
  if (flags.format === "json") {
    annotate(dir, diagnostics);
    print(JSON.stringify({ formatVersion: 1, valid: project !== undefined, diagnostics }, null, 2));
  } else {
    printDiagnostics(dir, diagnostics);
    const errors = diagnostics.filter((diagnostic) => diagnostic.severity === "error").length;
    if (!project) printError(stderrColors.red(`The project has ${plural(errors, "error")}.`));
    else {
      const contents = `${plural(project.tables.length, "table")} and ${plural(project.jobs.length, "job")}`;
      print(`${stdoutColors.green("The project is valid:")} ${contents}.`);
    }
  }
  return project ? EXIT.done : EXIT.failed;
}
