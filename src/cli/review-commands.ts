// The commands that compare manifests with something other than what an apply needs.
import type { Command } from "commander";
import type { DiffFlags } from "./commands/diff.js";
import { allowOption, reportFormatOption, targetOption, timeOrAge, withProjectFlags } from "./flags.js";
import { lazyAction } from "./lazy-action.js";

export function addReviewCommands(program: Command): void {
  withProjectFlags(program.command("drift"))
    .description("show who changed what outside deltaform; exits with 2 if anyone did")
    .argument("[dir]", "the project's folder", ".")
    .addOption(reportFormatOption())
    .addOption(targetOption())
    .option(
      "--since <time|duration>",
      "others' data commits since then (default: since a job last ran)",
      timeOrAge,
    )
    .action(lazyAction(async () => (await import("./commands/drift.js")).drift));

  withProjectFlags(program.command("diff"))
    .description("show how the manifests have changed since a Git ref, with no credentials")
    .argument("<ref>", "a branch, tag or commit")
    .argument("[dir]", "the project's folder", ".")
    .addOption(reportFormatOption())
    .addOption(allowOption())
    .option("--detailed-exitcode", "exit with 2 when there are changes")
    .action(async (ref: string, dir: string, flags: DiffFlags) => {
      const status = await (await import("./commands/diff.js")).diff(ref, dir, flags);
      process.exitCode ||= status;
    });
}
