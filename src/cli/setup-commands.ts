// The commands that write a project's first manifests. As in program.ts, their code loads when they run.
import { type Command, Option } from "commander";
import { memoryLimitOption, withTableFlags } from "./flags.js";
import { lazyAction } from "./lazy-action.js";

export function addSetupCommands(program: Command): void {
  program
    .command("init")
    .description("start a small project that is ready to apply")
    .argument("[dir]", "the project's folder", ".")
    .option("--no-color", "plain output, as with NO_COLOR")
    .action(lazyAction(async () => (await import("./commands/init.js")).init));

  withTableFlags(program.command("import"))
    .description("print the manifests of existing tables, or of a table for data files")
    .argument("<source>", "a table, a folder or schema of tables, or CSV, JSON or Parquet files")
    .option("--name <name>", "the table's name, or what the names of a folder's tables start with")
    .addOption(
      new Option("--file-format <format>", "for files whose names do not say").choices([
        "csv",
        "json",
        "parquet",
      ]),
    )
    .addOption(memoryLimitOption())
    .action(lazyAction(async () => (await import("./commands/import.js")).importManifests));
}
