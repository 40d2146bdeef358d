import { DeltaformError } from "../../core/errors.js";
import { compareText, listSome } from "../../core/text.js";
import type { JobManifest } from "../../manifest/model.js";
import type { LoadedFile } from "../../operations/runs/record.js";
import { baseName } from "../../storage/location.js";

export interface NewFiles<File extends LoadedFile> {
  /** In name order. */
  readonly toLoad: readonly File[];
  /** The `metadata.file` values whose rows the run takes the place of. */
  readonly replaced: readonly string[];
  /** Files to load that have the content of a loaded file that is still there. */
  readonly copies: readonly { readonly path: string; readonly original: string }[];
  /** What counts as loaded before the run, moved files included. */
  readonly loaded: readonly LoadedFile[];
}

/** Which of the files `present` an incremental job has yet to load. */
export function findNewFiles<File extends LoadedFile>(
  job: Pick<JobManifest, "name" | "changedFiles" | "duplicateFiles">,
  loaded: readonly LoadedFile[],
  present: readonly File[],
): NewFiles<File> {
  const byPath = new Map(loaded.map((file) => [file.path, file]));
  const presentPaths = new Set(present.map((file) => file.path));
  const byContent = new Map(loaded.map((file) => [contentKey(file), file]));
  const gone = loaded.filter((file) => !presentPaths.has(file.path));
  const goneByContent = new Map(gone.map((file) => [contentKey(file), file]));
  const byNameAndContent = new Map(loaded.map((file) => [nameAndContentKey(file), file]));
  const goneByNameAndContent = new Map(gone.map((file) => [nameAndContentKey(file), file]));

  const toLoad: File[] = [];
  const changed: LoadedFile[] = [];
  const copies: { path: string; original: string }[] = [];
  const moved: LoadedFile[] = [];
  for (const file of present) {
    const before = byPath.get(file.path);
    if (before) {
      if (before.fingerprint === file.fingerprint || job.changedFiles === "ignore") continue;
      changed.push(before);
      toLoad.push(file);
      continue;
    }
    const twin = byNameAndContent.get(nameAndContentKey(file)) ?? byContent.get(contentKey(file));
    const movedFrom = goneByNameAndContent.get(nameAndContentKey(file));
    if (!twin || job.duplicateFiles === "load") toLoad.push(file);
    else if (movedFrom || job.duplicateFiles === "skip") {
      const origin = movedFrom ?? twin;
      const loadedAs = movedFrom ? (origin.loadedAs ?? origin.path) : undefined;
      moved.push({ path: file.path, fingerprint: file.fingerprint, loadedAs });
    } else {
      const renamedFrom = goneByContent.get(contentKey(file));
      if (renamedFrom) throw perhapsRenamed(job.name, file, renamedFrom);
      copies.push({ path: file.path, original: twin.path });
      toLoad.push(file);
    }
  }
  if (changed.length > 0 && job.changedFiles === "error") throw changedFiles(job.name, changed);
  const replaced = changed.map((file) => file.loadedAs ?? file.path);
  return { toLoad, replaced, copies, loaded: [...loaded, ...moved] };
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
