// `source.table`: a Delta table or its change data feed. Progress is the table's id and the last version read.
import { basename } from "node:path";
import pMap from "p-map";
import { DeltaformError } from "../../core/errors.js";
import { listSome } from "../../core/text.js";
import { physicalName } from "../../delta/column-mapping.js";
import { fileLocation } from "../../delta/files/paths.js";
import { tableProperties } from "../../delta/properties.js";
import { findSnapshot, loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import { withFiles } from "../../delta/table-state.js";
import { formatType } from "../../delta/types.js";
import { locationsOfReference } from "../../manifest/confine/check-project.js";
import { hasFixedVersion } from "../../manifest/job/source-tables.js";
import type { JobManifest, TableReference } from "../../manifest/model.js";
import { versionRead } from "../../operations/clone/clone-origin.js";
import type { TableProgress } from "../../operations/runs/record.js";
import { baseName, pathBelow } from "../../storage/location.js";
import type { Store } from "../../storage/store.js";
import type { DataCommit } from "../data-commits.js";
import { dataCommitsAfter } from "../data-commits.js";
import { lostProgress } from "../progress-conflicts.js";
import { stalePlan } from "../stale-plan.js";
import type {
  DeclaredInput,
  InputBatch,
  ObservedInput,
  ObserveOptions,
  Origin,
  PinRules,
  Reader,
  SourceKind,
  SourcePin,
  TableVersionPin,
} from "./source-kind.js";
import { MissingSourceError } from "./source-kind.js";

type Declared = DeclaredInput<"table">;
type Observed = ObservedInput<"table">;

export const tableSource: SourceKind<"table", TableProgress> = {
  progressKind: "table",
  observe,
  pin,
  observePinned,
  readAll,
  readNew,
  hasChanged,
  definition: ({ table: { version, timestamp }, changes, skipChangeCommits }) => ({
    version,
    timestamp,
    changes,
    skipChangeCommits,
  }),
  settings: ({ table, changes, skipChangeCommits }, folder) => ({
    ...referenceSettings("table", table, folder),
    changes,
    skipChangeCommits,
  }),
  origins: ({ table }) => [tableOrigin(table)],
  // Either table may be a clone of the other, or be loaded from the same input.
  overlaps: () => true,
  locations: ({ table }) => locationsOfReference(table, ["table"]),
};

async function observe(store: Store, input: Declared, { knownTable }: ObserveOptions): Promise<Observed> {
  const { location, version, timestamp, refusal } = input.table;
  if (refusal) throw refusal;
  const latest = knownTable?.(location) ?? (await findSnapshot(store, location));
  if (!latest) throw new MissingSourceError(`There is no Delta table at ${location}.`);
  const snapshot = hasFixedVersion(input.table)
    ? await loadSnapshot(store, location, { version, timestamp })
    : latest;
  return { ...input, snapshot };
}

function pin({ table, snapshot }: Observed, { followed }: PinRules): SourcePin {
  return table.name !== undefined && !hasFixedVersion(table) && followed.includes(table.name)
    ? { kind: "follows", table: table.name }
    : { kind: "table", id: snapshot.metadata.id, version: snapshot.version };
}

async function observePinned(
  store: Store,
  input: Declared,
  pinned: SourcePin,
  { knownTable }: ObserveOptions,
): Promise<Observed | undefined> {
  if (pinned.kind === "table") return { ...input, snapshot: await loadPinned(store, input.table, pinned) };
  if (pinned.kind !== "follows") return undefined;
  const { location } = input.table;
  return { ...input, snapshot: knownTable?.(location) ?? (await loadSnapshot(store, location)) };
}

export async function loadPinned(
  store: Store,
  { name, location, refusal }: TableReference,
  { id, version }: TableVersionPin,
): Promise<Snapshot> {
  if (refusal) throw refusal;
  const latest = await findSnapshot(store, location);
  if (latest?.metadata.id !== id || latest.version < version) {
    const fate = latest ? "replaced" : "removed";
    throw stalePlan(`The source table ${name ?? location} was ${fate} after the plan was made.`);
  }
  return latest.version === version ? latest : loadSnapshot(store, location, { version });
}

function readAll({ table, snapshot, changes }: Observed): InputBatch {
  return {
    // A feed starts with the table as it stands, since older changes may never have been recorded.
    input: { kind: changes ? "changes" : "table", table: snapshot },
    summary: `${table.name ?? table.catalogName ?? baseName(table.location)} at version ${snapshot.version}`,
    files: [],
    progress: { kind: "table", id: snapshot.metadata.id, version: snapshot.version },
  };
}

async function readNew(
  input: Observed,
  { store, job, before, rerun }: Reader<TableProgress>,
): Promise<InputBatch | undefined> {
  if (rerun || !before) return readAll(input);
  const { snapshot, changes, table } = input;
  const name = table.name ?? table.location;
  const seen = await versionRead(store, snapshot, before, changes);
  if (seen === undefined) {
    throw lostProgress(job, "source-replaced", `${name} is not the table that it has been reading`);
  }
  const commits = await dataCommitsAfter(store, snapshot, seen);
  if (!commits) {
    const cause = `the log of ${name} no longer reaches back to version ${seen + 1}`;
    throw lostProgress(job, "source-history-expired", cause);
  }
  // Our rewrites keep every row, so a job that had read them all can skip one.
  const firstNew = commits.findIndex((commit) => commit.action !== "rewrite");
  const first = commits[firstNew];
  // The files that an expiry adds only copy old rows. A feed reports its deletions with the next batch.
  const newer = commits.slice(firstNew).filter((commit) => isNewInput(commit, job, table));
  const skipped = newer.filter((commit) => input.skipChangeCommits && canBeSkipped(commit));
  const unread = newer.filter((commit) => !skipped.includes(commit));
  if (!first || unread.length === 0) return undefined;
  if (!changes) assertOnlyAppends(job, name, unread);
  if (skipped.length > 0) await assertSameColumns(store, input, job, unread);
  const vacuumed = await findVacuumed(store, input, changes ? commits.slice(firstNew) : unread);
  if (vacuumed !== undefined) {
    const cause = `a vacuum of ${name} has deleted the files of version ${vacuumed}, which the job had not read`;
    throw lostProgress(job, "source-history-expired", cause);
  }

  const added = unread.flatMap((commit) => commit.added);
  const versions =
    first.version === snapshot.version
      ? `version ${first.version}`
      : `versions ${first.version} to ${snapshot.version}`;
  const skips =
    skipped.length > 0
      ? `, skipping the updates or deletes of ${listSome(skipped.map(({ version }) => `version ${version}`))}`
      : "";
  return {
    ...readAll(input),
    input: changes
      ? { kind: "changes", table: snapshot, fromVersion: first.version }
      : { kind: "table", table: withFiles(snapshot, added) },
    summary: `${changes ? "changes" : "new rows"} in ${table.name ?? "the source table"}, ${versions}${skips}`,
  };
}

/** A restore may bring back rows that were read, and a rewrite leaves the earlier files in an older shape. */
function canBeSkipped({ removesRows, operation, action }: DataCommit): boolean {
  return removesRows && operation !== "RESTORE" && action !== "rewrite";
}

/** A skipped commit may have replaced the schema. Files from before it would then be misread. */
async function assertSameColumns(
  store: Store,
  { snapshot, table }: Observed,
  job: JobManifest,
  unread: readonly DataCommit[],
): Promise<void> {
  const version = unread.find(({ removedLater }) => removedLater.length > 0)?.version;
  if (version === undefined) return;
  const earlier = await loadSnapshot(store, snapshot.location, { version });
  const columnsOf = ({ schema, metadata }: Snapshot): string[] =>
    schema.fields.map((field) =>
      JSON.stringify([
        physicalName(field, tableProperties(metadata).columnMappingMode),
        formatType(field.type),
        metadata.partitionColumns.includes(field.name),
      ]),
    );
  const present = new Set(columnsOf(snapshot));
  if (columnsOf(earlier).every((column) => present.has(column))) return;
  throw new DeltaformError(
    "source-rows-changed",
    `Job "${job.name}" has yet to read version ${version} of ${table.name ?? table.location}, whose columns have changed since.`,
    { fix: `--rerun ${job.name} reads the table whole once.` },
  );
}

/** The first of these versions that can no longer be read. Only files that have left the table are looked for. */
async function findVacuumed(
  store: Store,
  { snapshot, changes }: Observed,
  commits: readonly DataCommit[],
): Promise<number | undefined> {
  const files = commits.flatMap(({ version, feedFilesAtRisk, removedLater }) =>
    (changes ? feedFilesAtRisk : removedLater).map((path) => ({ version, path })),
  );
  const found = await pMap(files, ({ path }) => store.stat(fileLocation(snapshot.location, path)), {
    concurrency: 16,
  });
  return files.find((_, index) => !found[index])?.version;
}

function assertOnlyAppends(
  { name, target }: JobManifest,
  source: string,
  unread: readonly DataCommit[],
): void {
  // The rows that a restore adds may have been read before they expired.
  const restore = unread.find((commit) => commit.operation === "RESTORE");
  if (restore) {
    throw new DeltaformError(
      "source-rows-changed",
      `Job "${name}" reads only new rows, but version ${restore.version} of ${source} (RESTORE) may take away or bring back rows that it has read.`,
      {
        fix:
          `Restore "${target}" too, to before it read the undone commits. To leave it as it is, give the job ` +
          "a new name and `startFrom: now`, which skips whatever it has yet to read.",
      },
    );
  }
  const change = unread.find((commit) => commit.removesRows);
  if (!change) return;
  throw new DeltaformError(
    "source-rows-changed",
    `Job "${name}" reads only new rows, but version ${change.version} of ${source} (${change.operation}) ` +
      "updated or deleted rows.",
    {
      fix:
        "Follow the table's change data feed with `changes: true`, pass over such commits with " +
        "`skipChangeCommits: true`, or read it whole with " +
        `\`incremental: false\` and a merge or overwrite. --rerun ${name} reads it whole once.`,
    },
  );
}

async function hasChanged(
  { snapshot, changes, table }: Observed,
  { store, job, before }: Reader<TableProgress>,
): Promise<boolean> {
  const seen = before && (await versionRead(store, snapshot, before, changes));
  if (seen === undefined) return true;
  const commits = await dataCommitsAfter(store, snapshot, seen);
  return commits?.some((commit) => isNewInput(commit, job, table)) ?? true;
}

/** A job's own runs are no input for it, nor is an expiry, which runs after every reader. Otherwise plans would never be empty. */
function isNewInput(commit: DataCommit, job: JobManifest, source: TableReference): boolean {
  // On any other table, a job of the same name is another project's.
  const isOwn = source.name === job.target && commit.job === job.name;
  return !isOwn && commit.action !== "expire";
}

/** A reference to a table as its manifest writes it under `key`. */
export function referenceSettings(key: string, table: TableReference, folder: string): object {
  const { name, catalogName, location, version, timestamp } = table;
  return {
    [key]: name ?? catalogName ?? pathBelow(folder, location) ?? location,
    version,
    timestamp: timestamp === undefined ? undefined : new Date(timestamp).toISOString(),
  };
}

export function tableOrigin({ name, location }: Pick<TableReference, "name" | "location">): Origin {
  return { key: name ?? location, label: name ?? basename(location), isDeclared: name !== undefined };
}
