// Which data files an import means, and whether a job could safely read them.
import { posix } from "node:path";
import { DeltaformError } from "../core/errors.js";
import { formatOfName } from "../engine/file-names.js";
import { findSourceFiles } from "../operations/source-files/find.js";
import { baseName, isLocal, joinLocation, pathBelow } from "../storage/location.js";
import type { Store } from "../storage/store.js";
import { assertFormatsAreKnown, filesManifests, GLOB_FIX } from "./files-manifest.js";
import { nameFromFolders } from "./names.js";
import type { ImportRequest } from "./request.js";
import { importSourceFolders, sourceFolders } from "./source-folders.js";

const EXTENSIONS: RegExp = /(?<=.)\.\w+(\.(tar|t?gz|zst|bz2|zip))*$/i;

export async function importFiles(request: ImportRequest, isFile: boolean): Promise<string[]> {
  const { store, location, folder, format, memoryLimit, signal } = request;
  const { root, glob } = isFile ? { root: location, glob: undefined } : splitAtWildcard(location);
  const isFolder = !isFile && glob === undefined;
  await checkOutsideTables(request, root, isFile);
  const files = await findSourceFiles(store, { root, glob, format }, (warning) =>
    request.diagnostics.push(warning),
  );
  const unknown = format ? [] : files.filter(({ path }) => formatOfName(path) === undefined);
  if (files.length === 0 || (isFolder && unknown.length === files.length)) {
    throw new DeltaformError("nothing-to-import", `There is no Delta table or data file at ${location}.`, {
      fix: unknown[0]
        ? `The name of ${unknown[0].path} does not tell its format. If it holds data, add --file-format csv, json or parquet.`
        : "Name a table's folder, a folder that holds tables, or CSV, JSON or Parquet files.",
    });
  }
  if (isFolder && (root === folder || pathBelow(root, folder) !== undefined)) {
    const message = `A job that reads all of ${root} would read the project's own manifests and tables too.`;
    throw new DeltaformError("project-in-source", message, { fix: `Instead, ${GLOB_FIX}.` });
  }
  const folders = isFolder && sourceFolders(files, format);
  if (folders) return importSourceFolders(request, folders);
  assertFormatsAreKnown(files, format);
  const stem = isFile ? baseName(root).replace(EXTENSIONS, "") : baseName(root);
  const source = { path: request.spell(location), files, format, mayGrow: !isFile };
  return filesManifests(source, request.name ?? nameFromFolders([stem]), { store, memoryLimit, signal });
}

function splitAtWildcard(location: string): { root: string; glob: string | undefined } {
  const [, root = location, glob] = /^([^*]*)\/([^/]*\*.*)$/s.exec(location) ?? [];
  return { root: root || "/", glob };
}

/** One data file of a Delta table may be imported for its columns. A partition's folder would include removed rows. */
async function checkOutsideTables(request: ImportRequest, root: string, isFile: boolean): Promise<void> {
  const table = await tableAround(request.store, root);
  if (table === undefined) return;
  const problem = new DeltaformError(
    "source-is-table",
    `${request.location} is part of a Delta table, whose files also hold rows that were deleted or replaced.`,
    { fix: `Import the table itself: ${table}` },
  );
  if (!isFile) throw problem;
  request.diagnostics.push({ ...problem.toDiagnostic(), severity: "warning" });
}

async function tableAround(store: Store, location: string): Promise<string | undefined> {
  try {
    for await (const _ of store.list(joinLocation(location, "_delta_log"))) return location;
  } catch (error) {
    // Access to some files is no access to the folders above them.
    if (!(error instanceof DeltaformError)) throw error;
  }
  const parent = posix.dirname(location);
  const isTop = isLocal(location) ? parent === location || parent === "." : location.split("/").length <= 3;
  return isTop ? undefined : tableAround(store, parent);
}
