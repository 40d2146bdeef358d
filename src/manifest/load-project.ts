import { statSync } from "node:fs";
import { resolve } from "node:path";
import { namingOf } from "../catalog/names.js";
import { type Diagnostic, hasErrors } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import { compareText } from "../core/text.js";
import { joinLocation, resolveLocation } from "../storage/location.js";
import { checkConfinement } from "./confine/check-project.js";
import { type Confinement, confinementTo } from "./confine/confinement.js";
import { type Documents, readDocuments } from "./documents.js";
import { type JobDeclaration, readJob } from "./job/read-job.js";
import type { CatalogAnswers, LoadedProject, Project } from "./model.js";
import { orderJobs, orderTables } from "./order.js";
import { checkTableFolders } from "./overlaps.js";
import { Registry } from "./registry.js";
import { checkSchema } from "./schema/check-schema.js";
import { type LoadOptions, readSettings } from "./settings.js";
import { CatalogNames } from "./table/catalog-names.js";
import { DeclaredTables } from "./table/names.js";
import { checkTemplate, declareTable, readTable, type TableRoles } from "./table/read-table.js";
import { Templates } from "./table/templates.js";
import { discoverFiles } from "./yaml/discover.js";
import type { Value } from "./yaml/value.js";

export type { LoadedProject, LoadOptions };

/**
 * Reads and checks every manifest under a folder, without touching any table or catalog.
 *
 * @example
 * const { project, diagnostics } = await loadProject(".", { environment: "prod" });
 */
export async function loadProject(folder: string, options: LoadOptions = {}): Promise<LoadedProject> {
  return load(folder, options, undefined);
}

function load(folder: string, options: LoadOptions, answers: CatalogAnswers | undefined): LoadedProject {
  const diagnostics: Diagnostic[] = [];
  try {
    const project = readProject(resolveLocation(resolve(folder), "."), options, answers, diagnostics);
    return {
      project: hasErrors(diagnostics) ? undefined : project,
      diagnostics: distinctInFileOrder(diagnostics),
    };
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
    return { project: undefined, diagnostics: distinctInFileOrder([...diagnostics, error.toDiagnostic()]) };
  }
}

/** Continues after every mistake, so that one run reports them all. The result is valid only if there were no errors. */
function readProject(
  folder: string,
  options: LoadOptions,
  answers: CatalogAnswers | undefined,
  diagnostics: Diagnostic[],
): Project {
  const confinement = options.confine && confinementTo(folder, options.confine.prefixes);
  const documents = findDocuments(folder, options, confinement, diagnostics);
  const { byKind, unreadableText } = documents;
  const { settings, variables } = readSettings(folder, documents, options, diagnostics);
  for (const kind of ["Template", "Table", "Job"] as const) {
    for (const document of byKind[kind]) {
      variables.substitute(document);
      checkSchema(document, kind);
    }
  }

  const templates = new Templates(byKind.Template, unreadableText);
  const roles = tableRoles(byKind.Job);
  const naming = namingOf(settings);
  const names = naming && new CatalogNames(naming, answers);
  const declarations = byKind.Table.map((table) =>
    declareTable(templates.extend(table), settings.warehouse, roles, names),
  );
  const declared = new DeclaredTables(declarations, unreadableText, names);
  checkTableFolders(declared, documents.files);
  const tables = declarations.flatMap((table) => readTable(table, declared, variables) ?? []);
  for (const template of templates.unused()) checkTemplate(template, declared, variables);

  const declaredJobs = new Registry<JobDeclaration>("job", unreadableText);
  for (const job of byKind.Job) declaredJobs.add(job.get("name"), readJob(job, declared, variables));
  const jobs = orderJobs(declaredJobs);
  const manifests = documents.files.map(({ path, text }) => ({ path, text }));
  const project = {
    ...settings,
    tables: orderTables(tables, jobs, declared),
    jobs,
    manifests,
    ...(confinement && { confinement }),
  };
  if (confinement && options.confine)
    diagnostics.push(...checkConfinement(project, confinement, options.confine));
  if (!naming) return project;
  const pinned = { ...options, manifests, env: { ...(options.env ?? process.env) } };
  return { ...project, withAnswers: (given) => load(folder, pinned, given) };
}

function findDocuments(
  folder: string,
  { manifests }: LoadOptions,
  confinement: Confinement | undefined,
  diagnostics: Diagnostic[],
): Documents {
  if (!manifests && !isFolder(folder)) {
    throw new DeltaformError("no-project", `${folder} is not a folder.`, {
      fix: "Name the folder that holds the manifests.",
    });
  }
  const given = manifests?.map(({ path, text }) => ({
    path,
    text,
    location: joinLocation(folder, path),
    encodingIsGuessed: false,
  }));
  const documents = readDocuments(
    folder,
    diagnostics,
    given ?? discoverFiles(folder, diagnostics, confinement),
  );
  if (documents.files.length > 0 || hasErrors(diagnostics)) return documents;
  throw new DeltaformError("no-manifests", `There are no manifests in ${folder}.`, {
    fix: "Run deltaform init, or add a .yaml file that starts with apiVersion: deltaform/v1.",
  });
}

function isFolder(location: string): boolean {
  try {
    return statSync(location).isDirectory();
  } catch {
    return false;
  }
}

function tableRoles(jobs: readonly Value[]): TableRoles {
  const namesIn = (values: readonly Value[]): Set<string> =>
    new Set(values.flatMap((value) => value.text()?.toLowerCase() ?? []));
  const merging = jobs.filter((job) => job.get("mergeSchema").isRejected || job.get("mergeSchema").flag());
  return {
    merging: namesIn(merging.map((job) => job.get("target"))),
    quarantines: namesIn(jobs.map((job) => job.get("badRows", "quarantine"))),
  };
}

/** A mistake in a template or an anchor is found once for every use, but should be reported only once. */
function distinctInFileOrder(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  const distinct = new Map(
    diagnostics.map((found) => [
      JSON.stringify([found.file, found.line, found.column, found.message]),
      found,
    ]),
  );
  return [...distinct.values()].sort(
    (left, right) =>
      compareText(left.file ?? "", right.file ?? "") ||
      (left.line ?? 0) - (right.line ?? 0) ||
      (left.column ?? 0) - (right.column ?? 0),
  );
}
