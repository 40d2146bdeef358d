// The data files and change files that row-level changes call for.
import { DeltaformError } from "../../../../core/errors.js";
import { formatNumber } from "../../../../core/text.js";
import { totalLiveRows } from "../../../../delta/files/statistics.js";
import { duckString } from "../../../../sql/duckdb-text.js";
import { totalRows, type WrittenFile, writeParquet } from "../files/parquet-files.js";
import { scanRows, unchangedColumns } from "../table-rows.js";
import type { Target } from "../target.js";
import type { Work } from "../work.js";
import type { Tally, TouchedFile } from "./change-table.js";
import { isOneOf } from "./clause-rows.js";
import { type FileChanges, filesOf } from "./file-changes.js";

/** Writes the inserted and updated rows, and the rows that shared a file in `copied` with a changed one. */
export async function writeChangedRows(
  target: Target,
  changes: Tally,
  copied: readonly TouchedFile[],
): Promise<{ files: WrittenFile[]; rowsCopied: number }> {
  const { table } = changes;
  const { rowTracking } = target;
  const newRows = changes.count(table.clausesThat("insert", "update"));
  const parts = copied.length > 0 ? [await table.survivors(filesOf(copied))] : [];
  // An updated row keeps its id, and takes the version of this commit.
  const tracking = rowTracking ? ", row_id, CAST(NULL AS BIGINT) AS row_version" : "";
  if (newRows > 0)
    parts.push(
      `SELECT ${target.columns.all.join(", ")}${tracking} FROM (${table.select("insert", "update")})`,
    );
  if (parts.length === 0) return { files: [], rowsCopied: 0 };
  const hidden = rowTracking && {
    [rowTracking.idColumn]: "row_id",
    [rowTracking.versionColumn]: "row_version",
  };
  const files = await writeParquet(target, { kind: "data", rows: parts.join(" UNION ALL "), hidden });
  const rowsCopied = totalRows(files) - newRows;
  checkCopied(target, copied, rowsCopied);
  return { files, rowsCopied };
}

/** The old files are about to be removed, so every row that the log promises must be accounted for. */
function checkCopied(target: Target, copied: readonly TouchedFile[], rowsCopied: number): void {
  const logged = totalLiveRows(filesOf(copied));
  const found = copied.reduce((sum, { changedRows }) => sum + changedRows, rowsCopied);
  if (logged === undefined || logged === found) return;
  throw new DeltaformError(
    "row-count-mismatch",
    `The log of ${target.table.location} counts ${formatNumber(logged)} rows in the files to rewrite, but they hold ${formatNumber(found)}.`,
    {
      fix: "A data file was replaced or its statistics are wrong: restore it, or recompute them with Spark.",
    },
  );
}

/**
 * Readers derive the feed from a commit that only inserts rows and removes whole files.
 * Any other commit gets change files, which must then hold every one of its changes.
 */
export async function writeChangeFeed(
  target: Target,
  work: Work,
  fates: FileChanges,
): Promise<WrittenFile[]> {
  const { changes, dropped, load, rows } = work;
  if (!target.changeFeed || !changes) return [];
  if (rows.updated === 0 && fates.masked.length + fates.copied.length === 0) return [];
  const { table } = changes;
  const columns = target.columns.all.join(", ");
  const events = (from: string, type: string): string =>
    `SELECT ${columns}, ${type} AS change_type FROM (${from})`;
  const isUpdate = isOneOf(table.clausesThat("update"));
  const either = (update: string, other: string): string =>
    `CASE WHEN ${isUpdate} THEN ${duckString(update)} ELSE ${duckString(other)} END`;

  const originals = await table.originals(filesOf(changes.touched), table.select("update", "delete"));
  const parts = [events(originals, either("update_preimage", "delete"))];
  if (table.clausesThat("insert", "update").length > 0) {
    parts.push(events(table.select("insert", "update"), either("update_postimage", "insert")));
  }
  if (dropped?.files.length) {
    parts.push(
      events(
        `SELECT ${unchangedColumns(target)} FROM (${await scanRows(target, dropped.files)})`,
        "'delete'",
      ),
    );
  }
  if (load) parts.push(events(load.rows, "'insert'"));
  return writeParquet(target, {
    kind: "changes",
    rows: parts.join(" UNION ALL "),
    hidden: { _change_type: "change_type" },
  });
}
