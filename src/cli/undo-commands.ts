// The commands that take things back.
import type { Command } from "commander";
import { allowOption, formatOption, memoryLimitOption, withProjectFlags, withTableFlags } from "./flags.js";
import { lazyAction } from "./lazy-action.js";

export function addUndoCommands(program: Command): void {
  withApprovalFlags(withProjectFlags(program.command("rollback")))
    .description("undo the last apply on all its tables, as new commits")
    .argument("[dir]", "the project's folder", ".")
    .addOption(allowOption())
    .addOption(memoryLimitOption())
    .option("--no-preview", "do not read rows to count them")
    .action(lazyAction(async () => (await import("./commands/rollback.js")).rollback));

  withApprovalFlags(withTableFlags(program.command("destroy")))
    .description("delete one table and its own files, for good")
    .argument("<table>", "a path, a URL or a declared name")
    .action(lazyAction(async () => (await import("./commands/destroy.js")).destroy));
}

function withApprovalFlags(command: Command): Command {
  return command.option("--auto-approve", "do not ask").addOption(formatOption("text", "json"));
}
