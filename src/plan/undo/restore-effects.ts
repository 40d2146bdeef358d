// What a restore does, as a plan shows it. Mode `restore` and `rollback` share this.

import { DeltaformError } from "../../core/errors.js";
import { listSome, plural } from "../../core/text.js";
import type { AddFile } from "../../delta/actions.js";
import { totalLiveRows } from "../../delta/files/statistics.js";
import { tableProperties } from "../../delta/properties.js";
import { containsType } from "../../delta/schema-walk.js";
import { type TableState, withFiles } from "../../delta/table-state.js";
import { formatType } from "../../delta/types.js";
import type { Change } from "../../diff/change.js";
import { describeChanges } from "../../diff/describe-changes.js";
import type { RowCounts } from "../../engine/engine.js";
import type { Source } from "../../engine/source.js";
import type { PreparedRestore } from "../../operations/restore/prepare-restore.js";
import { counterpart } from "../../operations/restore/replace-definition.js";
import { duckName } from "../../sql/duckdb-text.js";
import type { PlanContext } from "../context.js";
import type { Hazard, RaiseHazard } from "../hazards.js";

export interface RestoreEffects {
  readonly changes: readonly Change[];
  /** A row that gets its old values back is one deletion and one insertion. Null when it cannot be known. */
  readonly rows: RowCounts | null;
  readonly hazards: readonly Hazard[];
  readonly blocked?: true;
}

export async function restoreEffects(
  context: PlanContext,
  restore: PreparedRestore,
  raise: RaiseHazard,
): Promise<RestoreEffects> {
  const changes = describeChanges(restore.current, restore.definition);
  const rows = await restoredRows(context, restore);
  const hazards = [...rowHazards(restore, rows, raise), ...definitionHazards(restore, changes, raise)];
  return { changes, rows, hazards, ...(hazards.some(({ allowed }) => !allowed) && { blocked: true }) };
}

/** The live rows of some of a table's files: by the log where it says, and otherwise by reading them. */
export async function countRows(
  context: PlanContext,
  table: TableState,
  files: readonly AddFile[],
): Promise<number | undefined> {
  return totalLiveRows(files) ?? count(context, partOf(table, files));
}

async function restoredRows(context: PlanContext, restore: PreparedRestore): Promise<RowCounts | null> {
  const { current, earlier, added, removed } = restore;
  const coming = await countRows(context, earlier, added);
  const going = await countRows(context, current, removed);
  if (coming === undefined || going === undefined) return null;
  const query = coming > 0 && going > 0 ? sharedRows(restore) : undefined;
  const shared = query ? await count(context, query) : 0;
  return shared === undefined ? null : { inserted: coming - shared, updated: 0, deleted: going - shared };
}

/** The rows that merely move to another file. Undefined where a column's values cannot be compared. */
function sharedRows({ current, earlier, added, removed }: PreparedRestore): Source | undefined {
  const pairs = earlier.schema.fields.flatMap((old) => {
    const now = counterpart(old, earlier, current);
    return now && old.type.kind !== "void" ? [{ old, now }] : [];
  });
  const isComparable = pairs.every(
    ({ old, now }) =>
      formatType(old.type) === formatType(now.type) &&
      !containsType(old.type, ({ kind }) => kind === "variant"),
  );
  if (pairs.length === 0 || !isComparable) return undefined;
  const select = (side: "old" | "now"): string =>
    `SELECT ${pairs.map((pair, index) => `${duckName(pair[side].name)} AS c${index}`).join(", ")} FROM ${side}_rows`;
  const inputs = { old_rows: partOf(earlier, added), now_rows: partOf(current, removed) };
  return { input: { kind: "sql", sql: `${select("old")} INTERSECT ALL ${select("now")}`, inputs } };
}

function partOf(table: TableState, files: readonly AddFile[]): Source {
  return { input: { kind: "table", table: withFiles(table, files) } };
}

async function count(context: PlanContext, source: Source): Promise<number | undefined> {
  // The comparison is of chosen files, in DuckDB's SQL, and a table on Spark may be far too large for this machine.
  if (!context.preview || context.engineName() === "spark") return undefined;
  try {
    const relation = await (await context.engine()).open(source);
    return await relation.count().finally(() => relation.close());
  } catch (error) {
    // A lost or damaged file may be the very reason for going back.
    if (
      error instanceof DeltaformError &&
      ["missing-data-file", "damaged-file", "damaged-deletion-vector"].includes(error.code)
    )
      return undefined;
    throw error;
  }
}

function rowHazards({ removed }: PreparedRestore, rows: RowCounts | null, raise: RaiseHazard): Hazard[] {
  if (removed.length === 0) return [];
  const streams = raise(
    "breaks-streaming",
    "A stream that reads only new rows stops at a commit that removes files.",
  );
  if (rows?.deleted === 0) return [streams];
  const deleted = rows ? plural(rows.deleted, "row") : "the rows";
  return [raise("deletes-rows", `Deletes ${deleted} written since that version.`), streams];
}

function definitionHazards(
  { current, definition }: PreparedRestore,
  changes: readonly Change[],
  raise: RaiseHazard,
): Hazard[] {
  const dropped = changes.flatMap((change) => (change.kind === "dropColumn" ? change.column : []));
  const features = changes.flatMap((change) => (change.kind === "addFeature" ? change.name : []));
  const [now, then] = [tableProperties(current.metadata), tableProperties(definition.metadata)];
  const keepsLess =
    then.deletedFileRetention < now.deletedFileRetention || then.logRetention < now.logRetention;
  return [
    dropped.length > 0 &&
      raise("drops-column", `Drops ${listSome(dropped)}, which that version did not have.`),
    features.length > 0 &&
      raise("upgrades-protocol", `Brings back ${listSome(features)}, which shuts out engines that lack it.`),
    keepsLess &&
      raise("shortens-retention", "That version kept less history, so the next vacuum may delete more."),
  ].filter((hazard) => hazard !== false);
}
