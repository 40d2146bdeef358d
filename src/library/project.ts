import type { ApplyReport } from "../apply/report.js";
import type { Diagnostic } from "../core/diagnostics.js";
import type { ErrorCode } from "../core/error-codes.js";
import { DeltaformError } from "../core/errors.js";
import type { LoadOptions } from "../manifest/load-project.js";
import type { Project as ProjectModel } from "../manifest/model.js";
import { check, checkOptions, invalidArgument, NAME, NAMES, TEXT, TEXTS } from "./arguments.js";
import type { Project } from "./options.js";

export interface ProjectOptions {
  /** As `--env`. */
  readonly environment?: string;
  /** As `--var`. */
  readonly variables?: Readonly<Record<string, string>>;
  /** As `--confine`: the prefixes that locations may lie under, besides the project folder. */
  readonly confine?: readonly string[];
}

/** A project that is invalid, a plan that is blocked, or an apply in which a step failed. */
export class ProjectError extends DeltaformError {
  readonly diagnostics: readonly Diagnostic[];
  /** What an apply did and did not do. */
  readonly report: ApplyReport | undefined;

  constructor(code: ErrorCode, summary: string, diagnostics: readonly Diagnostic[], report?: ApplyReport) {
    const errors = diagnostics.filter(({ severity }) => severity === "error");
    super(code, [summary, ...errors.map(describe)].join("\n  "), { fix: errors[0]?.fix });
    this.diagnostics = diagnostics;
    this.report = report;
  }
}

type ProjectSources = Omit<LoadOptions, "confine"> & Pick<ProjectOptions, "confine">;

const loaded = new WeakMap<Project, { model: ProjectModel; options: ProjectSources }>();

/**
 * Reads and checks every manifest under a folder, without touching any table.
 *
 * @example const project = await loadProject(".", { environment: "prod" });
 * @throws ProjectError with every mistake found.
 */
export async function loadProject(folder: string = ".", options: ProjectOptions = {}): Promise<Project> {
  check("The project's folder", folder, NAME);
  checkOptions("loadProject", options, { environment: TEXT, variables: TEXTS, confine: NAMES });
  return openProject(folder, { ...structuredClone(options), env: { ...process.env } });
}

export async function openProject(folder: string, options: ProjectSources): Promise<Project> {
  const manifests = await import("../manifest/load-project.js");
  const confine =
    options.confine && (await import("../progress/sources/sources.js")).confineTo(options.confine);
  const { project: model, diagnostics } = await manifests.loadProject(folder, { ...options, confine });
  if (!model) {
    throw new ProjectError("invalid-project", `The project in ${folder} is not valid.`, diagnostics);
  }
  const project: Project = {
    folder: model.folder,
    environment: model.environment,
    tables: model.tables.map(({ name, location }) => ({ name, location })),
    jobs: model.jobs.map(({ name, target }) => ({ name, target })),
    warnings: diagnostics,
  };
  loaded.set(project, { model, options });
  return project;
}

export function modelOf(project: Project): ProjectModel {
  return loadingOf(project).model;
}

export function loadingOf(project: Project): { model: ProjectModel; options: ProjectSources } {
  const found = loaded.get(project);
  if (found) return found;
  throw invalidArgument("A project must be the very object that loadProject returned.");
}

function describe({ file, line, column, message }: Diagnostic): string {
  return file === undefined ? message : `${[file, line, column].filter(Boolean).join(":")} ${message}`;
}
