// A folder whose subfolders are each a source, as `landing/orders/` and `landing/customers/` are.
import { groupedBy } from "../core/collections.js";
import { DeltaformError } from "../core/errors.js";
import { formatOfName } from "../engine/file-names.js";
import type { FileFormat, SourceFile } from "../engine/source.js";
import { joinLocation } from "../storage/location.js";
import { assertFormatsAreKnown, filesManifests } from "./files-manifest.js";
import { distinctNames, nameFromFolders } from "./names.js";
import type { ImportRequest } from "./request.js";

/** `day=2026-03-01` and `2026` hold parts of one source. */
const PART_OF_SOURCE: RegExp = /=|^[\d._T-]+$/;

/** The files of each subfolder. Undefined where the folder looks like one source. */
export function sourceFolders(
  files: readonly SourceFile[],
  format: FileFormat | undefined,
): Map<string, SourceFile[]> | undefined {
  const groups = groupedBy(files, ({ path }) => /^([^/]*)\//.exec(path)?.[1] ?? "");
  const holdsData = ({ path }: SourceFile): boolean => (format ?? formatOfName(path)) !== undefined;
  const folders = new Map([...groups].filter(([, inside]) => inside.some(holdsData)));
  const isOneSource =
    folders.size < 2 || [...folders.keys()].some((name) => name === "" || PART_OF_SOURCE.test(name));
  return isOneSource ? undefined : folders;
}

/** A table and a job for each. One that cannot be read is reported, and the rest are still given. */
export async function importSourceFolders(
  request: ImportRequest,
  folders: ReadonlyMap<string, readonly SourceFile[]>,
): Promise<string[]> {
  const { store, location, format, memoryLimit, signal } = request;
  const prefix = request.name?.split(".") ?? [];
  const names = distinctNames([...folders.keys()].map((folder) => nameFromFolders([...prefix, folder])));
  const documents: string[] = [];
  for (const [index, [folder, files]] of [...folders].entries()) {
    try {
      assertFormatsAreKnown(files, format);
      const source = { path: request.spell(joinLocation(location, folder)), files, format, mayGrow: true };
      documents.push(
        ...(await filesManifests(source, names[index] ?? folder, { store, memoryLimit, signal })),
      );
    } catch (error) {
      signal?.throwIfAborted();
      if (!(error instanceof DeltaformError)) throw error;
      const message = `The folder ${folder} is left out. ${error.message}`;
      request.diagnostics.push({ ...error.toDiagnostic(), message });
    }
  }
  const note =
    "# Each subfolder is taken for a table of its own. To load them all into one, import a glob: 'FOLDER/**'.\n";
  return documents.map((document, index) => (index === 0 ? note + document : document));
}
