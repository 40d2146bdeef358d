// Asks a project's catalog where its tables are.
import pMap from "p-map";
import { type Access, type Catalog, type CatalogEntry, unknownName } from "../catalog/catalog.js";
import { CATALOG_TITLES, namingOf } from "../catalog/names.js";
import { openCatalog } from "../catalog/open-catalog.js";
import { withVendedCredentials } from "../catalog/vended-store.js";
import { DeltaformError, throwFirstError } from "../core/errors.js";
import { findSnapshot } from "../delta/snapshot.js";
import { confineStore } from "../manifest/confine/confine-store.js";
import { tablesRead } from "../manifest/job/source-tables.js";
import { realLocation } from "../manifest/locations.js";
import type { CatalogLink, Project, TableManifest } from "../manifest/model.js";
import { sameLocation } from "../storage/location.js";
import { openStore } from "../storage/open-store.js";
import type { Store } from "../storage/store.js";

export interface ResolveOptions {
  readonly store?: Store;
  /** Asks for credentials that can write the declared tables. */
  readonly willApply?: boolean;
  readonly signal?: AbortSignal;
}

export interface Names {
  readonly catalog: Catalog;
  /** Undefined for a name that the catalog lacks. */
  entryOf(name: string): CatalogEntry | undefined;
}

export interface ResolvedProject {
  /** With the catalog's locations. */
  readonly project: Project;
  /** Confined, and with the catalog's credentials. */
  readonly store: Store;
  /** Undefined without a catalog. */
  readonly names?: Names;
  close(): Promise<void>;
}

const NAMES_AT_ONCE = 8;

export async function resolveNames(
  declared: Project,
  options: ResolveOptions = {},
): Promise<ResolvedProject> {
  const { store = openStore(), signal, willApply = false } = options;
  const naming = namingOf(declared);
  if (!naming || !declared.withAnswers)
    return { project: declared, store: confineStore(store, declared.confinement), close: async () => {} };

  const catalog = await openCatalog(naming.catalog, store, signal);
  try {
    const undeclared = [
      ...declared.jobs.flatMap(({ source }) => tablesRead(source)),
      ...declared.tables.flatMap(({ from }) => (from?.kind === "clone" ? from.source : [])),
    ].flatMap(({ catalogName }) => catalogName ?? []);
    const wanted = [
      ...declared.tables.flatMap(({ catalog: link }) => [link?.name, link?.formerName]),
      ...undeclared,
    ].filter((name) => name !== undefined);
    const found = await pMap(new Set(wanted), async (name) => [name, await catalog.find(name)] as const, {
      concurrency: NAMES_AT_ONCE,
      signal,
    });
    const entries = new Map(found);
    const names: Names = { catalog, entryOf: (name) => entries.get(name) };

    const answers = new Map(
      undeclared.map((name) => [
        name.toLowerCase(),
        entries.get(name)?.location ?? unknownName(catalog.kind, name),
      ]),
    );
    for (const table of declared.tables) {
      const answer =
        table.catalog &&
        (await answerFor(confineStore(store, declared.confinement), table, table.catalog, names));
      if (answer && table.catalog) answers.set(table.catalog.name.toLowerCase(), answer);
    }
    const { project, diagnostics } = declared.withAnswers(answers);
    throwFirstError(diagnostics);
    if (!project) throw new Error("A project without errors was not loaded.");

    const access = [
      ...project.tables.map(({ location, catalog: link }): Access => {
        const entry = link && (entries.get(link.name) ?? entries.get(link.formerName ?? ""));
        return { location, id: entry?.id, writes: willApply };
      }),
      ...undeclared.flatMap((name): Access[] => {
        const { location, id } = entries.get(name) ?? {};
        return typeof location === "string" ? [{ location, id, writes: false }] : [];
      }),
    ];
    const vended = confineStore(withVendedCredentials(store, catalog, access), project.confinement);
    return { project, store: vended, names, close: () => catalog.close() };
  } catch (error) {
    await catalog.close();
    throw error;
  }
}

/** Where the table is, if not where its manifest alone would put it; or why it must be left alone. */
async function answerFor(
  store: Store,
  table: TableManifest,
  link: CatalogLink,
  { catalog, entryOf }: Names,
): Promise<string | DeltaformError | undefined> {
  const own = entryOf(link.name);
  const entry = own ?? (link.formerName === undefined ? undefined : entryOf(link.formerName));
  if (!entry || entry.location instanceof DeltaformError) return entry?.location;
  const title = CATALOG_TITLES[catalog.kind];
  if (!own && entry.isManaged) {
    return new DeltaformError(
      "managed-table",
      `${entry.name} is a managed table in ${title}, so taking its name away would delete it.`,
      {
        fix: `Rename it to ${link.name} in the catalog itself.`,
      },
    );
  }
  if (isSamePlace(entry.location, table.location)) return undefined;
  // A rename takes the old name away first, and the manifest must then still know the place.
  if (own && !link.setsLocation && !(await hasTable(store, table.location))) return entry.location;
  return new DeltaformError(
    "location-mismatch",
    `${title} has ${entry.name} at ${entry.location}, but the manifest's table is at ${table.location}.`,
    {
      fix: "Set location to the catalog's, or take the name out of the catalog so that a plan registers it anew.",
    },
  );
}

export function isSamePlace(left: string, right: string): boolean {
  return sameLocation(realLocation(left), realLocation(right));
}

/** A project whose tables are all the catalog's needs no access to its warehouse. */
function hasTable(store: Store, location: string): Promise<boolean> {
  return findSnapshot(store, location).then(Boolean, (error: unknown) =>
    error instanceof DeltaformError && ["access-denied", "bucket-not-found"].includes(error.code)
      ? false
      : Promise.reject(error),
  );
}
