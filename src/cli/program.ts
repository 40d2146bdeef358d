// Every command, with its arguments and flags. A command's code is in commands/, and loads only when it runs.
import { Command, Option } from "commander";
import { VERSION } from "../core/version.js";
import type { DiffFlags } from "./commands/diff.js";
import type { WatchFlags } from "./commands/watch.js";
import type { ExitStatus } from "./exit-status.js";
import {
  allowOption,
  duration,
  formatOption,
  list,
  memoryLimitOption,
  planId,
  reportFormatOption,
  targetOption,
  time,
  timeOrAge,
  wholeNumber,
  withPlanFlags,
  withProjectFlags,
  withTableFlags,
  withTimeTravelFlags,
} from "./flags.js";

const TABLE_ARGUMENT = "a path, a URL, or a declared or catalog name";

export function createProgram(): Command {
  const program = new Command("deltaform")
    .description("Declare Delta Lake tables and jobs in YAML, review the plan, apply it.")
    .version(VERSION, "-V, --version")
    .enablePositionalOptions()
    .showHelpAfterError("Add --help for usage.")
    .addHelpText(
      "after",
      "\nExit status: 0 done; 1 an error or a blocked plan; 2 changes pending (--detailed-exitcode), drift or a failing check.",
    )
    .exitOverride();
  addSetupCommands(program.commandsGroup("Start a project:"));
  addProjectCommands(program.commandsGroup("Manage a project:"));
  addReviewCommands(program.commandsGroup("Review changes:"));
  addUndoCommands(program.commandsGroup("Take things back:"));
  addTableCommands(program.commandsGroup("Look at tables:"));
  return program;
}

function addSetupCommands(program: Command): void {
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

function addProjectCommands(program: Command): void {
  withProjectFlags(program.command("validate"))
    .description("check the manifests without touching storage")
    .argument("[dir]", "the project's folder", ".")
    .addOption(formatOption("text", "json"))
    .action(lazyAction(async () => (await import("./commands/validate.js")).validate));

  withPlanFlags(program.command("plan"))
    .description("show what apply would change, down to the row count")
    .argument("[dir]", "the project's folder", ".")
    .option("--out <file>", "save the plan, for apply to run as it was reviewed")
    .option("--detailed-exitcode", "exit with 2 when there are changes")
    .action(lazyAction(async () => (await import("./commands/plan.js")).plan));

  withPlanFlags(program.command("apply"))
    .description("plan, ask, and make the changes")
    .argument("[dir|file]", "the project's folder, or a saved plan", ".")
    .option("--auto-approve", "do not ask")
    .addOption(
      new Option("--expect-plan <id>", "apply without asking if the plan has this id, and refuse any other")
        .argParser(planId)
        .conflicts(["watch", "keepGoing"]),
    )
    .addOption(
      new Option("--project <dir>", "the folder of a saved plan's project, if it has moved").conflicts(
        "watch",
      ),
    )
    .option("--keep-going", "apply all of a blocked plan that is independent of the block")
    .option("--watch", "keep applying as new input arrives, until interrupted; needs --auto-approve")
    .option("--interval <duration>", "the pause between the rounds of --watch (default: 1 minute)", duration)
    .action(
      lazyAction(async ({ watch, interval }: WatchFlags) =>
        watch || interval
          ? (await import("./commands/watch.js")).watch
          : (await import("./commands/apply.js")).apply,
      ),
    );
}

function addReviewCommands(program: Command): void {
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

  withProjectFlags(program.command("check"))
    .description("run every check on the live tables; exits with 2 if one fails")
    .argument("[dir]", "the project's folder", ".")
    .addOption(reportFormatOption())
    .option("--target <name>", "only this table's checks (repeatable)", list(String))
    .option("--sample <n>", "show up to n failing rows for each check", wholeNumber)
    .option("--as-of <time>", "the time of :run_date and :run_time (default: now)", time)
    .addOption(memoryLimitOption())
    .action(lazyAction(async () => (await import("./commands/check.js")).check));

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

function addUndoCommands(program: Command): void {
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

function addTableCommands(program: Command): void {
  const tableCommand = (name: string, description: string): Command =>
    withTableFlags(program.command(name)).description(description).argument("<table>", TABLE_ARGUMENT);

  withRowFlags(withFilterFlags(withTimeTravelFlags(tableCommand("read", "print a table's rows")))).action(
    lazyAction(async () => (await import("./commands/read.js")).read),
  );

  tableCommand("history", "list a table's commits, newest first")
    .option("--limit <n>", "at most this many commits", wholeNumber)
    .addOption(formatOption("text", "json"))
    .action(lazyAction(async () => (await import("./commands/history.js")).history));

  withTimeTravelFlags(tableCommand("detail", "describe a table: columns, size, properties and protocol"))
    .addOption(formatOption("text", "json"))
    .action(lazyAction(async () => (await import("./commands/detail.js")).detail));

  withRowFlags(withFilterFlags(tableCommand("changes", "print a table's change data feed")))
    .addOption(boundOption("from", "version", "the first version (default: the earliest with a feed)"))
    .addOption(boundOption("from", "timestamp", "the first commit at or after this time"))
    .addOption(boundOption("to", "version", "the last version (default: the latest)"))
    .addOption(boundOption("to", "timestamp", "the last commit at or before this time"))
    .action(lazyAction(async () => (await import("./commands/changes.js")).changes));

  withRowFlags(withTableFlags(program.command("query")))
    .description("run a read-only SQL query over the declared tables")
    .argument("<sql>", "one SELECT, in DuckDB's dialect")
    .action(lazyAction(async () => (await import("./commands/query.js")).query));
}

function withFilterFlags(command: Command): Command {
  return command
    .option("--where <condition>", "only rows that meet this Spark SQL condition")
    .option("--columns <names>", "only these columns, with commas between", list(String));
}

function withRowFlags(command: Command): Command {
  return command
    .option("--limit <n>", "at most this many rows (default: 100 as a table, otherwise all)", wholeNumber)
    .addOption(formatOption("table", "jsonl", "json", "csv", "parquet", "arrow"))
    .option("--escape-formulas", "in CSV, keep a spreadsheet from running text that looks like a formula")
    .addOption(memoryLimitOption());
}

function boundOption(end: "from" | "to", by: "version" | "timestamp", description: string): Option {
  const option = new Option(`--${end}-${by} <${by === "version" ? "n" : "time"}>`, description);
  return by === "version"
    ? option.argParser(wholeNumber).conflicts(`${end}Timestamp`)
    : option.argParser(time);
}

type Handler<Flags> = (argument: string, flags: Flags) => ExitStatus | Promise<ExitStatus>;

/** A command's action that imports its code when it runs, so that no command pays for loading the others. */
function lazyAction<Flags>(
  load: (flags: Flags) => Promise<Handler<Flags>>,
): (argument: string, flags: Flags) => Promise<void> {
  return async (argument, flags) => {
    const status = await (await load(flags))(argument, flags);
    process.exitCode ||= status;
  };
}
