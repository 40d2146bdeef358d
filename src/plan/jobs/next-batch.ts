// The part of its source that an incremental job has yet to read.
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import type { AddFile } from "../../delta/actions.js";
import { projectState, type TableState } from "../../delta/table-state.js";
import type { Input } from "../../engine/source.js";
import type { JobManifest } from "../../manifest/model.js";
import type {
  LoadedFile,
  QueryProgress,
  SourceProgress,
  TableProgress,
} from "../../operations/runs/record.js";
import type { Store } from "../../storage/store.js";
import { type Batch, summarise, toSource, wholeBatch } from "./batch.js";
import { dataCommitsAfter } from "./new-commits.js";
import { findNewFiles, withLoaded } from "./new-files.js";
import {
  type ObservedInput,
  type ObservedSource,
  progressOf,
  rowHash,
  streamedInput,
} from "./observe-source.js";

/** Whether a part of the source can be told to be new. Of a query, only a part of one input can. */
export function canStream({ input }: ObservedSource): boolean {
  if (input.kind !== "sql") return true;
  const streamed = input.inputs[streamedInput(input.inputs) ?? ""];
  return streamed !== undefined && canStream(streamed);
}

/** Undefined when there is nothing new. With no progress `before`, or for a rerun, everything is. */
export async function nextBatch(
  store: Store,
  job: JobManifest,
  source: ObservedSource,
  before: SourceProgress | undefined,
  rerun: boolean,
): Promise<Batch | undefined> {
  const { input } = source;
  const isFresh = rerun || !before;
  if (!isFresh && before.kind !== (input.kind === "path" ? "files" : input.kind)) {
    throw lostPlace(job, "source-replaced", "its source is of another kind than at its last run");
  }
  switch (input.kind) {
    case "path": {
      const loaded = before?.kind === "files" ? before.files : [];
      return nextFiles(job, { ...source, input }, loaded, rerun);
    }
    case "rows":
      return nextRows({ ...source, input }, !isFresh && before.kind === "rows" ? before.rows : []);
    case "table":
      return !isFresh && before.kind === "table"
        ? nextCommits(store, job, { ...source, input }, before)
        : wholeBatch(source);
    case "sql":
      return nextOfQuery(
        store,
        job,
        { ...source, input },
        before?.kind === "sql" ? before : undefined,
        rerun,
      );
  }
}

type SourceOf<Kind extends ObservedInput["kind"]> = ObservedSource & {
  readonly input: Extract<ObservedInput, { kind: Kind }>;
};

function nextFiles(
  job: JobManifest,
  source: SourceOf<"path">,
  before: readonly LoadedFile[],
  rerun: boolean,
): Batch | undefined {
  const present = source.input.files;
  const { toLoad, replaced, copies, loaded } = findNewFiles(job, rerun ? [] : before, present);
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
  // A rerun cannot read archived files, and must not load them should they come back.
  const presentPaths = new Set(present.map((file) => file.path));
  const kept = rerun ? before.filter((file) => !presentPaths.has(file.path)) : loaded;
  return {
    ...wholeBatch({ ...source, input: { ...source.input, files } }),
    summary: summarise({ ...source.input, files: toLoad }),
    progress: { kind: "files", files: withLoaded(kept, files) },
    replacesFiles: replaced.length > 0 ? replaced : undefined,
    more: files.length < toLoad.length,
    warnings,
  };
}

function nextRows(source: SourceOf<"rows">, before: readonly string[]): Batch | undefined {
  const unmatched = new Map<string, number>();
  for (const hash of before) unmatched.set(hash, (unmatched.get(hash) ?? 0) + 1);
  const rows = source.input.rows.filter((row) => {
    const hash = rowHash(row);
    const loaded = unmatched.get(hash) ?? 0;
    unmatched.set(hash, loaded - 1);
    return loaded <= 0;
  });
  if (rows.length === 0) return undefined;
  const progress = { kind: "rows", rows: [...before, ...rows.map(rowHash)] } as const;
  return { ...wholeBatch({ ...source, input: { kind: "rows", rows } }), progress };
}

async function nextOfQuery(
  store: Store,
  job: JobManifest,
  source: SourceOf<"sql">,
  before: QueryProgress | undefined,
  rerun: boolean,
): Promise<Batch | undefined> {
  const { sql, inputs } = source.input;
  const name = streamedInput(inputs) ?? "";
  const streamed = inputs[name];
  if (!streamed) throw new Error("The query has no input to stream.");
  // A query's only input is the same one under any name.
  const earlier = Object.values(before?.inputs ?? {});
  const place = before?.inputs[name] ?? (earlier.length === 1 ? earlier[0] : undefined);
  if (before && !place && !rerun)
    throw lostPlace(job, "source-replaced", `its last run had no input named ${name}`);
  const part = await nextBatch(store, job, streamed, place, rerun);
  if (!part) return undefined;

  const parts = Object.entries(inputs).map(
    ([key, input]) => [key, key === name ? part : wholeBatch(input)] as const,
  );
  const byName = <T>(pick: (batch: Batch) => T): Record<string, T> =>
    Object.fromEntries(parts.map(([key, batch]) => [key, pick(batch)]));
  return {
    ...part,
    source: toSource(source, { kind: "sql", sql, inputs: byName((batch) => batch.source) }),
    summary: `a query over ${parts.map(([, batch]) => batch.summary).join(", ")}`,
    files: parts.flatMap(([, batch]) => batch.files),
    progress: { kind: "sql", inputs: byName((batch) => batch.progress) },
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
  // Expiry is the source's own affair, and what it adds are copies. A feed reports it with the next batch.
  const unread = commits.slice(firstNew).filter((commit) => commit.action !== "expire");
  if (!first || unread.length === 0) return undefined;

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
