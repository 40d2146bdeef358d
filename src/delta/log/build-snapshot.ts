// Builds a snapshot by replaying the log. The definition is read at once, and the list of files on first use.
import { DeltaformError } from "../../core/errors.js";
import type { Store } from "../../storage/store.js";
import type { Action, AddFile, RemoveFile } from "../actions.js";
import { assertReadable } from "../features.js";
import { parseSchema } from "../schema-json.js";
import type { Snapshot } from "../table-state.js";
import { findField } from "../types.js";
import { invalidLog, notATable } from "./log-errors.js";
import { isLogDamage, readLog } from "./read-log.js";
import { DefinitionReplay, FileReplay } from "./replay.js";
import type { SegmentReader } from "./segment-reader.js";

/** A log of up to this size is replayed in a few milliseconds. */
const CHEAP_LOG_BYTES = 256 * 1024;

interface FileLists {
  readonly files: readonly AddFile[];
  readonly tombstones: readonly RemoveFile[];
}

/** The snapshot of a version, by default the latest; undefined when there is no log. */
export function readSnapshot(
  store: Store,
  location: string,
  version?: number,
): Promise<Snapshot | undefined> {
  return readLog(store, location, version, async (reader) =>
    snapshotOf(store, reader, await reader.definition()),
  );
}

function snapshotOf(store: Store, opened: SegmentReader, definition: DefinitionReplay): Snapshot {
  const { location, version, deltas, checkpoint } = opened.segment;
  const newestFile = deltas.at(-1) ?? checkpoint?.parts[0];
  const totals = opened.checksum?.file.version === version ? opened.checksum.totals : undefined;
  // Released once the files are loaded, which frees the commit files that it holds in memory.
  let reader: SegmentReader | undefined = opened;
  const lists = once(async () => {
    const replay = await replayFiles(store, location, version, reader);
    reader = undefined;
    return { files: [...replay.live.values()], tombstones: [...replay.removed.values()] };
  });
  const filesAreCheap = (): boolean => (reader?.bytes ?? 0) <= CHEAP_LOG_BYTES;
  return {
    ...assemble(location, version, definition, lists),
    origin: newestFile && { newestFile, totals, filesAreCheap },
  };
}

async function replayFiles(
  store: Store,
  location: string,
  version: number,
  reader: SegmentReader | undefined,
): Promise<FileReplay> {
  try {
    if (reader) return await reader.files();
  } catch (error) {
    if (!isLogDamage(error)) throw error;
  }
  const replay = await readLog(store, location, version, (other) => other.files());
  if (!replay) throw notATable(location);
  return replay;
}

/** The snapshot after further commits, whose actions are given in order. It reads nothing until asked for files. */
export function advanceSnapshot(
  base: Snapshot | undefined,
  next: { readonly location: string; readonly version: number; readonly actions: readonly Action[] },
): Snapshot {
  const definition = new DefinitionReplay(base);
  for (const action of next.actions) definition.apply(action);
  const lists = once(async () => {
    const changes = new FileReplay(next.location);
    for (const action of next.actions) changes.apply(action);
    return {
      files: [...changes.untouched((await base?.files()) ?? []), ...changes.live.values()],
      tombstones: [...changes.untouched((await base?.tombstones()) ?? []), ...changes.removed.values()],
    };
  });
  return assemble(next.location, next.version, definition, lists);
}

function assemble(
  location: string,
  version: number,
  definition: DefinitionReplay,
  lists: () => Promise<FileLists>,
): Snapshot {
  const { protocol, metadata, transactions, domains } = definition;
  if (!protocol) throw invalidLog(location, version, "it has no protocol action");
  withLocationInErrors(location, () => assertReadable(protocol));
  if (!metadata?.schemaString) throw invalidLog(location, version, "it has no metaData action with a schema");
  if (metadata.format.provider.toLowerCase() !== "parquet") {
    throw invalidLog(location, version, `its data files are ${metadata.format.provider}, not Parquet`);
  }
  const schema = withLocationInErrors(location, () => parseSchema(metadata.schemaString));
  const stray = metadata.partitionColumns.find((name) => !findField(schema, name));
  if (stray !== undefined)
    throw invalidLog(location, version, `it is partitioned by ${stray}, which is not a column`);
  return {
    location,
    version,
    protocol,
    metadata,
    schema,
    domains,
    transactions,
    files: async () => (await lists()).files,
    tombstones: async () => (await lists()).tombstones,
  };
}

/** Adds the table's location to an error's message, because a plan opens many tables. */
function withLocationInErrors<T>(location: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
    throw new DeltaformError(error.code, `${location}: ${error.message}`, { fix: error.fix, cause: error });
  }
}

/** Caches a success but not a failure, which may have been a transient storage error. */
function once<T>(load: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () => {
    result ??= load().catch((error: unknown) => {
      result = undefined;
      throw error;
    });
    return result;
  };
}
