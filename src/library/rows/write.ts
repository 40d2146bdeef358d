import { assertFolderIsFree } from "../../apply/definition/commit-definition.js";
import { DeltaformError } from "../../core/errors.js";
import { totalLiveRows } from "../../delta/files/statistics.js";
import { findSnapshot, loadSnapshot } from "../../delta/snapshot.js";
import { projectState, type Snapshot } from "../../delta/table-state.js";
import { type StructType, sameName } from "../../delta/types.js";
import type { WriteAction } from "../../operations/job-action.js";
import {
  COLUMN_RULES,
  COMMIT_RULES,
  checkOptions,
  FLAG,
  invalidArgument,
  NAMES,
  oneOf,
  type Rules,
  TABLE_RULES,
  TEXT,
  TEXTS,
} from "../arguments.js";
import { type Call, withCall } from "../call.js";
import { manifestFor, propertyKeys } from "../definition/manifest.js";
import { newDefinition } from "../definition/new-table.js";
import { type Handle, handleAt } from "../handle.js";
import type { DataOr, WriteOptions, WriteTableOptions } from "../options.js";
import type { WriteMetrics } from "../results.js";
import { changeRows, type RowChange } from "./change-rows.js";
import { schemaOf, sourceOf } from "./table-data.js";

const NO_COLUMNS: StructType = { kind: "struct", fields: [] };

const WRITE_RULES: Rules<WriteOptions> = {
  ...COMMIT_RULES,
  ...COLUMN_RULES,
  mode: oneOf("append", "overwrite", "error", "ignore"),
  mergeSchema: FLAG,
  overwriteSchema: FLAG,
  replaceWhere: TEXT,
  partitionOverwrite: oneOf("dynamic"),
  byPosition: FLAG,
};

export async function writeRows(handle: Handle, data: DataOr, options: WriteOptions): Promise<WriteMetrics> {
  checkOptions("write", options, WRITE_RULES);
  const action = actionOf(options);
  return withCall(handle, options, async (call) => {
    const snapshot = await loadSnapshot(handle.store, handle.location);
    return changeRows(call, handle, snapshot, options, () => loadInto(call, handle, snapshot, data, action));
  });
}

/** Where there is no table, one commit creates it with the data's columns and rows. */
export async function writeTable(
  path: string,
  data: DataOr,
  options: WriteTableOptions,
): Promise<WriteMetrics> {
  checkOptions("write", options, { ...WRITE_RULES, ...TABLE_RULES, partitionBy: NAMES, properties: TEXTS });
  const [handle, action] = [handleAt(path, options), actionOf(options)];
  return withCall(handle, options, async (call) => {
    const snapshot = await findSnapshot(handle.store, handle.location);
    if (snapshot && options.partitionBy) assertPartitionedBy(snapshot, options.partitionBy);
    return changeRows(call, handle, snapshot, options, () =>
      snapshot
        ? loadInto(call, handle, snapshot, data, action)
        : loadNew(call, handle, data, action, options),
    );
  });
}

function actionOf(options: WriteOptions): WriteAction {
  const {
    mode = "append",
    extraColumns = "error",
    missingColumns = "fill",
    replaceWhere,
    partitionOverwrite,
  } = options;
  const { mergeSchema = false, overwriteSchema = false, byPosition = false } = options;
  const ways = Object.entries({ overwriteSchema, replaceWhere, partitionOverwrite })
    .filter(([, value]) => value !== undefined && value !== false)
    .map(([name]) => name);
  if (ways.length > 0 && mode !== "overwrite") throw invalidArgument(`${ways[0]} needs mode: "overwrite".`);
  const rivals = overwriteSchema && mergeSchema ? [...ways, "mergeSchema"] : ways;
  if (rivals.length > 1)
    throw invalidArgument(`${rivals[0]} does not go with ${rivals[1]}.`, "Keep one of the two.");
  if (byPosition && (mergeSchema || overwriteSchema))
    throw invalidArgument("byPosition cannot change the table's schema.");
  return {
    mode,
    extraColumns,
    missingColumns,
    mergeSchema,
    overwriteSchema,
    replaceWhere,
    partitionOverwrite,
    byPosition,
  };
}

async function loadInto(
  call: Call,
  handle: Handle,
  target: Snapshot,
  data: DataOr,
  action: WriteAction,
): Promise<RowChange | undefined> {
  const needsEmptyTable = action.mode === "error" || action.mode === "ignore";
  if (needsEmptyTable && (await hasRows(call, target))) {
    if (action.mode === "ignore") return undefined;
    throw new DeltaformError("table-not-empty", `${target.location} already has rows.`, {
      fix: 'Set mode to "append", "overwrite" or "ignore".',
    });
  }
  const declared = action.overwriteSchema || action.byPosition ? NO_COLUMNS : target.schema;
  // Committed as an overwrite of no rows, so that a concurrent append is a conflict.
  const effective: WriteAction = needsEmptyTable ? { ...action, mode: "overwrite" } : action;
  return { action: effective, target, source: await sourceOf(handle, data, declared, call.signal) };
}

async function loadNew(
  call: Call,
  handle: Handle,
  data: DataOr,
  action: WriteAction,
  options: WriteTableOptions,
): Promise<RowChange> {
  const manifest = manifestFor(handle, {
    ...propertyKeys(options.properties),
    partitionBy: options.partitionBy,
  });
  await assertFolderIsFree(handle.store, manifest);
  const source = await sourceOf(handle, data, NO_COLUMNS, call.signal);
  const definition = await newDefinition(manifest, await schemaOf(call, source));
  const target = projectState(handle.location, definition, undefined);
  return { action: { ...action, overwriteSchema: false, mergeSchema: false }, target, source };
}

async function hasRows(call: Call, table: Snapshot): Promise<boolean> {
  const known = totalLiveRows(await table.files());
  return (
    (known ?? (await (await (await call.engine()).open({ input: { kind: "table", table } })).count())) > 0
  );
}

function assertPartitionedBy({ location, metadata }: Snapshot, wanted: readonly string[]): void {
  const own = metadata.partitionColumns;
  if (own.length === wanted.length && own.every((name, index) => sameName(name, wanted[index] ?? ""))) return;
  throw new DeltaformError(
    "invalid-partitioning",
    `${location} is partitioned by [${own.join(", ")}], not by [${wanted.join(", ")}].`,
    {
      fix: "Leave partitionBy out, or replace the table.",
    },
  );
}
