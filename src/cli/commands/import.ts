import { hasErrors } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import type { FileFormat } from "../../engine/source.js";
import { type Imported, type ImportOptions, importSource } from "../../plan/import/import-source.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { TableFlags } from "../flags.js";
import { abortOnSignals } from "../interruption.js";
import { storeFor } from "../open-store.js";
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

/** A word may be a path or a declared name. As for `read`, a flag that chooses a project settles it. */
async function importPathOrName(
  source: string,
  options: ImportOptions,
  flags: TableFlags,
): Promise<Imported> {
  if (/[/\\`*]|^\.+$/.test(source)) return importSource(source, options);
  const importDeclared = async (location: string, name: string): Promise<Imported> =>
    importSource(location, { ...options, name: options.name ?? name });
  if (flags.env !== undefined || flags.var !== undefined || flags.project !== ".") {
    const { locateTable } = await import("../locate-table.js");
    return importDeclared(await locateTable(options.store, source, flags), source);
  }
  try {
    return await importSource(source, options);
  } catch (error) {
    if (!(error instanceof DeltaformError) || error.code !== "nothing-to-import") throw error;
    const { project } = await (await import("../project.js")).openProject(flags.project, flags);
    const declared = project?.tables.find(({ name }) => name.toLowerCase() === source.toLowerCase());
    if (!declared) throw error;
    return importDeclared(declared.location, declared.name);
  }
}
