// The files that an incremental job reads in its next run.
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { formatNumber, listSome, plural } from "../../core/text.js";
import type { JobManifest } from "../../manifest/model.js";
import type { LoadedFile } from "../../operations/runs/record.js";
import { type Copy, findNewFiles, withLoaded } from "../../progress/sources/new-files.js";
import { type Batch, summarise, wholeBatch } from "./batch.js";
import type { SourceOf } from "./observe-source.js";

/** A run that replaces rows names each of its files in one predicate. */
const MAX_FILES_WITH_REPLACE = 10_000;

export function nextFiles(
  job: JobManifest,
  source: SourceOf<"path">,
  before: readonly LoadedFile[],
  rerun: boolean,
): Batch | undefined {
  const present = source.input.files;
  const { toLoad, replaced, copies, loaded } = findNewFiles(job, rerun ? [] : before, present);
  if (toLoad.length === 0) return undefined;
  if (replaced.length > 0 && toLoad.length > MAX_FILES_WITH_REPLACE) throw tooManyFiles(job, toLoad.length);
  // Each snapshot closes the keys that it lacks, so two must never be read as one.
  const oneAtATime = job.action.mode === "scd2" && job.action.input === "snapshot";
  const files = oneAtATime ? toLoad.slice(0, 1) : toLoad;
  // A rerun cannot read archived files, and must not load them should they come back.
  const presentPaths = new Set(present.map((file) => file.path));
  const archived = rerun ? before.filter((file) => !presentPaths.has(file.path)) : [];
  return {
    ...wholeBatch({ ...source, input: { ...source.input, files } }),
    summary: summarise({ ...source.input, files: toLoad }),
    progress: { kind: "files", files: withLoaded([...archived, ...loaded], files) },
    replacesFiles:
      replaced.length > 0 ? [...new Set([...replaced, ...files.map(({ path }) => path)])] : undefined,
    more: files.length < toLoad.length,
    laterFiles: toLoad.slice(files.length),
    // A snapshot like an earlier one adds no row twice.
    warnings: copies.length > 0 && !oneAtATime ? [copiesWarning(job, copies)] : [],
  };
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
