// Row tracking: the base row ids of new files, and the table's high water mark.
import { DeltaformError } from "../../core/errors.js";
import type { Action, AddFile } from "../actions.js";
import { supportsFeature } from "../features.js";
import { physicalRows } from "../files/statistics.js";
import { FileReplay } from "../log/replay.js";
import { tableProperties } from "../properties.js";
import type { Snapshot, TableDefinition } from "../table-state.js";

export const ROW_TRACKING_DOMAIN: string = "delta.rowTracking";

export function assignsRowIds({ protocol, metadata }: TableDefinition): boolean {
  return (
    supportsFeature(protocol, "rowTracking") && !tableProperties(metadata).isOn("delta.rowTrackingSuspended")
  );
}

/** Gives row ids and a commit version to the added files that have none, and moves the watermark past them. */
export function assignRowIds(actions: readonly Action[], base: Snapshot | undefined): readonly Action[] {
  const before = highWaterMark(base);
  let highest = before;
  for (const action of actions) {
    if ("add" in action && action.add.baseRowId !== undefined) {
      highest = Math.max(highest, action.add.baseRowId + (physicalRows(action.add) ?? 0) - 1);
    }
  }
  const assigned = actions.map((action) => {
    if (!("add" in action)) return action;
    const { baseRowId = highest + 1, defaultRowCommitVersion = (base?.version ?? -1) + 1 } = action.add;
    if (action.add.baseRowId === undefined) highest += rowCount(action.add);
    return { add: { ...action.add, baseRowId, defaultRowCommitVersion } };
  });
  if (highest === before) return assigned;
  const configuration = JSON.stringify({ rowIdHighWaterMark: highest });
  return [{ domainMetadata: { domain: ROW_TRACKING_DOMAIN, configuration, removed: false } }, ...assigned];
}

/** Row tracking needs an id for every row, so the commit that enables it re-adds each file that has none. */
export async function backfillActions(snapshot: Snapshot, actions: readonly Action[]): Promise<Action[]> {
  const changes = new FileReplay(snapshot.location);
  for (const action of actions) changes.apply(action);
  const lacking = (await snapshot.files()).filter((file) => file.baseRowId === undefined);
  return changes.untouched(lacking).map((file) => ({ add: { ...file, dataChange: false } }));
}

function highWaterMark(base: Snapshot | undefined): number {
  const domain = base?.domains.get(ROW_TRACKING_DOMAIN);
  const mark = domain ? parseHighWaterMark(domain.configuration) : -1;
  if (mark !== undefined) return mark;
  throw new DeltaformError("invalid-log", `The row id watermark of ${base?.location} cannot be read.`, {
    fix: "Repair the table with the engine that wrote it.",
  });
}

function rowCount(file: AddFile): number {
  const count = physicalRows(file);
  if (count !== undefined) return count;
  throw new DeltaformError(
    "missing-row-count",
    `Row tracking needs the row count of ${file.path}, which has no statistics.`,
    {
      fix: "Rewrite the table's files first, for example by optimizing it.",
    },
  );
}

function parseHighWaterMark(configuration: string): number | undefined {
  try {
    const value: unknown = JSON.parse(configuration).rowIdHighWaterMark;
    return Number.isSafeInteger(value) ? (value as number) : undefined;
  } catch {
    return undefined;
  }
}
