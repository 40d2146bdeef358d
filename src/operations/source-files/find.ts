// Finds the files of a source. Everything under it is returned, left out by a documented rule (hidden names, the
// format, the glob), or named in an error or a warning.
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { compareText } from "../../core/text.js";
import { formatOfName, isHiddenPath } from "../../engine/file-names.js";
import type { FileFormat, SourceFile } from "../../engine/source.js";
import { baseName, isLocal, joinLocation, pathBelow, plainPath } from "../../storage/location.js";
import type { FileEntry, SkippedEntry, Store } from "../../storage/store.js";
import { skippedFilesWarnings, unreadableFilesError } from "./skipped.js";

export type FoundFile = SourceFile & FileEntry;

export interface FileQuery {
  /** A file, a folder, or the folder that `glob` starts in. */
  readonly root: string;
  readonly glob?: string;
  /** In a folder, leaves out the files whose names say that they have another format. */
  readonly format?: FileFormat;
}

const LOG_FOLDER = "_delta_log";

/** The files of a source, sorted by path. It throws if the source includes a file that cannot be read. */
export async function findSourceFiles(
  store: Store,
  query: FileQuery,
  onWarning?: (warning: Diagnostic) => void,
): Promise<FoundFile[]> {
  const { root, glob } = query;
  // A name such as `sales [final].csv` means itself, where there is such a file.
  const entry = await store.stat(glob === undefined ? root : joinLocation(root, glob));
  const named = entry ? [{ ...entry, path: glob ?? baseName(root) }] : [];
  // Some tools mark a folder in a bucket with an empty object of the same name.
  const mayBeFolder = !entry || (entry.size === 0 && glob === undefined && !isLocal(root));
  if (!mayBeFolder) return named;
  const found = await listSelected(store, query, onWarning);
  return found.length > 0 ? found : named;
}

async function listSelected(
  store: Store,
  query: FileQuery,
  onWarning: ((warning: Diagnostic) => void) | undefined,
): Promise<FoundFile[]> {
  const { root } = query;
  const wanted = await selection(query);
  const found: FoundFile[] = [];
  const tables = new Set<string>();
  const unreadable: SkippedEntry[] = [];
  const skipped: SkippedEntry[] = [];
  const skipFolder = (path: string): boolean => {
    if (baseName(path) === LOG_FOLDER) tables.add(path.slice(0, -LOG_FOLDER.length));
    return !wanted.mayHoldFiles(plainPath(path));
  };
  const onSkipped = (entry: SkippedEntry): void => {
    const severity = severityOf(entry, wanted);
    if (severity) (severity === "error" ? unreadable : skipped).push(entry);
  };
  for await (const entry of store.list(root, { recursive: true, skipFolder, onSkipped })) {
    const path = pathBelow(root, entry.location);
    if (path === undefined) continue;
    // A doubled slash in a key must not hide the file from a glob.
    if (wanted.includes(path) || (/^\/|\/\//.test(path) && wanted.includes(plainPath(path))))
      found.push({ ...entry, path });
  }
  for (const table of tables) {
    if (found.some(({ path }) => path.startsWith(table))) throw tableAsFiles(joinLocation(root, table));
  }
  const error = unreadableFilesError(root, unreadable);
  if (error) throw error;
  for (const warning of skippedFilesWarnings(root, skipped)) onWarning?.(warning);
  return found.sort((left, right) => compareText(left.path, right.path));
}

/** Undefined when the source would leave the entry out anyway. */
function severityOf(entry: SkippedEntry, wanted: Selection): Diagnostic["severity"] | undefined {
  const path = plainPath(entry.path);
  switch (entry.reason) {
    case "not-utf8":
    case "dot-segment":
      return wanted.includes(path) ? "error" : undefined;
    case "broken-link":
      if (wanted.includes(path)) return "error";
      // It may have led to a folder.
      return wanted.reachesInto(path) ? "warning" : undefined;
    case "linked-folder":
      return wanted.reachesInto(path) ? "warning" : undefined;
    case "special-file":
    case "trailing-slash":
      return wanted.includes(path) ? "warning" : undefined;
  }
}

interface Selection {
  includes(path: string): boolean;
  /** False only for a folder that need not be listed. */
  mayHoldFiles(folder: string): boolean;
  /** As `mayHoldFiles`, but the folder's name must also fit the glob. */
  reachesInto(folder: string): boolean;
}

async function selection({ glob, format }: FileQuery): Promise<Selection> {
  if (glob === undefined) {
    const mayHoldFiles = (folder: string): boolean => !isHiddenPath(folder);
    return {
      includes: (path) => !isHiddenPath(path) && (!format || (formatOfName(path) ?? format) === format),
      mayHoldFiles,
      reachesInto: mayHoldFiles,
    };
  }
  const { default: picomatch } = await import("picomatch");
  // Brackets in names are ordinary, and pattern groups in paths are not. A name may hold a line break.
  const matcher = (pattern: string): ((path: string) => boolean) =>
    picomatch(pattern.replace(/[()]/g, "\\$&"), { dot: true, nonegate: true, posix: true, flags: "s" });
  const matches = matcher(glob);
  const parts = glob.split("/");
  const depth = glob.includes("**") ? Number.POSITIVE_INFINITY : parts.length;
  // A pattern that itself starts with `_` or `.` asks for such names.
  const askedFor = parts.filter((part) => /^[._]/.test(part)).map((part) => picomatch(part, { dot: true }));
  const visible = (path: string): boolean =>
    path.split("/").every((name) => !isHiddenPath(name) || askedFor.some((asks) => asks(name)));
  const mayHoldFiles = (folder: string): boolean =>
    folder === "" || (folder.split("/").length < depth && visible(folder));
  // From a `**` or a slash inside braces onwards, the parts of the glob no longer line up with those of a path.
  const firstLoose = parts.findIndex((part) => /\*\*|\{[^}]*$|\{.*\{/.test(part));
  const leading = parts
    .slice(0, firstLoose === -1 ? parts.length - 1 : firstLoose)
    .filter((part) => part !== "" && part !== ".")
    .map(matcher);
  return {
    includes: (path) => matches(path) && visible(path),
    mayHoldFiles,
    reachesInto: (folder) =>
      mayHoldFiles(folder) && folder.split("/").every((name, index) => leading[index]?.(name) ?? true),
  };
}

function tableAsFiles(folder: string): DeltaformError {
  return new DeltaformError(
    "source-is-table",
    `${folder.replace(/\/$/, "")} is a Delta table. Its files also hold rows that were deleted or replaced.`,
    { fix: "Read it with source.table instead of source.path." },
  );
}
