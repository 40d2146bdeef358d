import type { RecordBatch, Table } from "apache-arrow";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { LocalRelation } from "../../engine/relation.js";
import type { Input } from "../../engine/source.js";
import { changesInput } from "../../operations/inspect/changes.js";
import {
  COUNT,
  checkOptions,
  EXPRESSION_RULES,
  invalidArgument,
  NAMES,
  OBJECT,
  oneOf,
  type Rules,
  SIZE,
  TEXT,
  TIME,
  toTime,
} from "../arguments.js";
import { type Call, failureOf, openCall, withCall } from "../call.js";
import type { Handle } from "../handle.js";
import type { BatchOptions, ReadOptions, RowOptions } from "../options.js";

const READ_RULES: Rules<ReadOptions> = {
  ...EXPRESSION_RULES,
  columns: NAMES,
  where: TEXT,
  limit: COUNT,
  version: COUNT,
  timestamp: TIME,
  changes: OBJECT,
};

export async function* readBatches(
  handle: Handle,
  options: BatchOptions,
  owner: string,
): AsyncGenerator<RecordBatch, void, undefined> {
  checkOptions(owner, options, { ...READ_RULES, batchSize: SIZE });
  const call = openCall(handle, options);
  // Otherwise an abort would free nothing until the next batch was asked for. `finally` reports a failure.
  const closeNow = (): void => void call.close().catch(() => undefined);
  call.signal?.addEventListener("abort", closeNow);
  try {
    const { columns, limit, batchSize } = options;
    for await (const batch of (await openRows(call, handle, options)).arrowBatches(
      { columns, limit },
      batchSize,
    )) {
      yield batch;
      call.signal?.throwIfAborted();
    }
  } catch (error) {
    throw failureOf(error, call.signal);
  } finally {
    call.signal?.removeEventListener("abort", closeNow);
    await call.close();
  }
}

export async function readTable(handle: Handle, options: BatchOptions): Promise<Table> {
  const batches: RecordBatch[] = [];
  for await (const batch of readBatches(handle, options, "toArrow")) batches.push(batch);
  const { Table } = await import("apache-arrow");
  return new Table(batches);
}

export async function readRows(handle: Handle, options: RowOptions): Promise<object[]> {
  checkOptions("toRows", options, { ...READ_RULES, timestamps: oneOf("string", "Date") });
  const { timestamps = "string", ...reading } = options;
  const { rowsOf } = await import("./row-objects.js");
  const rows: object[][] = [];
  for await (const batch of readBatches(handle, reading, "toRows")) rows.push(rowsOf(batch, timestamps));
  return rows.flat();
}

export async function countRows(
  handle: Handle,
  options: Omit<ReadOptions, "columns" | "limit">,
): Promise<number> {
  const { columns: _columns, limit: _limit, ...rules } = READ_RULES;
  checkOptions("count", options, rules);
  return withCall(handle, options, async (call) => (await openRows(call, handle, options)).count());
}

async function openRows(call: Call, handle: Handle, options: ReadOptions): Promise<LocalRelation> {
  if (options.columns?.length === 0)
    throw invalidArgument("columns names no column.", "Leave it out to read them all.");
  const input = await inputOf(handle, options);
  return (await call.engine()).open({ input, where: options.where });
}

async function inputOf(
  { store, location }: Handle,
  { version, timestamp, changes }: ReadOptions,
): Promise<Input> {
  if (!changes)
    return {
      kind: "table",
      table: await loadSnapshot(store, location, { version, timestamp: toTime(timestamp) }),
    };
  checkOptions("changes", changes, {
    fromVersion: COUNT,
    fromTimestamp: TIME,
    toVersion: COUNT,
    toTimestamp: TIME,
  });
  const [fromTimestamp, toTimestamp] = [changes.fromTimestamp, changes.toTimestamp].map(toTime);
  const starts = [changes.fromVersion, fromTimestamp];
  const ends = [changes.toVersion, toTimestamp];
  if ((version ?? timestamp) !== undefined || [starts, ends].some((pair) => !pair.includes(undefined))) {
    throw invalidArgument("The changes can have one start and one end, and no other version or timestamp.");
  }
  return changesInput(store, location, { ...changes, fromTimestamp, toTimestamp });
}
