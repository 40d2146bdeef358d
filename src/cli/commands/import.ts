import { hasErrors } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { sameName } from "../../delta/types.js";
import type { FileFormat } from "../../engine/source.js";
import { importNamed } from "../../import/import-named.js";
import { importSource } from "../../import/import-source.js";
import type { Imported, ImportOptions } from "../../import/request.js";
import { findNamedTables, namingFor } from "../../project/find-table.js";
import { openStore } from "../../storage/open-store.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { TableFlags } from "../flags.js";
import { abortOnSignals } from "../interruption.js";
import { choosesNames, locateTable, optionalProject, storeFor } from "../locate-table.js";
import { openProject } from "../project.js";
import { renderDiagnostics } from "../render/diagnostics.js";
import { printError, stderrColors, stream } from "../terminal.js";

interface ImportFlags extends TableFlags {
  readonly name?: string;
  readonly fileFormat?: FileFormat;
  readonly memoryLimit?: number;
}

export async function importManifests(source: string, flags: ImportFlags): Promise<ExitStatus> {
  const options: ImportOptions = {
    store: storeFor(flags),
    folder: process.cwd(),
    name: flags.name,
    format: flags.fileFormat,
    memoryLimit: flags.memoryLimit,
    signal: abortOnSignals(),
  };
  const { text, diagnostics } = await importPathOrName(source, options, flags);
  await stream(text);
  if (diagnostics.length > 0) printError(renderDiagnostics(diagnostics, stderrColors));
  return hasErrors(diagnostics) ? EXIT.failed : EXIT.done;
}

/** A word may be a path or a name. As for `read`, a flag that chooses a project settles it. */
async function importPathOrName(
  source: string,
  options: ImportOptions,
  flags: TableFlags,
): Promise<Imported> {
  if (/[/\\`*]|^\.+$/.test(source)) return importSource(source, options);
  if (choosesNames(flags))
    return (
      (await importName(source, options, flags)) ??
      importSource((await locateTable(source, flags)).location, options)
    );
  try {
    return await importSource(source, options);
  } catch (error) {
    if (!(error instanceof DeltaformError) || error.code !== "nothing-to-import") throw error;
    return (await importName(source, options, flags)) ?? Promise.reject(error);
  }
}

/** A declared table, a catalog's table or a catalog's schema. */
async function importName(
  name: string,
  options: ImportOptions,
  flags: TableFlags,
): Promise<Imported | undefined> {
  const project = choosesNames(flags)
    ? await optionalProject(flags, `look up "${name}"`)
    : (await openProject(flags.project, flags)).project;
  const declared = project?.tables.find((table) => sameName(table.name, name));
  if (declared) {
    const { store, location } = await locateTable(name, flags);
    return importSource(location, { ...options, store, name: options.name ?? declared.name });
  }
  const naming = namingFor(project, flags.catalog);
  const found = naming && (await findNamedTables(openStore(), naming, name));
  if (!found?.entries.length) return undefined;
  return importNamed(found.entries, found.isSchema, { ...options, store: storeFor(flags, found.store) });
}
