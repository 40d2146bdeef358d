// `source.path`: CSV, JSON or Parquet files. Progress is the path and fingerprint of each file that was loaded.
import { basename } from "node:path";
import pMap from "p-map";
import { formatBytes, totalSize } from "../../core/bytes.js";
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { formatNumber, listSome, plural } from "../../core/text.js";
import type { JobManifest } from "../../manifest/model.js";
import type { FilesProgress, SourceProgress } from "../../operations/runs/record.js";
import { findSourceFiles } from "../../operations/source-files/find.js";
import { fingerprintFiles } from "../../operations/source-files/fingerprint.js";
import { joinLocation, pathBelow, sameLocation } from "../../storage/location.js";
import type { Store } from "../../storage/store.js";
import { type Copy, contentKey, findNewFiles, withLoaded } from "./new-files.js";
import type {
  DeclaredInput,
  InputBatch,
  ObservedFile,
  ObservedInput,
  ObserveOptions,
  Origin,
  PinnedFile,
  PinRules,
  Reader,
  SourceKind,
  SourcePin,
} from "./source-kind.js";
import { MissingSourceError } from "./source-kind.js";

type Declared = DeclaredInput<"path">;
type Observed = ObservedInput<"path">;

/** A run that replaces rows names each of its files in one predicate. */
const MAX_FILES_WITH_REPLACE = 10_000;

export const filesSource: SourceKind<"path", FilesProgress> = {
  progressKind: "files",
  observe,
  pin,
  observePinned,
  readAll,
  readNew,
  hasChanged,
  definition: ({ format, options }) => ({ format, options }),
  settings,
  origins,
  overlaps,
  locations: ({ root }) => [{ key: ["path"], location: root }],
};

async function observe(
  store: Store,
  input: Declared,
  { mayBeEmpty, onWarning }: ObserveOptions,
): Promise<Observed> {
  const found = await findSourceFiles(store, input, onWarning);
  if (found.length === 0 && !mayBeEmpty) {
    const pattern = input.glob ? joinLocation(input.root, input.glob) : input.root;
    throw new MissingSourceError(`There is no source file at ${pattern}.`);
  }
  const fingerprints = await fingerprintFiles(store, found);
  const files = found.map((file) => {
    const fingerprint = fingerprints.get(file.path);
    if (fingerprint === undefined) throw new Error(`No fingerprint for ${file.path}.`);
    return { ...file, fingerprint };
  });
  return { ...input, files };
}

function pin({ files }: Observed, rules: PinRules): SourcePin {
  const pinFile = (file: ObservedFile): PinnedFile => ({
    path: file.path,
    fingerprint: file.fingerprint,
    ...(!rules.isRead(file) && { unread: true }),
  });
  return { kind: "files", files: files.map(pinFile) };
}

async function observePinned(
  store: Store,
  input: Declared,
  pinned: SourcePin,
): Promise<Observed | undefined> {
  if (pinned.kind !== "files") return undefined;
  const toRead = pinned.files.filter((file) => !file.unread);
  const present = new Map((await findSourceFiles(store, input)).map((file) => [file.path, file]));
  const gone = toRead.filter(({ path }) => !present.has(path));
  if (gone.length > 0) throw filesChanged(gone, input.root, "is gone", "are gone");
  const fingerprints = await fingerprintFiles(
    store,
    toRead.flatMap(({ path }) => present.get(path) ?? []),
  );
  const changed = toRead.filter(({ path, fingerprint }) => fingerprints.get(path) !== fingerprint);
  if (changed.length > 0) throw filesChanged(changed, input.root, "has changed", "have changed");
  const files = pinned.files.map(({ path, fingerprint, unread }) => {
    const checked = unread ? undefined : present.get(path);
    // A file that was not checked gets a size and time that match nothing, so a run that read it cannot commit.
    const file = checked ?? { path, location: joinLocation(input.root, path), size: 0, modifiedAt: 0 };
    return { ...file, fingerprint };
  });
  return { ...input, files };
}

/** For a saved plan that was cut off: the files of its committed batches may have been archived since. */
export function withoutLoadedFiles(pinned: SourcePin, progress: SourceProgress | undefined): SourcePin {
  if (pinned.kind !== "files" || progress?.kind !== "files") return pinned;
  const loaded = new Map(progress.files.map(({ path, fingerprint }) => [path, fingerprint]));
  const files = pinned.files.map(
    (file): PinnedFile => (loaded.get(file.path) === file.fingerprint ? { ...file, unread: true } : file),
  );
  return { kind: "files", files };
}

/** Refuses a file that is no longer what was fingerprinted, since the run's record would then be untrue. */
export async function assertFilesUnchanged(store: Store, files: readonly ObservedFile[]): Promise<void> {
  const changed = async (file: ObservedFile): Promise<boolean> => {
    const now = await store.stat(file.location);
    if (now?.size !== file.size) return true;
    if (now.etag ? now.etag === file.etag : now.modifiedAt === file.modifiedAt) return false;
    return (await fingerprintFiles(store, [{ ...file, ...now }])).get(file.path) !== file.fingerprint;
  };
  const check = async (file: ObservedFile): Promise<void> => {
    if (!(await changed(file))) return;
    throw new DeltaformError("source-changed", `The source file ${file.path} changed after it was planned.`, {
      fix: "Plan again once the file is complete.",
    });
  };
  await pMap(files, check, { concurrency: 16 });
}

