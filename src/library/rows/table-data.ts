// Whatever a caller passes as rows, as a source for the engine.
import { isDeepStrictEqual } from "node:util";
import type { RecordBatch } from "apache-arrow";
import { DeltaformError } from "../../core/errors.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { StructType } from "../../delta/types.js";
import type { FileOptions, Source } from "../../engine/source.js";
import { findSourceFiles } from "../../operations/source-files/find.js";
import { isLocal, pathBelow, resolveLocation } from "../../storage/location.js";
import {
  COUNT,
  check,
  checkOptions,
  FLAG,
  invalidArgument,
  isPlainObject,
  NAME,
  NAMES,
  OBJECT,
  oneOf,
  type Rules,
  TEXT,
} from "../arguments.js";
import type { Call } from "../call.js";
import { type Handle, handles } from "../handle.js";
import type { DataOr, Files } from "../options.js";
import { objectSource } from "./object-source.js";
import { readBatches } from "./read.js";

const FILE_RULES: Rules<FileOptions> = {
  encoding: NAME,
  delimiter: NAME,
  quote: TEXT,
  escape: TEXT,
  comment: TEXT,
  header: FLAG,
  skipRows: COUNT,
  skipFooter: COUNT,
  quotedNulls: FLAG,
  binaryFormat: oneOf("base64", "hex"),
  timestampPrecision: oneOf("truncate"),
  trim: FLAG,
  unionByName: FLAG,
  nullValues: NAMES,
  decimalSeparator: oneOf(".", ","),
  dateOrder: oneOf("dmy", "mdy", "ymd"),
  timeZone: NAME,
  compression: oneOf("none", "gzip", "zstd", "bzip2", "deflate", "zip", "tar", "tar.gz"),
};

/** A stream that has been read would pass for an empty one, and a retried overwrite would then empty the table. */
const spentStreams = new WeakSet<object>();

/** `declared` are the types that the columns of plain objects are bound for. */
export async function sourceOf(
  target: Handle,
  data: DataOr,
  declared: StructType,
  signal: AbortSignal | undefined,
): Promise<Source> {
  if (typeof data !== "object" || data === null) throw notData();
  const table = handles.get(data);
  if (table) return tableSource(target, table, signal);
  if (Array.isArray(data) && !isBatch(data[0])) return objectSource(data, declared);
  // By shape, since the caller's apache-arrow may be another copy than ours.
  if (isBatch(data)) return arrowSource([data], signal);
  if ("batches" in data && Array.isArray(data.batches)) return arrowSource(data.batches, signal);
  if (Symbol.asyncIterator in data || Symbol.iterator in data)
    return arrowSource(data as Iterable<unknown>, signal);
  if (isPlainObject(data) && "path" in data) return filesSource(target, data as Files);
  throw notData();
}

/** The source can be opened again afterwards, in the same call. */
export async function schemaOf(call: Call, source: Source): Promise<StructType> {
  const rows = await (await call.engine()).open(source);
  await rows.close();
  return rows.schema;
}

async function tableSource(target: Handle, table: Handle, signal: AbortSignal | undefined): Promise<Source> {
  // The target's store would look for the table with other credentials, perhaps at another endpoint.
  const isApart =
    !isLocal(table.location) && !isDeepStrictEqual(table.storageOptions ?? {}, target.storageOptions ?? {});
  if (isApart) return arrowSource(readBatches(table, { signal }, "write"), signal);
  return { input: { kind: "table", table: await loadSnapshot(table.store, table.location) } };
}

async function filesSource({ store, location }: Handle, files: Files): Promise<Source> {
  checkOptions("a source of files", files, {
    path: NAME,
    glob: NAME,
    format: oneOf("csv", "json", "parquet"),
    options: OBJECT,
  });
  const { path, glob, format, options = {} } = files;
  check("The path of the files", path, NAME);
  checkOptions("the files' options", options, FILE_RULES);
  const root = resolveLocation(path, process.cwd());
  const found = await findSourceFiles(store, { root, glob, format });
  if (found.length === 0) {
    throw new DeltaformError(
      "missing-source",
      `There is no file at ${root}${glob ? ` that matches ${glob}` : ""}.`,
      {
        fix: "Check the path. A pattern goes in glob, below the folder that path names.",
      },
    );
  }
  const inside = found.find((file) => pathBelow(location, file.location) !== undefined);
  if (inside)
    throw invalidArgument(
      `${inside.location} lies in the table's folder, where a vacuum would delete it.`,
      "Move it out.",
    );
  return { input: { kind: "files", files: found, format, options } };
}

function arrowSource(
  items: Iterable<unknown> | AsyncIterable<unknown>,
  signal: AbortSignal | undefined,
): Source {
  return { input: { kind: "arrow", batches: checkedBatches(items, signal) } };
}

async function* checkedBatches(
  items: Iterable<unknown> | AsyncIterable<unknown>,
  signal: AbortSignal | undefined,
): AsyncIterable<RecordBatch> {
  if (spentStreams.has(items)) {
    throw new DeltaformError("stream-already-read", "These Arrow batches have been read before.", {
      fix: "Open the stream again for each attempt, or pass an array of batches.",
    });
  }
  if (!Array.isArray(items)) spentStreams.add(items);
  const iterator = (async function* () {
    yield* items;
  })();
  try {
    for (
      let next = await unlessAborted(iterator.next(), signal);
      !next.done;
      next = await unlessAborted(iterator.next(), signal)
    ) {
      if (!isBatch(next.value)) throw notData();
      yield next.value;
    }
  } finally {
    // A stream that is stuck would never answer.
    const closing = iterator.return().catch(() => undefined);
    if (!signal?.aborted) await closing;
  }
}

function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal | undefined): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}

function isBatch(value: unknown): value is RecordBatch {
  const { schema, data } = (value ?? {}) as Partial<RecordBatch>;
  return (
    Array.isArray(schema?.fields) && Array.isArray(data?.children) && typeof data.getValid === "function"
  );
}

function notData(): DeltaformError {
  return invalidArgument(
    "The data must be an array of objects, an Arrow table, Arrow batches, a DeltaTable, or files as { path }.",
    "Collect a stream of objects into arrays, or into Arrow batches.",
  );
}
