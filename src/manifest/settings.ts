// The Project document: its environment, its variables, and the settings that follow from them.
import type { Diagnostic } from "../core/diagnostics.js";
import { didYouMean } from "../core/suggest.js";
import { listSome } from "../core/text.js";
import { RUN_PARAMETERS } from "../sql/parameters.js";
import { joinLocation } from "../storage/location.js";
import type { ConfineOptions } from "./confine/check-project.js";
import type { Documents } from "./documents.js";
import { readLocation } from "./locations.js";
import type { ManifestText, Project } from "./model.js";
import { checkSchema } from "./schema/check-schema.js";
import { readNamePart } from "./table/names.js";
import { compact } from "./values.js";
import { Variables } from "./variables.js";
import { Value } from "./yaml/value.js";

export interface LoadOptions {
  /** `--env`. */
  readonly environment?: string;
  /** `--var`: these win over every other value. */
  readonly variables?: Readonly<Record<string, string>>;
  /** Where `DELTAFORM_VAR_name` is looked up. By default, the process's environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** `--confine`. */
  readonly confine?: ConfineOptions;
  /** Manifests and SQL files to use in place of those in the folder, which is then only the base of relative paths. */
  readonly manifests?: readonly ManifestText[];
}

export type Settings = Omit<Project, "tables" | "views" | "jobs" | "manifests">;

const SETTING_KEYS: readonly string[] = ["warehouse", "engine", "catalog", "defaultCatalog", "defaultSchema"];

export function readSettings(
  folder: string,
  documents: Documents,
  options: LoadOptions,
  diagnostics: Diagnostic[],
): { settings: Settings; variables: Variables } {
  const project = projectDocument(documents, folder, diagnostics);
  const mayBeBroken = !project.isWritten && documents.unreadableText.includes("Project");
  const environment = mayBeBroken ? undefined : chooseEnvironment(project, options.environment);
  const variables = collectVariables(project, environment, options, documents.unreadableText);

  const chosen = SETTING_KEYS.map((key) =>
    (environment?.get(key).isWritten ? environment : project).get(key),
  );
  for (const value of chosen) variables.substitute(value);
  dropUnusedReferences(project, chosen);
  if (project.isWritten) checkSchema(project, "Project");

  const effective = new Value(
    { kind: "map", entries: new Map(chosen.map((value) => [value.key, value])) },
    project.place,
  );
  const settings = compact<Settings>({
    folder,
    warehouse: readLocation(effective.get("warehouse")) ?? joinLocation(folder, "lake"),
    environment: environment?.key,
    engine: effective.get("engine").choice(),
    catalog: effective.get("catalog").choice(),
    defaultCatalog: readNamePart(effective.get("defaultCatalog")),
    defaultSchema: readNamePart(effective.get("defaultSchema")),
    variables: variables.parameters(),
  });
  return { settings, variables };
}

/**
 * Removes the settings that are not in effect and use variables. Only another environment may define those, so they
 * cannot be checked.
 */
function dropUnusedReferences(project: Value, chosen: readonly Value[]): void {
  for (const { content } of [project, ...project.get("environments").entries()]) {
    if (content.kind !== "map") continue;
    for (const [key, value] of content.entries) {
      const isUnused = SETTING_KEYS.includes(key) && !chosen.includes(value);
      if (isUnused && value.text()?.includes("${var.")) content.entries.delete(key);
    }
  }
}

/** The project's one Project document, or an absent value if it has none. */
function projectDocument({ byKind }: Documents, folder: string, diagnostics: Diagnostic[]): Value {
  const [project, ...others] = byKind.Project;
  for (const other of others) {
    const message = `There is already a Project, at ${project?.at().file}:${project?.at().line}.`;
    other.error("duplicate-project", message, "Keep one Project in a project folder and its subfolders.");
  }
  const origin = { folder, diagnostics, position: () => ({ file: "." }) };
  return project ?? new Value({ kind: "absent" }, { origin, key: "document", keyOffset: 0, offset: 0 });
}

