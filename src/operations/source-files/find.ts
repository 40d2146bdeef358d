import { DeltaformError } from "../../core/errors.js";
import { compareText } from "../../core/text.js";
import { formatOfName, isHiddenPath } from "../../engine/file-names.js";
import type { FileFormat, SourceFile } from "../../engine/source.js";
import { baseName, joinLocation, pathBelow } from "../../storage/location.js";
import type { FileEntry, Store } from "../../storage/store.js";

export type FoundFile = SourceFile & FileEntry;

export interface FileQuery {
  /** A file, a folder, or the folder that `glob` starts in. */
  readonly root: string;
  readonly glob?: string;
  /** In a folder, leaves out the files whose names say that they have another format. */
  readonly format?: FileFormat;
}

const LOG_FOLDER = "_delta_log";

/** The files of a source, sorted by path. */
export async function findSourceFiles(store: Store, query: FileQuery): Promise<FoundFile[]> {
  const { root, glob } = query;
  // A name such as `sales [final].csv` means itself, where there is such a file.
  const named = await store.stat(glob === undefined ? root : joinLocation(root, glob));
  if (named) return [{ ...named, path: glob ?? baseName(root) }];

  const wanted = await selection(query);
  const found: FoundFile[] = [];
  const tables = new Set<string>();
  const skipFolder = (path: string): boolean => {
    if (baseName(path) === LOG_FOLDER) tables.add(path.slice(0, -LOG_FOLDER.length));
    return !wanted.mayHoldFiles(path);
  };
  for await (const entry of store.list(root, { recursive: true, skipFolder })) {
    const path = pathBelow(root, entry.location);
    if (path !== undefined && wanted.includes(path)) found.push({ ...entry, path });
  }
  for (const table of tables) {
    if (found.some(({ path }) => path.startsWith(table))) throw tableAsFiles(joinLocation(root, table));
  }
  return found.sort((left, right) => compareText(left.path, right.path));
}

interface Selection {
  includes(path: string): boolean;
  mayHoldFiles(folder: string): boolean;
}

async function selection({ glob, format }: FileQuery): Promise<Selection> {
  if (glob === undefined) {
    return {
      includes: (path) => !isHiddenPath(path) && (!format || (formatOfName(path) ?? format) === format),
      mayHoldFiles: (folder) => !isHiddenPath(folder),
    };
  }
  const { default: picomatch } = await import("picomatch");
  // Brackets in names are ordinary, and pattern groups in paths are not.
  const matches = picomatch(glob.replace(/[()]/g, "\\$&"), { dot: true, nonegate: true, posix: true });
  const parts = glob.split("/");
  const depth = glob.includes("**") ? Number.POSITIVE_INFINITY : parts.length;
  // A pattern that itself starts with `_` or `.` asks for such names.
  const askedFor = parts.filter((part) => /^[._]/.test(part)).map((part) => picomatch(part, { dot: true }));
  const visible = (path: string): boolean =>
    path.split("/").every((name) => !isHiddenPath(name) || askedFor.some((asks) => asks(name)));
  return {
    includes: (path) => matches(path) && visible(path),
    mayHoldFiles: (folder) => folder.split("/").length < depth && visible(folder),
  };
}

function tableAsFiles(folder: string): DeltaformError {
  return new DeltaformError(
    "source-is-table",
    `${folder.replace(/\/$/, "")} is a Delta table. Its files also hold rows that were deleted or replaced.`,
    { fix: "Read it with source.table instead of source.path." },
  );
}
