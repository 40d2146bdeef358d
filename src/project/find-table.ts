// From a name to a location, for the commands and library calls that take one table and not a whole project.
import { type Catalog, type CatalogEntry, unknownName } from "../catalog/catalog.js";
import { type CatalogKind, fullSchemaName, fullTableName, type Naming, namingOf } from "../catalog/names.js";
import { openCatalog } from "../catalog/open-catalog.js";
import { hasUnityAddress } from "../catalog/unity/address.js";
import { withVendedCredentials } from "../catalog/vended-store.js";
import { sameName } from "../delta/types.js";
import { confineStore } from "../manifest/confine/confine-store.js";
import type { Confinement } from "../manifest/confine/confinement.js";
import type { Project, TableManifest } from "../manifest/model.js";
import { isTableName } from "../manifest/table/names.js";
import type { Store } from "../storage/store.js";
import { resolveNames } from "./resolve-names.js";

/** Without a project or a choice, Unity Catalog is asked if the environment names one. */
export function namingFor(project: Project | undefined, asked: CatalogKind | undefined): Naming | undefined {
  if (project) return namingOf({ ...project, catalog: asked ?? project.catalog });
  return namingOf({ catalog: asked ?? (hasUnityAddress() ? "unity" : undefined) });
}

export interface NameLookup {
  readonly project: Project | undefined;
  /** `--catalog`. */
  readonly catalog?: CatalogKind;
  /** Asks a catalog for credentials that can write. */
  readonly writes: boolean;
  /** The project's by default. */
  readonly confinement?: Confinement;
}

export interface FoundTable {
  readonly location: string;
  /** Confined, and with the catalog's credentials. */
  readonly store: Store;
  /** Set for a table that the project declares. */
  readonly declared?: { readonly project: Project; readonly manifest: TableManifest };
}

/** A declared table, or else a catalog's. Undefined for a name that is not declared and that no catalog could have. */
export async function findTable(
  store: Store,
  name: string,
  lookup: NameLookup,
): Promise<FoundTable | undefined> {
  const { project: given, writes, confinement = given?.confinement } = lookup;
  const isNamed = (table: TableManifest): boolean => sameName(table.name, name);
  if (given?.tables.some(isNamed)) {
    const { project, store: resolved, close } = await resolveNames(given, { store, willApply: writes });
    await close();
    const manifest = project.tables.find(isNamed);
    if (manifest?.refusal) throw manifest.refusal;
    if (manifest) return { store: resolved, location: manifest.location, declared: { project, manifest } };
  }
  const naming = namingFor(given, lookup.catalog);
  const full = naming && isTableName(name) ? fullTableName(naming, name) : undefined;
  if (!naming || full === undefined) return undefined;
  const found = await withCatalog(store, naming, writes, async (catalog) =>
    [(await catalog.find(full)) ?? []].flat(),
  );
  const location = found.entries[0]?.location ?? unknownName(naming.catalog, full);
  if (typeof location !== "string") throw location;
  return { store: confineStore(found.store, confinement), location };
}

/** The table of this name, or else every table of the schema of this name. */
export async function findNamedTables(
  store: Store,
  naming: Naming,
  name: string,
): Promise<{ store: Store; entries: readonly CatalogEntry[]; isSchema: boolean }> {
  const [table, schema] = isTableName(name)
    ? [fullTableName(naming, name), fullSchemaName(naming, name)]
    : [];
  const found = await withCatalog(store, naming, false, async (catalog) => {
    const entry = table && (await catalog.find(table));
    return entry ? [entry] : (schema && (await catalog.list(schema))) || [];
  });
  return { ...found, isSchema: found.entries[0]?.name !== table };
}

/** Credentials are asked for by plain requests, which outlive the catalog's closing. */
async function withCatalog(
  store: Store,
  naming: Naming,
  writes: boolean,
  find: (catalog: Catalog) => Promise<CatalogEntry[]>,
): Promise<{ store: Store; entries: readonly CatalogEntry[] }> {
  const catalog = await openCatalog(naming.catalog, store);
  try {
    const entries = await find(catalog);
    const access = entries.flatMap(({ location, id }) =>
      typeof location === "string" ? { location, id, writes } : [],
    );
    return { store: withVendedCredentials(store, catalog, access), entries };
  } finally {
    await catalog.close();
  }
}
