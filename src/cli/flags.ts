// The flags that several commands share, and the parsing of their values.

import { type Command, InvalidArgumentError, Option } from "commander";
import { CATALOG_KINDS, type CatalogKind } from "../catalog/names.js";
import { parseBytes } from "../core/bytes.js";
import { DAY, parseDuration } from "../core/duration.js";
import { parseTime } from "../core/time.js";
import { APPROVABLE_HAZARDS } from "../manifest/hazard-codes.js";
import type { EngineName } from "../manifest/model.js";
import type { Approval } from "../plan/hazards.js";
import { STEP_GROUPS, type StepGroup } from "../plan/plan.js";

export interface ProjectFlags {
  readonly env?: string;
  readonly var?: Readonly<Record<string, string>>;
  /** The prefixes of `--confine`; empty when it names none. */
  readonly confine?: readonly string[];
}

export type ReportFormat = "text" | "json" | "markdown";

export interface PlanFlags extends ProjectFlags {
  readonly format: ReportFormat;
  readonly target?: readonly string[];
  readonly exclude?: readonly string[];
  readonly deps?: boolean;
  readonly only?: readonly StepGroup[];
  readonly allow?: readonly Approval[];
  readonly rerun?: readonly string[];
  readonly resume?: readonly string[];
  readonly asOf?: number;
  readonly engine?: EngineName;
  readonly memoryLimit?: number;
  readonly preview: boolean;
  readonly sample?: number;
}

export interface ApplyFlags extends PlanFlags {
  readonly autoApprove?: boolean;
  readonly keepGoing?: boolean;
  readonly expectPlan?: string;
  readonly project?: string;
}

/** For commands that take a table, which may be a name that a project declares. */
export interface TableFlags extends ProjectFlags {
  readonly project: string;
  readonly catalog?: CatalogKind;
}

export interface TimeTravelFlags {
  readonly version?: number;
  readonly timestamp?: number;
}

const MIN_MEMORY = 64 * 1024 ** 2;

export function withProjectFlags(command: Command): Command {
  return command
    .option("--env <name>", "the environment whose variables and settings apply")
    .option("--var <name=value>", "set a variable (repeatable)", variable)
    .addOption(confineOption())
    .option("--no-color", "plain output, as with NO_COLOR");
}

function confineOption(): Option {
  return new Option(
    "--confine [prefix]",
    "refuse locations outside the project folder and these prefixes (repeatable)",
  )
    .preset("")
    .argParser((prefix, before: readonly string[] = []) => (prefix === "" ? before : [...before, prefix]));
}

export function withPlanFlags(command: Command): Command {
  return withProjectFlags(command)
    .addOption(reportFormatOption())
    .addOption(targetOption())
    .option("--exclude <selector>", "leave these tables and jobs out, in the forms of --target", list(String))
    .option("--no-deps", "leave out the jobs and tables upstream of --target")
    .option("--only <groups>", `only these kinds of step: ${STEP_GROUPS.join(",")}`, list(oneOf(STEP_GROUPS)))
    .addOption(allowOption())
    .option("--rerun <job>", "run a job on all of its input, whatever it has done before", list(String))
    .option(
      "--resume <job>",
      "keep a job's progress although its table was restored or replaced",
      list(String),
    )
    .option("--as-of <time>", "the time of :run_date and :run_time (default: now)", time)
    .addOption(
      new Option("--engine <name>", "where rows move, whatever the manifests say").choices([
        "embedded",
        "spark",
      ]),
    )
    .addOption(memoryLimitOption())
    .option("--no-preview", "do not count rows in advance")
    .option("--sample <n>", "show up to n changed rows of each kind for each job", wholeNumber);
}

export function withTableFlags(command: Command): Command {
  return withProjectFlags(command)
    .option("--project <dir>", "the project that declares the table's name", ".")
    .addOption(
      new Option("--catalog <kind>", "where to look up a name that no project declares").choices(
        CATALOG_KINDS,
      ),
    );
}

export function withTimeTravelFlags(command: Command): Command {
  return command
    .addOption(
      new Option("--version <n>", "the table at this version").argParser(wholeNumber).conflicts("timestamp"),
    )
    .option(
      "--timestamp <time>",
      "the table at this time: ISO 8601 (UTC by default) or epoch milliseconds",
      time,
    );
}

/** The first format is the default. */
export function formatOption(...formats: readonly string[]): Option {
  return new Option("--format <format>", "the form of the output").choices(formats).default(formats[0]);
}

export function reportFormatOption(): Option {
  return formatOption("text", "json", "markdown");
}

export function targetOption(): Option {
  return new Option(
    "--target <selector>",
    "only these, with what they need: a table or job, bronze.*, tag:NAME, or NAME+ for all downstream (repeatable)",
  ).argParser(list(String));
}

export function allowOption(): Option {
  return new Option("--allow <code[:table]>", "let a blocking hazard through (repeatable)").argParser(
    list(approval),
  );
}

export function memoryLimitOption(): Option {
  return new Option("--memory-limit <size>", "spill to disk beyond this, such as 2GB").argParser((text) => {
    const bytes = parseBytes(text);
    if (bytes !== undefined && bytes >= MIN_MEMORY) return bytes;
    throw new InvalidArgumentError("Give a size of at least 64MB, such as 512MB or 2GB.");
  });
}

/** An unset variable in a workflow arrives as empty text. */
export function planId(text: string): string {
  if (text.trim() !== "") return text;
  throw new InvalidArgumentError("Give the id that the reviewed plan ends with.");
}

export function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number, zero or more.");
}

export function time(text: string): number {
  const parsed = parseTime(text);
  if (parsed !== undefined) return parsed;
  throw new InvalidArgumentError(
    "Give ISO 8601, such as 2026-03-01 or 2026-03-01T09:30:00Z, or epoch milliseconds.",
  );
}

/** A time, or how long before now. */
export function timeOrAge(text: string): number {
  const age = parseDuration(text);
  const parsed = age === undefined ? parseTime(text) : Date.now() - age;
  if (parsed !== undefined) return parsed;
  throw new InvalidArgumentError("Give a time such as 2026-03-01T09:30:00Z, or a duration such as 25h.");
}

/** Milliseconds, up to the longest that a timer can wait. */
export function duration(text: string): number {
  const parsed = parseDuration(text);
  if (parsed !== undefined && parsed > 0 && parsed <= 24 * DAY) return parsed;
  throw new InvalidArgumentError('Give a duration of up to 24 days, such as 30s or "5 minutes".');
}

/** A flag that may be repeated, or hold several values with commas between. */
export function list<T>(parse: (text: string) => T): (text: string, before?: readonly T[]) => T[] {
  return (text, before = []) => [...before, ...text.split(",").map((item) => parse(item.trim()))];
}

function oneOf<T extends string>(choices: readonly T[]): (text: string) => T {
  return (text) => {
    const choice = choices.find((candidate) => candidate === text);
    if (choice) return choice;
    throw new InvalidArgumentError(`Choose from ${choices.join(", ")}.`);
  };
}

function approval(text: string): Approval {
  const [code = "", ...table] = text.split(":");
  return { code: oneOf(APPROVABLE_HAZARDS)(code), table: table.length > 0 ? table.join(":") : undefined };
}

function variable(text: string, before: ProjectFlags["var"] = {}): Record<string, string> {
  const split = text.indexOf("=");
  if (split < 1) throw new InvalidArgumentError("Write it as name=value.");
  return { ...before, [text.slice(0, split)]: text.slice(split + 1) };
}
