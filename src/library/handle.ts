import { CATALOG_KINDS } from "../catalog/names.js";
import { DeltaformError } from "../core/errors.js";
import { didYouMean } from "../core/suggest.js";
import type { Project as ProjectModel, TableManifest } from "../manifest/model.js";
import { resolveLocation } from "../storage/location.js";
import { openStore } from "../storage/open-store.js";
import type { Store } from "../storage/store.js";
import { check, NAME, oneOf, type Rules, rule, TABLE_RULES } from "./arguments.js";
import type { NameOptions, TableOptions } from "./options.js";
import { loadProject, modelOf, ProjectError } from "./project.js";

/** Where a table is, and how to reach it. It holds no version: every call looks at the log afresh. */
export interface Handle extends TableOptions {
  readonly location: string;
  readonly store: Store;
  readonly alias?: string;
  /** For a table that was found by its name. */
  readonly declared?: { readonly project: ProjectModel; readonly manifest: TableManifest };
}

/** Of every DeltaTable, kept here so that it is no part of their type. */
export const handles: WeakMap<object, Handle> = new WeakMap();

export const NAME_RULES: Rules<NameOptions> = {
  ...TABLE_RULES,
  catalog: oneOf(...CATALOG_KINDS),
  project: rule("a folder, or a result of loadProject", (value) =>
    ["string", "object"].includes(typeof value),
  ),
};

export function handleAt(path: string, options: TableOptions): Handle {
  check("The table's path", path, NAME);
  const storageOptions = options.storageOptions && { ...options.storageOptions };
  const location = resolveLocation(path, process.cwd());
  return { location, store: openStore(storageOptions), storageOptions, memoryLimit: options.memoryLimit };
}

export async function handleNamed(name: string, options: NameOptions): Promise<Handle> {
  check("The table's name", name, NAME);
  const { findTable, namingFor } = await import("../project/find-table.js");
  const given = await projectOf(options, namingFor(undefined, options.catalog) !== undefined);
  const plain = handleAt(".", options);
  const found = await findTable(plain.store, name, {
    project: given,
    catalog: options.catalog,
    writes: true,
  });
  if (found) return { ...plain, ...found };
  const names = given?.tables.map((table) => table.name) ?? [];
  throw new DeltaformError(
    "table-not-found",
    given
      ? `The project in ${given.folder} declares no table "${name}".`
      : `"${name}" is not the full name of a table.`,
    {
      fix: didYouMean(name, names) ?? "Declare it, or give the table's location instead.",
    },
  );
}

/** With a catalog to ask, the working directory need not hold a project. */
async function projectOf({ project }: NameOptions, hasCatalog: boolean): Promise<ProjectModel | undefined> {
  try {
    return modelOf(typeof project === "object" ? project : await loadProject(project));
  } catch (error) {
    const hasNone =
      error instanceof ProjectError && error.diagnostics.every(({ code }) => code === "no-manifests");
    if (hasNone && hasCatalog && project === undefined) return undefined;
    throw error;
  }
}
