import { DeltaformError } from "../core/errors.js";
import { didYouMean } from "../core/suggest.js";
import { sameName } from "../delta/types.js";
import { tablesFollowed } from "../manifest/job/source-tables.js";
import type { JobManifest, Project, TableManifest } from "../manifest/model.js";
import { tablesChecked } from "../manifest/table/checks.js";
import type { Approval } from "./hazards.js";
import { STEP_GROUPS, type StepGroup } from "./plan.js";

export interface Selection {
  /** Tables and jobs to plan, each with what it needs; all by default. */
  readonly targets?: readonly string[];
  readonly only?: readonly StepGroup[];
  /** Jobs to run on all of their input, whatever they have done before. */
  readonly rerun?: readonly string[];
  /** Jobs that keep their progress although someone has restored or replaced their table. */
  readonly resume?: readonly string[];
  readonly approvals?: readonly Approval[];
}

export interface Selected {
  readonly tables: readonly TableManifest[];
  readonly jobs: readonly JobManifest[];
  /** The tables whose maintenance is planned. */
  readonly maintained: readonly TableManifest[];
  readonly changesDefinitions: boolean;
  readonly overrides: ReadonlyMap<JobManifest, "rerun" | "resume">;
}

/** The part of a project that a plan covers, in the project's order. */
export function select(project: Project, selection: Selection): Selected {
  const { targets = [], only = STEP_GROUPS, approvals = [] } = selection;
  for (const name of targets) find([...project.tables, ...project.jobs], name, "--target", "table or job");
  for (const { table } of approvals) if (table) find(project.tables, table, "--allow", "table");
  const isTarget = (name: string): boolean =>
    targets.length === 0 || targets.some((one) => sameName(one, name));

  // Dependencies come earlier, so one pass from the end finds them all.
  const wanted = new Set<string>();
  for (const job of project.jobs.toReversed()) {
    if (!isTarget(job.name) && !isTarget(job.target) && !wanted.has(job.name)) continue;
    for (const name of [job.name, ...job.dependsOn]) wanted.add(name);
  }
  const jobs = only.includes("jobs") ? project.jobs.filter((job) => wanted.has(job.name)) : [];
  const used = new Set(
    jobs.flatMap((job) => [
      job.target,
      job.badRows?.quarantine,
      ...tablesFollowed(job.source).map(({ name }) => name),
    ]),
  );
  const written = new Set(jobs.map((job) => job.target));
  for (const table of project.tables) {
    if (isTarget(table.name) || written.has(table.name))
      for (const name of tablesChecked(table)) used.add(name);
  }
  const tables = project.tables.filter((table) => isTarget(table.name) || used.has(table.name));
  return {
    tables,
    jobs,
    maintained: only.includes("maintenance") ? tables.filter((table) => isTarget(table.name)) : [],
    changesDefinitions: only.includes("tables"),
    overrides: findOverrides(project, jobs, selection),
  };
}

function findOverrides(
  project: Project,
  selected: readonly JobManifest[],
  selection: Selection,
): Selected["overrides"] {
  const overrides = new Map<JobManifest, "rerun" | "resume">();
  for (const override of ["rerun", "resume"] as const) {
    for (const name of selection[override] ?? []) {
      const job = find(project.jobs, name, `--${override}`, "job");
      if (!selected.includes(job)) {
        throw new DeltaformError(
          "bad-option",
          `--${override} names "${name}", which --target or --only leaves out.`,
        );
      }
      if ((overrides.get(job) ?? override) !== override) {
        throw new DeltaformError("bad-option", `Both --rerun and --resume name "${name}".`, {
          fix: "Choose one.",
        });
      }
      overrides.set(job, override);
    }
  }
  return overrides;
}

function find<T extends { name: string }>(
  declared: readonly T[],
  name: string,
  flag: string,
  kind: string,
): T {
  const found = declared.find((candidate) => sameName(candidate.name, name));
  if (found) return found;
  throw new DeltaformError("unknown-name", `${flag} names "${name}", but the project has no such ${kind}.`, {
    fix: didYouMean(
      name,
      declared.map((candidate) => candidate.name),
    ),
  });
}
