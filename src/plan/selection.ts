import { DeltaformError } from "../core/errors.js";
import { didYouMean } from "../core/suggest.js";
import { sameName } from "../delta/types.js";
import { tablesFollowed } from "../manifest/job/source-tables.js";
import type { JobManifest, Project, TableManifest } from "../manifest/model.js";
import { tablesChecked } from "../manifest/table/checks.js";
import type { Approval } from "./hazards.js";
import { STEP_GROUPS, type StepGroup } from "./plan.js";
import { matchSelectors } from "./selectors.js";

export interface Selection {
  /** Selectors of the tables and jobs to plan, each with what it needs; all by default. */
  readonly targets?: readonly string[];
  /** Selectors of those to leave out, even where a target needs them. */
  readonly exclude?: readonly string[];
  /** With `false`, targets do not bring the jobs and tables upstream of them. */
  readonly deps?: boolean;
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
  const { targets = [], exclude = [], deps = true, only = STEP_GROUPS, approvals = [] } = selection;
  const named =
    targets.length > 0
      ? matchSelectors(project, targets, "--target")
      : new Set([...project.tables, ...project.jobs]);
  const excluded = matchSelectors(project, exclude, "--exclude");
  for (const { table } of approvals) if (table) find(project.tables, table, "--allow", "table");

  const views = project.views.filter((view) => deps && named.has(view));
  const behindViews = new Set(
    views.flatMap(({ query }) => tablesFollowed({ input: query }).map(({ name }) => name)),
  );
  // Dependencies come earlier, so one pass from the end finds them all.
  const wanted = new Set<string>();
  for (const job of project.jobs.toReversed()) {
    if (!named.has(job) && !behindViews.has(job.target) && !wanted.has(job.name)) continue;
    for (const name of [job.name, ...(deps ? job.dependsOn : [])]) wanted.add(name);
  }
  const jobs = project.jobs.filter(
    (job) => only.includes("jobs") && wanted.has(job.name) && !excluded.has(job),
  );
  const written = new Set(jobs.flatMap((job) => [job.target, job.badRows?.quarantine]));
  const isTarget = (table: TableManifest): boolean => named.has(table) && !excluded.has(table);
  const own = new Set(project.tables.filter((table) => isTarget(table) || written.has(table.name)));
  const read = new Set([
    ...behindViews,
    ...jobs.flatMap((job) => tablesFollowed(job.source).map(({ name }) => name)),
    ...[...own].flatMap(tablesChecked),
  ]);
  // A table that is left out is still read, as it stands.
  const tables = project.tables.filter(
    (table) => own.has(table) || (deps && read.has(table.name) && !excluded.has(table)),
  );
  return {
    tables,
    jobs,
    maintained: only.includes("maintenance") ? tables.filter(isTarget) : [],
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
          `--${override} names "${name}", which --target, --exclude or --only leaves out.`,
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