function chooseEnvironment(project: Value, asked: string | undefined): Value | undefined {
  const environments = project.get("environments");
  const fallback = project.get("defaultEnvironment");
  const names = environments.entries().map(({ key }) => key);
  if (environments.isWritten && environments.content.kind !== "map") return undefined;
  const find = (name: string, blamed: Value): Value | undefined => {
    if (names.includes(name)) return environments.get(name);
    const list =
      names.length > 0 ? `Use one of ${listSome(names)}.` : "Declare it under environments in the Project.";
    return blamed.error(
      "unknown-environment",
      `No environment is named ${name}.`,
      didYouMean(name, names) ?? list,
    );
  };
  const defaultName = fallback.text();
  const byDefault = defaultName === undefined ? undefined : find(defaultName, fallback);
  if (asked !== undefined) return find(asked, environments);
  if (fallback.isWritten || names.length === 0) return byDefault;
  const fix = `Pass --env with one of ${listSome(names)}, or set defaultEnvironment.`;
  return environments.error("environment-required", "The project has environments, and none is chosen.", fix);
}

function collectVariables(
  project: Value,
  environment: Value | undefined,
  options: LoadOptions,
  unreadableText: string,
): Variables {
  const declaredIn = (holder: Value | undefined): readonly Value[] =>
    holder?.get("variables").entries() ?? [];
  const environments = project.get("environments").entries();
  const everywhere = [project, ...environments].flatMap(declaredIn);
  const names = new Set(everywhere.map(({ key }) => key));
  for (const declaration of everywhere) checkVariableName(declaration);

  // If no environment could be chosen, a variable that any environment declares is not reported as unknown.
  const undecided = new Set(environment ? [] : environments.flatMap(declaredIn).map(({ key }) => key));
  const declared = [...declaredIn(project), ...declaredIn(environment)].filter(
    ({ key }) => !undecided.has(key),
  );
  const mayBeDeclared = (name: string): boolean =>
    undecided.has(name) || unreadableText.includes(`${name}:`) || (!names.has(name) && hasKey(project, name));

  const overrides = new Map<string, string>();
  const env = options.env ?? process.env;
  for (const name of names) {
    const text = variableInEnvironment(env, name);
    if (text !== undefined) overrides.set(name, text);
  }
  for (const [name, text] of Object.entries(options.variables ?? {})) {
    if (names.has(name)) overrides.set(name, text);
    else if (!mayBeDeclared(name)) {
      const fix = didYouMean(name, names) ?? "Declare it under variables in the Project.";
      project
        .get("variables")
        .error("unknown-variable", `--var sets ${name}, which no manifest declares.`, fix);
    }
  }
  return new Variables(new Map(declared.map((value) => [value.key, value])), overrides, mayBeDeclared);
}

export function variableInEnvironment(
  env: NonNullable<LoadOptions["env"]>,
  name: string,
): string | undefined {
  return env[`DELTAFORM_VAR_${name}`] ?? env[`DELTAFORM_VAR_${name.toUpperCase()}`];
}

/**
 * Finds a variable under a misspelt `variables` key. The schema check reports that key, so the variable needs no
 * second error.
 */
function hasKey(project: Value, name: string): boolean {
  const holders = [project, ...project.get("environments").entries()];
  return holders
    .flatMap((holder) => holder.entries())
    .some((map) => map.key !== "environments" && map.get(name).isUsable);
}

function checkVariableName(declaration: Value): void {
  const { key } = declaration;
  if (RUN_PARAMETERS.includes(key.toLowerCase())) {
    declaration.keyError(
      "invalid-name",
      `${key} is set by deltaform.`,
      "Choose another name, or set the time with --as-of.",
    );
  } else if (!/^[A-Za-z_]\w*$/.test(key)) {
    declaration.keyError(
      "invalid-name",
      `${key} cannot be a variable's name.`,
      "Use letters, digits and _, and do not start with a digit.",
    );
  }
}
