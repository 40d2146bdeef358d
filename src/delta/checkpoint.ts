// Writes checkpoints, classic and v2. Reading them is in `log/checkpoint`.
import { randomUUID } from "node:crypto";
import { joinLocation } from "../storage/location.js";
import type { Store } from "../storage/store.js";
import type { Action } from "./actions.js";
import { assertWritable, isFeatureEnabled } from "./features.js";
import { encodeJsonActions } from "./log/json-actions.js";
import { writeCheckpointHint } from "./log/last-checkpoint.js";
import { logFileLocation, sidecarFolder } from "./log/log-files.js";
import { tableProperties } from "./properties.js";
import type { Snapshot } from "./table-state.js";

const ACTIONS_PER_SIDECAR = 100_000;

export interface CheckpointOptions {
  /** Write a classic checkpoint, which every reader knows, even where the table's policy is v2. */
  readonly classic?: boolean;
  /** The time at which tombstones and transactions are judged expired. */
  readonly now?: number;
}

interface Contents {
  readonly definition: readonly Action[];
  readonly files: readonly Action[];
}

/** Checkpoints a version now, whatever the table's interval. A classic checkpoint that exists is left as it is. */
export async function writeCheckpoint(
  store: Store,
  snapshot: Snapshot,
  options: CheckpointOptions = {},
): Promise<void> {
  assertWritable(snapshot);
  const contents = await contentsOf(snapshot, options.now ?? Date.now());
  const write = !options.classic && isFeatureEnabled(snapshot, "v2Checkpoint") ? writeV2 : writeClassic;
  const written = await write(store, snapshot, contents);
  if (!written) return;
  const numOfAddFiles = (await snapshot.files()).length;
  await writeCheckpointHint(store, snapshot.location, {
    version: snapshot.version,
    ...written,
    numOfAddFiles,
  });
}

async function contentsOf(snapshot: Snapshot, now: number): Promise<Contents> {
  const { deletedFileRetention, transactionRetention = Infinity } = tableProperties(snapshot.metadata);
  const transactions = [...snapshot.transactions.values()].filter(
    ({ lastUpdated = now }) => lastUpdated >= now - transactionRetention,
  );
  const tombstones = (await snapshot.tombstones()).filter(
    ({ deletionTimestamp = 0 }) => deletionTimestamp >= now - deletedFileRetention,
  );
  return {
    definition: [
      { protocol: snapshot.protocol },
      { metaData: snapshot.metadata },
      ...transactions.map((txn) => ({ txn })),
      ...Array.from(snapshot.domains.values(), (domainMetadata) => ({ domainMetadata })),
    ],
    files: [...(await snapshot.files()).map((add) => ({ add })), ...tombstones.map((remove) => ({ remove }))],
  };
}

type Written = { readonly size: number; readonly sizeInBytes: number } | undefined;

async function writeClassic(
  store: Store,
  snapshot: Snapshot,
  { definition, files }: Contents,
): Promise<Written> {
  const { encodeParquetActions } = await import("./log/checkpoint/encode-parquet.js");
  const bytes = encodeParquetActions(snapshot, files, definition);
  const outcome = await store.putIfAbsent(
    logFileLocation(snapshot.location, snapshot.version, "checkpoint.parquet"),
    bytes,
  );
  return outcome === "created"
    ? { size: definition.length + files.length, sizeInBytes: bytes.length }
    : undefined;
}

async function writeV2(store: Store, snapshot: Snapshot, { definition, files }: Contents): Promise<Written> {
  const { encodeParquetActions } = await import("./log/checkpoint/encode-parquet.js");
  const { location, version } = snapshot;
  const actions: object[] = [{ checkpointMetadata: { version } }, ...definition];
  let sidecarBytes = 0;
  // Even an empty table gets a sidecar: without one, readers look for file actions in the checkpoint itself.
  for (let start = 0; start === 0 || start < files.length; start += ACTIONS_PER_SIDECAR) {
    const bytes = encodeParquetActions(snapshot, files.slice(start, start + ACTIONS_PER_SIDECAR), []);
    const path = `${randomUUID()}.parquet`;
    await store.put(joinLocation(sidecarFolder(location), path), bytes);
    actions.push({ sidecar: { path, sizeInBytes: bytes.length, modificationTime: Date.now() } });
    sidecarBytes += bytes.length;
  }
  const bytes = encodeJsonActions(actions);
  await store.put(logFileLocation(location, version, `checkpoint.${randomUUID()}.json`), bytes);
  return { size: actions.length + files.length, sizeInBytes: bytes.length + sidecarBytes };
}
