import pMap from "p-map";
import { formatBytes } from "../core/bytes.js";
import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import { findSnapshot } from "../delta/snapshot.js";
import { MAX_MANIFEST_BYTES } from "../manifest/limits.js";
import { findTables } from "../project/search-folder.js";
import { baseName, joinLocation, pathBelow, resolveLocation } from "../storage/location.js";
import { importedNames } from "./checks.js";
import { importFiles } from "./import-files.js";
import { checkName, distinctNames, nameFromFolders, spellLocation } from "./names.js";
import type { Imported, ImportOptions, ImportRequest } from "./request.js";
import { tableManifest, viewManifests } from "./table-manifest.js";

const TABLES_AT_ONCE = 16;

/** The manifests of a table, of every table under a folder, or of a new table for data files. It writes nothing. */
export async function importSource(source: string, options: ImportOptions): Promise<Imported> {
  checkName(options.name);
  const folder = resolveLocation(".", options.folder);
  const location = resolveLocation(source, folder);
  const spell = (target: string): string => spellLocation(target, folder, source);
  const request: ImportRequest = { ...options, folder, location, diagnostics: [], spell };
  const isFile = (await options.store.stat(location)) !== undefined;
  const tables = isFile ? undefined : ((await importTable(request)) ?? (await importFolder(request)));
  const text = (tables ?? (await importFiles(request, isFile))).join("---\n");
  if (Buffer.byteLength(text) > MAX_MANIFEST_BYTES) {
    request.diagnostics.push({
      severity: "warning",
      code: "manifest-too-large",
      message: `These manifests are larger than the ${formatBytes(MAX_MANIFEST_BYTES)} that one file may hold.`,
      fix: "Split them between files at a --- line, or import each subfolder by itself.",
    });
  }
  return { text, diagnostics: request.diagnostics };
}

async function importTable(request: ImportRequest): Promise<string[] | undefined> {
  const { store, location, folder } = request;
  const snapshot = await findSnapshot(store, location);
  if (!snapshot) return undefined;
  const name = request.name ?? nameFromFolders([baseName(location)]);
  const imported = importedNames([name]);
  const manifestsAt = (spelt: string): string[] => [
    tableManifest(snapshot, name, spelt, imported),
    ...viewManifests(imported),
  ];
  if (folder !== location && pathBelow(location, folder) === undefined)
    return manifestsAt(request.spell(location));
  request.diagnostics.push({
    severity: "warning",
    code: "manifest-in-table",
    message: "The current folder is the table's own, where a vacuum would delete a manifest.",
    fix: "Save it in another folder.",
  });
  return manifestsAt(location);
}

async function importFolder(request: ImportRequest): Promise<string[] | undefined> {
  const { store, signal } = request;
  const paths = await findTables(store, request.location, { signal });
  const prefix = request.name?.split(".") ?? [];
  const names = distinctNames(paths.map((path) => nameFromFolders([...prefix, ...path.split("/")])));
  const imported = importedNames(names);
  const importOne = async (path: string, index: number): Promise<string | Diagnostic | undefined> => {
    const location = joinLocation(request.location, path);
    try {
      const snapshot = await findSnapshot(store, location);
      return snapshot && tableManifest(snapshot, names[index] ?? path, request.spell(location), imported);
    } catch (error) {
      if (!(error instanceof DeltaformError)) throw error;
      return { ...error.toDiagnostic(), message: `The table in ${path} is left out. ${error.message}` };
    }
  };
  const results = await pMap(paths, importOne, { concurrency: TABLES_AT_ONCE, signal });
  if (results.every((result) => result === undefined)) return undefined;
  for (const result of results) if (typeof result === "object") request.diagnostics.push(result);
  return [...results.filter((result) => typeof result === "string"), ...viewManifests(imported)];
}
