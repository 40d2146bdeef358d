// What a branch changes, from its manifests alone. It opens no table, source or catalog.
import { DeltaformError } from "../../core/errors.js";
import type { LoadOptions } from "../../manifest/load-project.js";
import type { LoadedProject, Project } from "../../manifest/model.js";
import { variableInEnvironment } from "../../manifest/settings.js";
import type { Approval } from "../../plan/hazards.js";
import { loadProjectAt } from "../../project/git/project-at.js";
import { askGit, resolveCommit } from "../../project/git/run-git.js";
import { jobEdit } from "./job-edit.js";
import type { Edit, ManifestDiff } from "./report.js";
import { tableEdit } from "./table-edit.js";
import { viewEdit } from "./view-edit.js";

/** `options` are what `project` was loaded with. */
export async function diffManifests(
  project: Project,
  ref: string,
  options: LoadOptions,
  approvals: readonly Approval[] = [],
): Promise<ManifestDiff> {
  const base = await findBase(project.folder, ref);
  const old = await loadAt(project, base, options);
  const tables = pairUp(old?.tables ?? [], project.tables);
  const views = pairUp(old?.views ?? [], project.views);
  const jobs = pairUp(old?.jobs ?? [], project.jobs);
  const tableEdits = tables.pairs.map(([before, table]) =>
    tableEdit(old && before && { project: old, table: before }, { project, table }, approvals),
  );
  const edits = [
    ...tableEdits.map(({ edit }) => edit),
    ...tables.removed.map(({ name }) => removal({ table: name }, "The table and its files stay, unmanaged.")),
    ...views.pairs.map(([before, view]) => viewEdit(view.name, before, view)),
    ...views.removed.map((view) => viewEdit(view.name, view, undefined)),
    ...jobs.pairs.map(([before, job]) =>
      jobEdit(old && before && { project: withoutSecrets(old, options), job: before }, {
        project: withoutSecrets(project, options),
        job,
      }),
    ),
    ...jobs.removed.map(({ name, target }) =>
      removal({ table: target, job: name }, "The rows that it loaded stay."),
    ),
  ];
  return {
    formatVersion: 1,
    base,
    edits: edits.filter(
      ({ action, changes, settings, notes, hazards }) =>
        action !== "change" || changes.length + settings.length + notes.length + hazards.length > 0,
    ),
    diagnostics: tableEdits.flatMap(({ diagnostics }) => diagnostics),
  };
}

/** A variable that comes from the process's environment may be secret, and a diff goes into a comment. */
function withoutSecrets(project: Project, { variables = {}, env = process.env }: LoadOptions): Project {
  const hidden = Object.keys(project.variables)
    .filter((name) => !Object.hasOwn(variables, name) && variableInEnvironment(env, name) !== undefined)
    .map((name) => [name, `(set by DELTAFORM_VAR_${name})`]);
  return { ...project, variables: { ...project.variables, ...Object.fromEntries(hidden) } };
}

/** Where the branch left `ref`, so that what `ref` has gained since does not show as undone. */
async function findBase(folder: string, ref: string): Promise<string> {
  const commit = await resolveCommit(folder, ref);
  if (commit) return (await askGit(folder, ["merge-base", commit, "HEAD"])) || commit;
  if ((await askGit(folder, ["rev-parse", "--is-inside-work-tree"])) !== "true") {
    throw new DeltaformError("no-git", `${folder} is not in a Git checkout, or Git cannot be run there.`, {
      fix: "Run diff in a clone of the project's repository.",
    });
  }
  throw new DeltaformError("unknown-ref", `Git knows no commit named "${ref}".`, {
    fix: "Check the name. In a shallow clone, fetch it first.",
  });
}

/** Undefined where the commit has no such project, or not yet this environment. */
async function loadAt(project: Project, commit: string, options: LoadOptions): Promise<Project | undefined> {
  // Unlike --var, the environment may set a variable that the old manifests lack.
  const given = Object.entries(options.variables ?? {}).map(([name, value]) => [
    `DELTAFORM_VAR_${name}`,
    value,
  ]);
  const env = { ...(options.env ?? process.env), ...Object.fromEntries(given) };
  const loadIn = (environment: string | undefined): Promise<LoadedProject> =>
    loadProjectAt(project, commit, { environment, env });
  const isNew = ({ code }: { code: string }): boolean =>
    code === "no-manifests" || code === "unknown-environment";
  let loaded = await loadIn(project.environment);
  // A branch that brings in environments keeps its tables.
  if (loaded.diagnostics.some(isNew)) {
    loaded = await loadIn(undefined);
    if (!loaded.project || loaded.project.environment !== undefined) return undefined;
  }
  if (loaded.project) return loaded.project;
  const { file, line, message } = loaded.diagnostics.find(({ severity }) => severity === "error") ?? {};
  throw new DeltaformError(
    "invalid-base",
    `The manifests of commit ${commit.slice(0, 12)} are not valid, so nothing can be compared with them. ${file}:${line}: ${message}`,
    { fix: "Compare with a commit whose manifests are valid, or review with plan." },
  );
}

function pairUp<Manifest extends { readonly name: string; readonly renamedFrom?: string }>(
  before: readonly Manifest[],
  after: readonly Manifest[],
): { pairs: (readonly [Manifest | undefined, Manifest])[]; removed: Manifest[] } {
  const unpaired = new Map(before.map((manifest) => [manifest.name.toLowerCase(), manifest]));
  const take = (name: string | undefined = ""): Manifest | undefined => {
    const found = unpaired.get(name.toLowerCase());
    unpaired.delete(name.toLowerCase());
    return found;
  };
  const byName = after.map(({ name }) => take(name));
  const pairs = after.map(
    (manifest, index) => [byName[index] ?? take(manifest.renamedFrom), manifest] as const,
  );
  return { pairs, removed: [...unpaired.values()] };
}

function removal(subject: Pick<Edit, "table" | "job">, note: string): Edit {
  return { ...subject, action: "remove", changes: [], settings: [], notes: [note], hazards: [] };
}
