// Tells new source files from those that were loaded before, have changed, were moved, or are copies.
import { DeltaformError } from "../../core/errors.js";
import { compareText, listSome } from "../../core/text.js";
import type { JobManifest } from "../../manifest/model.js";
import type { LoadedFile } from "../../operations/runs/record.js";
import { baseName } from "../../storage/location.js";

export interface Copy {
  readonly path: string;
  readonly original: string;
}

export interface NewFiles<File extends LoadedFile> {
  /** In name order. */
  readonly toLoad: readonly File[];
  /** The `metadata.file` values of the rows that changed files once gave. */
  readonly replaced: readonly string[];
  /** Files to load that have the content of another that is there. */
  readonly copies: readonly Copy[];
  /** What counts as loaded before the run, moved and skipped files included. */
  readonly loaded: readonly LoadedFile[];
}

type FileRules = Pick<JobManifest, "name" | "changedFiles" | "duplicateFiles">;

/** Which of the files `present` an incremental job has yet to load. */
export function findNewFiles<File extends LoadedFile>(
  job: FileRules,
  before: readonly LoadedFile[],
  present: readonly File[],
): NewFiles<File> {
  const byPath = new Map(before.map((file) => [file.path, file]));
  const presentPaths = new Set(present.map((file) => file.path));
  const replaced = new Set(findChanged(job, byPath, present).map(nameInTable));
  // Rows that are about to be replaced no longer account for any file.
  const kept = before.filter((file) => !replaced.has(nameInTable(file)));
  const gone = kept.filter((file) => !presentPaths.has(file.path));
  const byContent = new Map(kept.map((file) => [contentKey(file), file]));
  const goneByContent = new Map(gone.map((file) => [contentKey(file), file]));
  const goneByNameAndContent = new Map(gone.map((file) => [nameAndContentKey(file), file]));

  const toLoad: File[] = [];
  const copies: Copy[] = [];
  const skipped: LoadedFile[] = [];
  for (const file of present) {
    const { path, fingerprint } = file;
    const known = byPath.get(path);
    if (known && !replaced.has(nameInTable(known))) continue;
    const twin = byContent.get(contentKey(file));
    const movedFrom = goneByNameAndContent.get(nameAndContentKey(file));
    if (!twin) byContent.set(contentKey(file), file);
    if (known || !twin || job.duplicateFiles === "load") toLoad.push(file);
    else if (movedFrom) skipped.push({ path, fingerprint, loadedAs: nameInTable(movedFrom) });
    else if (job.duplicateFiles === "skip") skipped.push({ path, fingerprint });
    else {
      const renamedFrom = goneByContent.get(contentKey(file));
      if (renamedFrom) throw perhapsRenamed(job.name, file, renamedFrom);
      copies.push({ path, original: twin.path });
      toLoad.push(file);
    }
  }
  return { toLoad, replaced: [...replaced], copies, loaded: [...before, ...skipped] };
}

/** The loaded files whose rows are to be replaced. */
function findChanged(
  job: FileRules,
  byPath: ReadonlyMap<string, LoadedFile>,
  present: readonly LoadedFile[],
): LoadedFile[] {
  if (job.changedFiles === "ignore") return [];
  const changed = present.flatMap(({ path, fingerprint }) => {
    const known = byPath.get(path);
    return known && known.fingerprint !== fingerprint ? [known] : [];
  });
  if (changed.length > 0 && job.changedFiles === "error") throw changedFiles(job.name, changed);
  return changed;
}

/** What `metadata.file` holds in the file's rows. */
export function nameInTable({ path, loadedAs }: LoadedFile): string {
  return loadedAs ?? path;
}

/** `loaded` after a run that read `files`. */
export function withLoaded(loaded: readonly LoadedFile[], files: readonly LoadedFile[]): LoadedFile[] {
  const byPath = new Map(loaded.map((file) => [file.path, file]));
  for (const { path, fingerprint } of files) byPath.set(path, { path, fingerprint });
  return [...byPath.values()].sort((left, right) => compareText(left.path, right.path));
}

/** Equal for files that give the same rows: `key=value` folders are columns, so they count too. */
export function contentKey({ path, fingerprint }: LoadedFile): string {
  const folders = path.split("/").slice(0, -1);
  return [fingerprint, ...folders.filter((folder) => folder.includes("="))].join("/");
}

function nameAndContentKey(file: LoadedFile): string {
  return `${contentKey(file)}//${baseName(file.path)}`;
}

function perhapsRenamed(job: string, file: LoadedFile, original: LoadedFile): DeltaformError {
  return new DeltaformError(
    "duplicate-file",
    `${file.path} has the same content as ${original.path}, which job "${job}" has loaded and which is gone. ` +
      "It may be that file under a new name, or a new delivery.",
    {
      fix: "Set `duplicateFiles: skip` to count such files as loaded, or `duplicateFiles: load` to load them.",
    },
  );
}

function changedFiles(job: string, files: readonly LoadedFile[]): DeltaformError {
  const names = listSome(files.map((file) => file.path));
  return new DeltaformError(
    "changed-file",
    `${names} changed after job "${job}" loaded ${files.length === 1 ? "it" : "them"}.`,
    {
      fix:
        "Put new rows in a new file. Or set `changedFiles: replace` (with `source.metadata.file`) to swap " +
        "a changed file's rows, or `changedFiles: ignore` to keep the rows as loaded.",
    },
  );
}
