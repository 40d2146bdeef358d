// Tables by their names in a catalog, for the commands and calls that take one table and not a whole project.
import { type Catalog, type CatalogEntry, unknownName } from "../catalog/catalog.js";
import { type CatalogKind, fullSchemaName, fullTableName, type Naming, namingOf } from "../catalog/names.js";
import { openCatalog } from "../catalog/open-catalog.js";
import { hasUnityAddress } from "../catalog/unity/address.js";
import { withVendedCredentials } from "../catalog/vended-store.js";
import type { Project } from "../manifest/model.js";
import { isTableName } from "../manifest/table/names.js";
import type { Store } from "../storage/store.js";

/** Without a project or a choice, Unity Catalog is asked if the environment names one. */
export function namingFor(project: Project | undefined, asked: CatalogKind | undefined): Naming | undefined {
  if (project) return namingOf({ ...project, catalog: asked ?? project.catalog });
  return namingOf({ catalog: asked ?? (hasUnityAddress() ? "unity" : undefined) });
}

/** Undefined for a name that the catalog could not have. */
export async function findNamedTable(
  store: Store,
  naming: Naming,
  name: string,
  writes: boolean,
): Promise<{ store: Store; location: string } | undefined> {
  const full = isTableName(name) ? fullTableName(naming, name) : undefined;
  if (full === undefined) return undefined;
  const found = await withCatalog(store, naming, writes, async (catalog) =>
    [(await catalog.find(full)) ?? []].flat(),
  );
  const location = found.entries[0]?.location ?? unknownName(naming.catalog, full);
  if (typeof location !== "string") throw location;
  return { store: found.store, location };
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
