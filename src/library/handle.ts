import { DeltaformError } from "../core/errors.js";
import { didYouMean } from "../core/suggest.js";
import { sameName } from "../delta/types.js";
import type { Project as ProjectModel, TableManifest } from "../manifest/model.js";
import { resolveLocation } from "../storage/location.js";
import { openStore } from "../storage/open-store.js";
import type { Store } from "../storage/store.js";
import { check, NAME, type Rules, rule, TABLE_RULES } from "./arguments.js";
import type { NameOptions, TableOptions } from "./options.js";
import { loadProject, modelOf } from "./project.js";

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
  const { project: given = "." } = options;
  const project = modelOf(typeof given === "string" ? await loadProject(given) : given);
  const manifest = project.tables.find((table) => sameName(table.name, name));
  if (manifest) return { ...handleAt(manifest.location, options), declared: { project, manifest } };
  const names = project.tables.map((table) => table.name);
  throw new DeltaformError(
    "table-not-found",
    `The project in ${project.folder} declares no table "${name}".`,
    {
      fix: didYouMean(name, names) ?? "Declare it, or give the table's location instead.",
    },
  );
}
