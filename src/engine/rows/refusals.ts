// Errors that both engines raise after they have counted the changes.
import { DeltaformError } from "../../core/errors.js";
import { formatNumber, plural } from "../../core/text.js";
import { isFeatureEnabled } from "../../delta/features.js";
import type { TableState } from "../../delta/table-state.js";
import type { RowCounts } from "../engine.js";

export interface Repeat {
  readonly count: number;
  /** "id = 1"; empty if the merge names no column of the source. */
  readonly key: string;
}

export function repeatedKey({ count, key }: Repeat): DeltaformError {
  return new DeltaformError("duplicate-key", `The source has ${formatNumber(count)} rows with ${key}.`, {
    fix: "Remove the duplicates, or add a column to the keys. In mode merge, merge.sequenceBy can say which row wins.",
  });
}

export function multipleMatches({ count, key }: Repeat): DeltaformError {
  const example = key === "" ? "" : `; the first has ${key}`;
  return new DeltaformError(
    "multiple-matches",
    `${formatNumber(count)} source rows match one row of the table${example}.`,
    {
      fix: "Remove the duplicates, or narrow the match. With merge.keys, merge.sequenceBy can say which row wins.",
    },
  );
}

export function checkAppendOnly(
  table: TableState,
  { updated, deleted }: RowCounts,
  dropsFiles: boolean = false,
): void {
  if (!isFeatureEnabled(table, "appendOnly") || (updated + deleted === 0 && !dropsFiles)) return;
  throw new DeltaformError(
    "append-only",
    `${table.location} is append-only, and this would update or delete ${plural(updated + deleted, "row")}.`,
    { fix: "Set the property delta.appendOnly to false first, if that is intended." },
  );
}
