// A change that repeats a key's values, or deletes a key that is absent, leaves no trace in the table. Yet
// a late row spliced in before it must end there. So `lateRows: splice` remembers the time of every
// change: k0…, s0…, t, and `whole` for a snapshot's time, which holds for every key. No other values are kept.
import { stableHash } from "../../../core/hash.js";
import type { Dialect } from "../../../engine/dialect.js";
import type { Relation } from "../../../engine/relation.js";
import { joinLocation } from "../../../storage/location.js";
import type { SideFiles } from "../../runs/record.js";
import type { SideFilesUpdate } from "../../runs/side-files.js";
import { list } from "../staging.js";
import type { Dimension } from "./dimension.js";
import type { Batch } from "./snapshots.js";

/** Beyond this many files, they are written again as one. */
const MAX_FILES = 64;

export interface ChangeTimes {
  /** The times that earlier runs recorded. */
  readonly known: Relation | undefined;
  readonly update: SideFilesUpdate;
}

export async function stageChangeTimes(
  dimension: Dimension,
  batch: Batch,
  before: SideFiles | undefined,
): Promise<ChangeTimes> {
  const { load, events, validFrom, action } = dimension;
  const columns = list(events.k, events.s, "t", "whole");
  const layout = stableHash(
    [action.keys, action.sequenceBy ?? [], validFrom.type].map((part) => JSON.stringify(part).toLowerCase()),
  );
  const kept = before?.layout === layout ? before.files : [];
  const files = kept.map((file) => ({ ...file, location: joinLocation(load.target.location, file.path) }));
  const known =
    files.length > 0
      ? await load.staging.open({ input: { kind: "files", format: "parquet", files, options: {} } })
      : undefined;

  const newTimes = (dialect: Dialect): string => {
    if (!batch.isWhole) return `SELECT ${list(events.k, events.s)}, t, FALSE AS whole FROM events`;
    const unknown = [...events.keys, ...events.sequence].map(({ type }) => dialect.nullOf(type));
    const aliases = [...events.k, ...events.s];
    return `SELECT ${list(unknown.map((value, index) => `${value} AS ${aliases[index]}`))}, max(t) AS t, TRUE AS whole FROM events`;
  };
  const compacts = kept.length >= MAX_FILES;
  const rows = await load.staging.compute({ events: batch.events, ...(known && { known }) }, (dialect) =>
    known
      ? `${newTimes(dialect)} ${compacts ? "UNION" : "EXCEPT"} SELECT ${columns} FROM known`
      : newTimes(dialect),
  );
  return { known, update: { layout, kept: compacts ? [] : kept, rows } };
}
