// Which files hold the changes of a range of versions, by the rules of Spark's change data feed.
import pMap from "p-map";
import { DeltaformError } from "../../core/errors.js";
import type { Store } from "../../storage/store.js";
import type {
  Action,
  AddFile,
  ChangeFile,
  DeletionVectorDescriptor,
  Metadata,
  RemoveFile,
} from "../actions.js";
import { physicalName } from "../column-mapping.js";
import { typeChanges } from "../column-rules.js";
import { readCommit, readHistory } from "../history.js";
import { isJsonObject } from "../json.js";
import { tableProperties } from "../properties.js";
import { parseSchema } from "../schema-json.js";
import { loadSnapshot } from "../snapshot.js";
import type { Snapshot } from "../table-state.js";
import { type DataType, type Field, findField, formatType } from "../types.js";
import { fileLocation } from "./paths.js";

export interface ChangedFile extends Pick<AddFile, "path" | "partitionValues"> {
  readonly size?: number;
  readonly version: number;
  /** Epoch milliseconds. */
  readonly timestamp: number;
  /** Absent for a change file, whose rows each carry their own. */
  readonly changeType?: "insert" | "delete";
  /** Only these rows changed. Absent when all did. */
  readonly only?: DeletionVectorDescriptor;
  /** These rows did not change. */
  readonly except?: DeletionVectorDescriptor;
}

type FileChange = Omit<ChangedFile, "version" | "timestamp">;

interface Commit {
  readonly version: number;
  readonly metadata: Metadata | undefined;
  readonly changes: readonly FileChange[];
}

const CONCURRENCY = 16;

/** From `fromVersion` to the snapshot's version. Without it, the snapshot's files as inserts of that version. */
export async function listChanges(
  store: Store,
  snapshot: Snapshot,
  fromVersion: number | undefined,
): Promise<ChangedFile[]> {
  if (fromVersion === undefined) assertFeedEnabled(snapshot.location, snapshot.metadata, snapshot.version);
  const commits =
    fromVersion === undefined
      ? [
          {
            version: snapshot.version,
            changes: (await snapshot.files()).map((add) => wholeFile(add, "insert")),
          },
        ]
      : await readCommits(store, snapshot, fromVersion);
  const first = commits.find(({ changes }) => changes.length > 0);
  if (!first) return [];
  const timestamps = new Map<number, number>();
  for await (const { version, timestamp } of readHistory(store, snapshot, { fromVersion: first.version })) {
    timestamps.set(version, timestamp);
  }
  return commits.flatMap(({ version, changes }) => {
    const timestamp = timestamps.get(version);
    if (timestamp !== undefined) return changes.map((change) => ({ ...change, version, timestamp }));
    if (changes.length > 0) throw expired(snapshot, version);
    return [];
  });
}

async function readCommits(store: Store, snapshot: Snapshot, fromVersion: number): Promise<Commit[]> {
  // The version after the last is allowed: a reader that has caught up asks for it.
  if (!Number.isInteger(fromVersion) || fromVersion < 0 || fromVersion > snapshot.version + 1) {
    throw new DeltaformError(
      "version-out-of-range",
      `The changes of ${snapshot.location} cannot start at version ${fromVersion}, since they end at version ${snapshot.version}.`,
      { fix: `Start at a version from 0 to ${snapshot.version}.` },
    );
  }
  const versions = Array.from(
    { length: snapshot.version + 1 - fromVersion },
    (_, index) => fromVersion + index,
  );
  const commits = await pMap(versions, (version) => readChanges(store, snapshot, version), {
    concurrency: CONCURRENCY,
  });
  const redefined = commits.some(({ metadata }) => metadata);
  for (const { version, metadata } of commits) {
    if (metadata) assertFeedReadable(snapshot, metadata, version);
    else if (version === fromVersion) {
      const start = redefined ? await loadSnapshot(store, snapshot.location, { version }) : snapshot;
      assertFeedReadable(snapshot, start.metadata, version);
    }
  }
  return commits;
}

async function readChanges(store: Store, snapshot: Snapshot, version: number): Promise<Commit> {
  const actions = await readCommit(store, snapshot.location, version);
  if (!actions) throw expired(snapshot, version);
  const metadata = actions.find((action) => "metaData" in action)?.metaData;
  const changeFiles: ChangeFile[] = actions.flatMap((action) => ("cdc" in action ? [action.cdc] : []));
  if (changeFiles.length > 0 || isMergeOfNothing(actions)) {
    const changes = changeFiles.map(({ path, partitionValues, size }) => ({ path, partitionValues, size }));
    return { version, metadata, changes };
  }
  const adds = actions.flatMap((action) => ("add" in action && action.add.dataChange ? [action.add] : []));
  const removes = actions.flatMap((action) =>
    "remove" in action && action.remove.dataChange ? [action.remove] : [],
  );
  return {
    version,
    metadata,
    changes: fileChanges(adds, await withPartitionValues(store, snapshot, version, removes)),
  };
}

