import { statSync } from "node:fs";
import { resolve } from "node:path";
import { namingOf } from "../catalog/names.js";
import { type Diagnostic, hasErrors } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import { compareText } from "../core/text.js";
import { joinLocation, resolveLocation } from "../storage/location.js";
import { checkConfinement } from "./confine/check-project.js";
import { type Confinement, confinementTo } from "./confine/confinement.js";
import { readDeclarations } from "./declarations.js";
import { type Documents, readDocuments } from "./documents.js";
import { ForEach } from "./for-each.js";
import { type JobDeclaration, readJob } from "./job/read-job.js";
import type { CatalogAnswers, LoadedProject, Project } from "./model.js";
import { orderJobs, orderTables } from "./order.js";
import { checkTableFolders } from "./overlaps.js";
import { DeclaredNames } from "./query/declared-names.js";
import { isSqlFile, SqlFiles } from "./query/sql-files.js";
import { Registry } from "./registry.js";
import { type LoadOptions, readSettings } from "./settings.js";
import { CatalogNames } from "./table/catalog-names.js";
import { DeclaredTables } from "./table/names.js";
import { checkTemplate, declareTable, readTable, type TableRoles } from "./table/read-table.js";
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
  const missingFiles: string[] = [];
  try {
    const project = readProject(resolveLocation(resolve(folder), "."), options, answers, {
      diagnostics,
      missingFiles,
    });
    return {
      project: hasErrors(diagnostics) ? undefined : project,
      diagnostics: distinctInFileOrder(diagnostics),
      ...(missingFiles.length > 0 && { missingFiles }),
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
  { diagnostics, missingFiles }: { diagnostics: Diagnostic[]; missingFiles: string[] },
): Project {
  const confinement = options.confine && confinementTo(folder, options.confine.prefixes);
  const documents = findDocuments(folder, options, confinement, diagnostics);
  const { unreadableText } = documents;
  const { settings, variables } = readSettings(folder, documents, options, diagnostics);
  const forEach = new ForEach();
  const sqlFiles = new SqlFiles(folder, options.manifests, confinement);
  const written = readDeclarations(documents, variables, forEach, sqlFiles);
  const files = [...documents.files, ...sqlFiles.all()];
  missingFiles.push(...sqlFiles.missing);

  const roles = tableRoles(written.jobs.map(({ document }) => document));
  const naming = namingOf(settings);
  const catalogNames = naming && new CatalogNames(naming, answers);
  const declarations = written.tables.map((table) =>
    declareTable(table, settings.warehouse, roles, catalogNames),
  );
  const declared = new DeclaredTables(declarations, unreadableText, catalogNames);
  checkTableFolders(declared, files);
  const names = new DeclaredNames(
    declared,
    written.views.map(({ document }) => document),
    variables,
    unreadableText,
  );
  const views = names.views();
  const tables = declarations.flatMap((table) => readTable(table, names, variables) ?? []);
  for (const template of written.unusedTemplates) checkTemplate(template, names, variables);

  const declaredJobs = new Registry<JobDeclaration>("job", unreadableText);
  for (const job of written.jobs) declaredJobs.add(job.document.get("name"), readJob(job, names, variables));
  const jobs = orderJobs(declaredJobs);
  const manifests = files.map(({ path, text }) => ({ path, text }));
  const project = {
    ...settings,
    tables: orderTables(tables, jobs, declared),
    views,
    jobs,
    manifests,
    ...(confinement && { confinement }),
  };
  diagnostics.push(...forEach.diagnostics());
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
  const given = manifests
    ?.filter((file) => !isSqlFile(file))
    .map(({ path, text }) => ({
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
