import pMap from "p-map";
import type { CatalogEntry } from "../catalog/catalog.js";
import { lastPart } from "../catalog/names.js";
import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import { compareText } from "../core/text.js";
import { loadSnapshot } from "../delta/snapshot.js";
import { isTableName } from "../manifest/table/names.js";
import { importedNames } from "./checks.js";
import { checkName } from "./names.js";
import type { Imported, ImportOptions } from "./request.js";
import { tableManifest, viewManifests } from "./table-manifest.js";

const TABLES_AT_ONCE = 16;

/** The manifests of a catalog's tables. `isSchema` says that they are all that a schema has, views and all. */
export async function importNamed(
  entries: readonly CatalogEntry[],
  isSchema: boolean,
  options: ImportOptions,
): Promise<Imported> {
  checkName(options.name);
  const nameOf = (entry: CatalogEntry): string =>
    isSchema && options.name ? `${options.name}.${lastPart(entry.name)}` : (options.name ?? entry.name);
  const imported = importedNames(entries.filter(({ location }) => typeof location === "string").map(nameOf));
  const importOne = async (entry: CatalogEntry): Promise<string | Diagnostic> => {
    const { location } = entry;
    const name = nameOf(entry);
    try {
      if (typeof location !== "string") throw location;
      if (!isTableName(name))
        throw new DeltaformError("invalid-name", `"${name}" cannot be a table's name in a manifest.`);
      return tableManifest(await loadSnapshot(options.store, location), name, location, imported);
    } catch (error) {
      if (!isSchema || !(error instanceof DeltaformError)) throw error;
      const severity = error.code === "not-a-delta-table" ? "warning" : "error";
      return { severity, code: error.code, message: `${entry.name} is left out. ${error.message}` };
    }
  };
  const sorted = entries.toSorted((left, right) => compareText(left.name, right.name));
  const results = await pMap(sorted, importOne, { concurrency: TABLES_AT_ONCE, signal: options.signal });
  return {
    text: [...results.filter((result) => typeof result === "string"), ...viewManifests(imported)].join(
      "---\n",
    ),
    diagnostics: results.filter((result) => typeof result === "object"),
  };
}