/** Spark may rewrite files in a MERGE that changes no row, and then writes no change file. */
function isMergeOfNothing(actions: readonly Action[]): boolean {
  const info = actions.find((action) => "commitInfo" in action)?.commitInfo;
  const metrics = info?.operationMetrics;
  if (info?.operation !== "MERGE" || !isJsonObject(metrics)) return false;
  return ["Inserted", "Updated", "Deleted"].every((kind) => String(metrics[`numTargetRows${kind}`]) === "0");
}

type LoggedFile = Pick<ChangedFile, "path" | "partitionValues" | "size"> & Pick<AddFile, "deletionVector">;

/** A remove action need not repeat its file's partition values; the version before it has them. */
async function withPartitionValues(
  store: Store,
  { location, metadata }: Snapshot,
  version: number,
  removes: readonly RemoveFile[],
): Promise<LoggedFile[]> {
  const lacksValues = (remove: RemoveFile): boolean =>
    metadata.partitionColumns.length > 0 && Object.keys(remove.partitionValues ?? {}).length === 0;
  const before = removes.some(lacksValues)
    ? await loadSnapshot(store, location, { version: version - 1 })
    : undefined;
  const live = new Map((await before?.files())?.map((add) => [fileLocation(location, add.path), add]));
  return removes.flatMap((remove) => {
    if (!lacksValues(remove)) return [{ ...remove, partitionValues: remove.partitionValues ?? {} }];
    return live.get(fileLocation(location, remove.path)) ?? [];
  });
}

/** A file that is removed and added again has changed by the difference between its deletion vectors. */
function fileChanges(adds: readonly LoggedFile[], removes: readonly LoggedFile[]): FileChange[] {
  const removed = new Map(removes.map((remove) => [remove.path, remove]));
  const added = new Set(adds.map(({ path }) => path));
  const deletes = removes.filter(({ path }) => !added.has(path)).map((remove) => wholeFile(remove, "delete"));
  const rest = adds.flatMap((add) => {
    const remove = removed.get(add.path);
    if (!remove) return [wholeFile(add, "insert")];
    return [
      { ...wholeFile(remove, "delete"), only: add.deletionVector },
      { ...wholeFile(add, "insert"), only: remove.deletionVector },
    ].filter(({ only }) => only);
  });
  return [...deletes, ...rest];
}

function wholeFile(file: LoggedFile, changeType: "insert" | "delete"): FileChange {
  const { path, partitionValues, size, deletionVector } = file;
  return { path, partitionValues, size, changeType, except: deletionVector };
}

function expired({ location }: Snapshot, version: number): DeltaformError {
  return new DeltaformError(
    "history-expired",
    `The log of ${location} no longer holds version ${version}, so its changes cannot be read.`,
    { fix: "Start at a version that the table's history still lists." },
  );
}

function assertFeedEnabled(location: string, metadata: Metadata, version: number): void {
  if (tableProperties(metadata).changeDataFeed) return;
  const when = version < 0 ? "" : ` at version ${version}`;
  throw new DeltaformError("change-feed-off", `The change data feed of ${location} is off${when}.`, {
    fix: "Set the table's property delta.enableChangeDataFeed to true, and read from the version that set it.",
  });
}

/** Changes written under `metadata` are read with the snapshot's schema. Throws if that would misread or hide them. */
function assertFeedReadable(snapshot: Snapshot, metadata: Metadata, version: number): void {
  assertFeedEnabled(snapshot.location, metadata, version);
  const difference = incompatibility(metadata, snapshot);
  if (!difference) return;
  throw new DeltaformError(
    "change-feed-schema-changed",
    `The changes of ${snapshot.location} cannot be read across versions ${version} to ${snapshot.version}: ${difference}.`,
    { fix: "Read the versions before that change and those after it separately." },
  );
}

function incompatibility(older: Metadata, newer: Snapshot): string | undefined {
  const partitioning = ({ partitionColumns }: Metadata): string =>
    JSON.stringify(partitionColumns).toLowerCase();
  const storedName = (field: Field, metadata: Metadata): string =>
    physicalName(field, tableProperties(metadata).columnMappingMode).toLowerCase();

  function compare(before: DataType, after: DataType, path: readonly string[], widened: boolean): string[] {
    if (before.kind === "struct" && after.kind === "struct") {
      return before.fields.flatMap((field) => {
        const now = findField(after, field.name);
        const fieldPath = [...path, field.name];
        return now && storedName(now, newer.metadata) === storedName(field, older)
          ? compare(field.type, now.type, fieldPath, typeChanges(now).length > 0)
          : [`column ${fieldPath.join(".")} was renamed, dropped or replaced`];
      });
    }
    if (before.kind === "array" && after.kind === "array")
      return compare(before.element, after.element, path, widened);
    if (before.kind === "map" && after.kind === "map") {
      return [
        ...compare(before.key, after.key, path, widened),
        ...compare(before.value, after.value, path, widened),
      ];
    }
    if (before.kind === "void" || formatType(before) === formatType(after) || widened) return [];
    return [`column ${path.join(".")} changed from ${formatType(before)} to ${formatType(after)}`];
  }

  const [changedColumn] = compare(parseSchema(older.schemaString), newer.schema, [], false);
  return (
    changedColumn ??
    (partitioning(older) === partitioning(newer.metadata) ? undefined : "the partitioning changed")
  );
}