function readAll({ format, files, options }: Observed): InputBatch {
  return {
    input: { kind: "files", format, files, options },
    summary: summarise(files),
    files,
    progress: { kind: "files", files: files.map(({ path, fingerprint }) => ({ path, fingerprint })) },
  };
}

async function readNew(
  input: Observed,
  { job, before: recorded, rerun }: Reader<FilesProgress>,
): Promise<InputBatch | undefined> {
  const before = recorded?.files ?? [];
  const { toLoad, replaced, copies, loaded } = findNewFiles(job, rerun ? [] : before, input.files);
  if (toLoad.length === 0) return undefined;
  if (replaced.length > 0 && toLoad.length > MAX_FILES_WITH_REPLACE) throw tooManyFiles(job, toLoad.length);
  // Each snapshot closes the keys that it lacks, so two must never be read as one.
  const oneAtATime = job.action.mode === "scd2" && job.action.input === "snapshot";
  const files = oneAtATime ? toLoad.slice(0, 1) : toLoad;
  // A rerun cannot read archived files, and must not load them should they come back.
  const presentPaths = new Set(input.files.map((file) => file.path));
  const archived = rerun ? before.filter((file) => !presentPaths.has(file.path)) : [];
  return {
    ...readAll({ ...input, files }),
    summary: summarise(toLoad),
    progress: { kind: "files", files: withLoaded([...archived, ...loaded], files) },
    replacesFiles:
      replaced.length > 0 ? [...new Set([...replaced, ...files.map(({ path }) => path)])] : undefined,
    more: files.length < toLoad.length,
    laterFiles: toLoad.slice(files.length),
    // A snapshot like an earlier one adds no row twice.
    warnings: copies.length > 0 && !oneAtATime ? [copiesWarning(job, copies)] : [],
  };
}

async function hasChanged({ files }: Observed, { before }: Reader<FilesProgress>): Promise<boolean> {
  return !before || String(files.map(contentKey).sort()) !== String(before.files.map(contentKey).sort());
}

function summarise(files: readonly ObservedFile[]): string {
  const names = listSome(
    files.map((file) => file.path),
    3,
  );
  return `${names} (${files.length === 1 ? "" : `${plural(files.length, "file")}, `}${formatBytes(totalSize(files))})`;
}

function settings({ root, glob, format, options }: Declared, folder: string): object {
  const path = [pathBelow(folder, root) ?? root, glob].filter(Boolean).join("/");
  // As text, since an option such as `header: false` is not the same as leaving it out.
  const written = Object.entries(options).map(([key, value]) => [key, value === false ? "false" : value]);
  return { path, format, options: Object.fromEntries(written) };
}

function origins({ root, glob }: Declared): Origin[] {
  const pattern = glob ? `/${glob}` : "";
  // The query of a URL may hold a signature.
  const name = basename(/^https?:/i.test(root) ? root.replace(/[?#].*/s, "") : root);
  return [{ key: root + pattern, label: name + pattern, isDeclared: false }];
}

function overlaps({ root }: Declared, { root: other }: Declared): boolean {
  return sameLocation(root, other) || (pathBelow(root, other) ?? pathBelow(other, root)) !== undefined;
}

function filesChanged(files: readonly PinnedFile[], root: string, one: string, many: string): DeltaformError {
  const names = listSome(files.map(({ path }) => path));
  const subject = files.length === 1 ? `file ${names} ${one}` : `files ${names} ${many}`;
  return new DeltaformError(
    "source-changed",
    `The source ${subject} since the plan was made (looked in ${root}).`,
    { fix: "Put the reviewed input back, or plan again and review the new plan." },
  );
}

function copiesWarning(job: JobManifest, copies: readonly Copy[]): Diagnostic {
  const pairs = listSome(copies.map(({ path, original }) => `${path} (as ${original})`));
  return {
    severity: "warning",
    code: "duplicate-file",
    message: `Job "${job.name}" will load ${plural(copies.length, "file")} with the same content as another: ${pairs}.`,
    fix: "Set `duplicateFiles: skip` to count such files as loaded, or `duplicateFiles: load` if this is meant.",
    ...job.at("source", "path"),
  };
}

function tooManyFiles(job: JobManifest, count: number): DeltaformError {
  return new DeltaformError(
    "too-many-files",
    `Job "${job.name}" has ${plural(count, "new or changed file")}, and a run that replaces rows reads at most ${formatNumber(MAX_FILES_WITH_REPLACE)}.`,
    { fix: "Narrow the pattern in source.path, and widen it again after each apply." },
  );
}
