// The part of its source that an incremental job has yet to read.
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import type { AddFile } from "../../delta/actions.js";
import { projectState, type TableState } from "../../delta/table-state.js";
import type { Input } from "../../engine/source.js";
import type { JobManifest } from "../../manifest/model.js";
import type { LoadedFile, SourceProgress, TableProgress } from "../../operations/runs/record.js";
import type { Store } from "../../storage/store.js";
import { type Batch, summarise, toSource, wholeBatch } from "./batch.js";
import { dataCommitsAfter } from "./new-commits.js";
import { findNewFiles, withLoaded } from "./new-files.js";
import { type ObservedInput, type ObservedSource, progressOf } from "./observe-source.js";

/** Undefined when there is nothing new. */
export async function nextBatch(
  store: Store,
  job: JobManifest,
  source: ObservedSource,
  before: SourceProgress | undefined,
  isFirstRun: boolean,
): Promise<Batch | undefined> {
  const { input } = source;
  if (input.kind === "path" && (isFirstRun || before?.kind === "files")) {
    return nextFiles(job, { ...source, input }, before?.kind === "files" ? before.files : []);
  }
  if (isFirstRun) return wholeBatch(source);
  if (input.kind === "table" && before?.kind === "table") {
    return nextCommits(store, job, { ...source, input }, before);
  }
  throw lostPlace(job, "source-replaced", "its source is of another kind than at its last run");
}

type SourceOf<Kind extends ObservedInput["kind"]> = ObservedSource & {
  readonly input: Extract<ObservedInput, { kind: Kind }>;
};

function nextFiles(
  job: JobManifest,
  source: SourceOf<"path">,
  before: readonly LoadedFile[],
): Batch | undefined {
  const { toLoad, replaced, copies, loaded } = findNewFiles(job, before, source.input.files);
  if (toLoad.length === 0) return undefined;
  // Each snapshot closes the keys that it lacks, so two must never be read as one.
  const oneAtATime = job.action.mode === "scd2" && job.action.input === "snapshot";
  const files = oneAtATime ? toLoad.slice(0, 1) : toLoad;
  const warnings = copies.map(
    ({ path, original }): Diagnostic => ({
      severity: "warning",
      code: "duplicate-file",
      message: `Job "${job.name}" will load ${path}, which has the same content as the loaded file ${original}.`,
      fix: "Set `duplicateFiles: skip` to count such files as loaded, or `duplicateFiles: load` if this is meant.",
      ...job.at("source", "path"),
    }),
  );
  return {
    ...wholeBatch({ ...source, input: { ...source.input, files } }),
    summary: summarise({ ...source.input, files: toLoad }),
    progress: { kind: "files", files: withLoaded(loaded, files) },
    replacesFiles: replaced.length > 0 ? replaced : undefined,
    more: files.length < toLoad.length,
    warnings,
  };
}

async function nextCommits(
  store: Store,
  job: JobManifest,
  source: SourceOf<"table">,
  before: TableProgress,
): Promise<Batch | undefined> {
  const { snapshot, changes, table } = source.input;
  const name = table.name ?? table.location;
  if (before.id !== snapshot.metadata.id || before.version > snapshot.version) {
    throw lostPlace(job, "source-replaced", `${name} is not the table that it has been reading`);
  }
  const commits = await dataCommitsAfter(store, snapshot, before.version);
  if (!commits) {
    const cause = `the log of ${name} no longer reaches back to version ${before.version + 1}`;
    throw lostPlace(job, "source-history-expired", cause);
  }
  // Our rewrites keep every row. A job that had read them all loses nothing by passing over one.
  const firstNew = commits.findIndex((commit) => commit.action !== "rewrite");
  const first = commits[firstNew];
  if (!first) return undefined;
  const unread = commits.slice(firstNew);

  const change = changes ? undefined : unread.find((commit) => commit.removesRows);
  if (change) {
    throw new DeltaformError(
      "source-rows-changed",
      `Job "${job.name}" reads only new rows, but version ${change.version} of ${name} (${change.operation}) ` +
        "updated or deleted rows.",
      {
        fix:
          "Follow the table's change data feed with `changes: true`, or read it whole with " +
          `\`incremental: false\` and a merge or overwrite. --rerun ${job.name} reads it whole once.`,
      },
    );
  }
  const added = unread.flatMap((commit) => commit.added);
  const input: Input = changes
    ? { kind: "changes", table: snapshot, fromVersion: first.version }
    : { kind: "table", table: projectFiles(snapshot, added) };
  const versions =
    first.version === snapshot.version
      ? `version ${first.version}`
      : `versions ${first.version} to ${snapshot.version}`;
  return {
    source: toSource(source, input),
    summary: `${changes ? "changes" : "new rows"} in ${table.name ?? "the source table"}, ${versions}`,
    files: [],
    progress: progressOf(source),
  };
}

function projectFiles(table: TableState, files: readonly AddFile[]): TableState {
  return { ...projectState(table.location, table, undefined), files: async () => files };
}

function lostPlace(job: JobManifest, code: string, cause: string): DeltaformError {
  return new DeltaformError(code, `Job "${job.name}" cannot tell what it has yet to load: ${cause}.`, {
    fix: `Load the whole source with --rerun ${job.name}, or give the job a new name and \`startFrom: now\`.`,
  });
}
