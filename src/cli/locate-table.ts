import { DeltaformError } from "../core/errors.js";
import { didYouMean } from "../core/suggest.js";
import { sameName } from "../delta/types.js";
import type { Project } from "../manifest/model.js";
import { joinLocation, resolveLocation } from "../storage/location.js";
import type { Store } from "../storage/store.js";
import type { TableFlags } from "./flags.js";

/** The location of `<table>`: a path, a URL, or a name that the project declares. */
export async function locateTable(store: Store, table: string, flags: TableFlags): Promise<string> {
  const path = resolveLocation(table, process.cwd());
  if (/[/\\`]|^\.+$/.test(table)) return path;
  // A bare word may be either. With --env, a folder that happens to share the name must not win.
  const isTableFolder = await holdsFiles(store, joinLocation(path, "_delta_log"));
  if (isTableFolder && flags.env === undefined && flags.var === undefined && flags.project === ".")
    return path;

  const { tables } = await requireProject(flags, `look up the table "${table}"`);
  const declared = tables.find(({ name }) => sameName(name, table));
  if (declared) return declared.location;
  throw new DeltaformError(
    "table-not-found",
    `"${table}" is neither a declared table nor a Delta table's folder.`,
    {
      fix:
        didYouMean(
          table,
          tables.map(({ name }) => name),
        ) ?? "Give a path such as ./lake/orders, or --project.",
    },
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

async function holdsFiles(store: Store, folder: string): Promise<boolean> {
  for await (const _ of store.list(folder)) return true;
  return false;
}
