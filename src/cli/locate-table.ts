import { DeltaformError } from "../core/errors.js";
import { didYouMean } from "../core/suggest.js";
import { confineStore } from "../manifest/confine/confine-store.js";
import type { Confinement } from "../manifest/confine/confinement.js";
import { confinementTo } from "../manifest/confine/confinement.js";
import type { Project } from "../manifest/model.js";
import type { FoundTable } from "../project/find-table.js";
import { joinLocation, resolveLocation } from "../storage/location.js";
import { openStore } from "../storage/open-store.js";
import type { Store } from "../storage/store.js";
import type { TableFlags } from "./flags.js";

/** Finds `<table>`: a path, a URL, or a name that the project declares or its catalog knows. */
export async function locateTable(table: string, flags: TableFlags): Promise<FoundTable> {
  const asPath = { location: resolveLocation(table, process.cwd()), store: storeFor(flags) };
  if (/[/\\`]|^\.+$/.test(table)) return asPath;
  // A bare word may be either. With --env, a folder that happens to share the name must not win.
  if (!choosesNames(flags) && (await holdsFiles(asPath.store, joinLocation(asPath.location, "_delta_log"))))
    return asPath;

  const { findTable, namingFor } = await import("../project/find-table.js");
  const purpose = `look up the table "${table}"`;
  const project = namingFor(undefined, flags.catalog)
    ? await optionalProject(flags, purpose)
    : await requireProject(flags, purpose);
  const lookup = { project, catalog: flags.catalog, writes: false, confinement: confinementOf(flags) };
  const found = await findTable(openStore(), table, lookup);
  if (found) return found;
  throw new DeltaformError(
    "table-not-found",
    `"${table}" is neither a declared table nor a Delta table's folder.`,
    {
      fix:
        didYouMean(table, project?.tables.map(({ name }) => name) ?? []) ??
        "Give a path such as ./lake/orders, or --project.",
    },
  );
}

export function choosesNames(flags: TableFlags): boolean {
  return (
    flags.env !== undefined || flags.var !== undefined || flags.catalog !== undefined || flags.project !== "."
  );
}

export async function requireProject(flags: TableFlags, purpose: string): Promise<Project> {
  const { openProject, printDiagnostics } = await import("./project.js");
  const { project, diagnostics } = await openProject(flags.project, flags);
  if (project) return project;
  printDiagnostics(flags.project, diagnostics);
  throw new DeltaformError(
    "invalid-project",
    `Cannot ${purpose} without a valid project in "${flags.project}".`,
    {
      fix: "Correct the errors above, or name the project's folder with --project.",
    },
  );
}

/** Undefined where the working folder has no manifests. Invalid ones are still an error. */
export async function optionalProject(flags: TableFlags, purpose: string): Promise<Project | undefined> {
  const { project, diagnostics } = await (await import("./project.js")).openProject(flags.project, flags);
  const hasNone = flags.project === "." && diagnostics.every(({ code }) => code === "no-manifests");
  return project ?? (hasNone ? undefined : requireProject(flags, purpose));
}

async function holdsFiles(store: Store, folder: string): Promise<boolean> {
  for await (const _ of store.list(folder)) return true;
  return false;
}

/** The store of a command that takes a table, held to `--confine`. */
export function storeFor(flags: TableFlags, store: Store = openStore()): Store {
  return confineStore(store, confinementOf(flags));
}

function confinementOf({ project, confine }: TableFlags): Confinement | undefined {
  return confine && confinementTo(project, confine);
}
