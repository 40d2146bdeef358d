// Tables and versions that are made of existing files: restore, clone and convert.
import type { TimeTravel } from "../delta/snapshot.js";
import type { StructType } from "../delta/types.js";
import { cloneTable } from "../operations/clone/clone-table.js";
import { restoreTable } from "../operations/restore/restore-table.js";
import { parseDataType } from "../sql/data-type.js";
import {
  ABORT_RULES,
  COUNT,
  check,
  checkOptions,
  FLAG,
  NAME,
  TABLE_RULES,
  TEXTS,
  TIME,
  toTime,
} from "./arguments.js";
import { withCall } from "./call.js";
import { type Handle, handleAt } from "./handle.js";
import type { AbortOptions, CloneOptions, ConvertOptions, Timestamp } from "./options.js";
import type { RestoreMetrics } from "./results.js";

const PARQUET_NAME = /^parquet\.`(.*)`$/is;

export function atVersion(version: number): TimeTravel {
  check("The version", version, COUNT);
  return { version };
}

export function atTimestamp(timestamp: Timestamp): TimeTravel {
  check("The timestamp", timestamp, TIME);
  return { timestamp: toTime(timestamp) };
}

export async function restore(
  handle: Handle,
  to: TimeTravel,
  options: AbortOptions,
): Promise<RestoreMetrics> {
  checkOptions("restore", options, ABORT_RULES);
  return withCall(handle, options, async ({ store, signal }) => {
    const { version, metrics } = await restoreTable(store, handle.location, to, { signal });
    return { version, ...metrics };
  });
}

export async function clone(
  source: Handle,
  at: TimeTravel,
  path: string,
  options: CloneOptions,
): Promise<Handle> {
  checkOptions("clone", options, { ...ABORT_RULES, isShallow: FLAG, replace: FLAG, properties: TEXTS });
  const { isShallow: shallow, replace, properties } = options;
  const target = handleAt(path, source);
  await withCall(source, options, ({ store, signal }) =>
    cloneTable(store, source.location, target.location, {
      ...at,
      shallow,
      replace,
      properties,
      signal,
    }),
  );
  return target;
}

export async function convert(path: string, options: ConvertOptions): Promise<Handle> {
  check("The folder's path", path, NAME);
  checkOptions("convertToDelta", options, { ...TABLE_RULES, ...ABORT_RULES, partitionSchema: NAME });
  const handle = handleAt(PARQUET_NAME.exec(path)?.[1]?.replaceAll("``", "`") ?? path, options);
  const ddl = options.partitionSchema;
  const partitionSchema =
    ddl === undefined ? undefined : (parseDataType(`struct<${ddl}>`).type as StructType).fields;
  const { convertToDelta } = await import("../operations/convert/convert-to-delta.js");
  await withCall(handle, options, ({ store, signal }) =>
    convertToDelta(store, handle.location, { partitionSchema, signal }),
  );
  return handle;
}
