// The data files and change files that row-level changes call for.
import { DeltaformError } from "../../../../core/errors.js";
import { formatNumber } from "../../../../core/text.js";
import type { AddFile } from "../../../../delta/actions.js";
import { liveRows, totalLiveRows } from "../../../../delta/files/statistics.js";
import { duckString } from "../../../../sql/duckdb-text.js";
import { splitFiles } from "../../read/split-files.js";
import { batchesOf, batchSplit, eachBatch } from "../batches.js";
import { totalRows, type WrittenFile, writeParquet } from "../files/parquet-files.js";
import type { Place } from "../load.js";
import { scanRows, unchangedColumns } from "../table-rows.js";
import type { Target } from "../target.js";
import type { Work } from "../work.js";
import type { ChangeCounts, ChangeTable, TouchedFile } from "./change-table.js";
import { isOneOf } from "./clause-rows.js";
import { type FileChanges, filesOf } from "./file-changes.js";

/** Hands over each batch's files before it writes the next, and gives the number of rows that it copied. */
export async function writeChanges(
  target: Target,
  work: Work,
  fileChanges: FileChanges,
  place: { readonly data: Place; readonly feed: Place },
): Promise<number> {
  const { changes, dropped, load } = work;
  if (!changes) return 0;
  const withFeed = needsChangeFiles(target, work, fileChanges);
  const copied = new Set(fileChanges.copied);
  const batches = touchedBatches(target, changes, (file) => withFeed || copied.has(file));
  const [firstDropped = [], ...otherDropped] = withFeed ? batchesOf(target, dropped?.files ?? []) : [];
  let rowsCopied = 0;
  await eachBatch(target, batches, async (touched, position) => {
    const isLast = position === batches.length - 1;
    const table = batches.length === 1 ? changes.table : changes.table.forFiles(touched, isLast);
    const data = await writeChangedRows(
      target,
      table,
      touched.filter((file) => copied.has(file)),
    );
    rowsCopied += data.rowsCopied;
    await place.data(data.files);
    if (!withFeed) return;
    const events = await changeEvents(target, table, touched);
    if (isLast && firstDropped.length > 0) events.push(await droppedEvents(target, firstDropped));
    if (isLast) for (const part of load?.parts ?? []) events.push(eventsOf(target, await part(), "'insert'"));
    await place.feed(await writeEvents(target, events));
  });
  await eachBatch(target, otherDropped, async (files) =>
    place.feed(await writeEvents(target, [await droppedEvents(target, files)])),
  );
  return rowsCopied;
}

/** A file that is not read again weighs only as much as its changed rows. */
function touchedBatches(
  target: Target,
  changes: ChangeCounts,
  isRead: (file: TouchedFile) => boolean,
): TouchedFile[][] {
  const weighed = changes.touched.map((touched) => {
    const { file, changedRows } = touched;
    const share = isRead(touched) ? 1 : changedRows / (liveRows(file) || changedRows);
    return { touched, path: file.path, size: file.size * share };
  });
  return splitFiles(target.table, weighed, batchSplit(target)).map((batch) =>
    batch.map(({ touched }) => touched),
  );
}

/** Writes the inserted and updated rows, and the rows that shared a file in `copied` with a changed one. */
async function writeChangedRows(
  target: Target,
  table: ChangeTable,
  copied: readonly TouchedFile[],
): Promise<{ files: WrittenFile[]; rowsCopied: number }> {
  const { rowTracking } = target;
  const newRows = await table.countNewRows();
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
function needsChangeFiles(target: Target, { rows }: Work, fileChanges: FileChanges): boolean {
  return target.changeFeed && rows.updated + fileChanges.masked.length + fileChanges.copied.length > 0;
}

async function changeEvents(
  target: Target,
  table: ChangeTable,
  touched: readonly TouchedFile[],
): Promise<string[]> {
  const isUpdate = isOneOf(table.clausesThat("update"));
  const either = (update: string, other: string): string =>
    `CASE WHEN ${isUpdate} THEN ${duckString(update)} ELSE ${duckString(other)} END`;
  const originals = await table.originals(filesOf(touched), table.select("update", "delete"));
  const before = eventsOf(target, originals, either("update_preimage", "delete"));
  if (table.clausesThat("insert", "update").length === 0) return [before];
  return [before, eventsOf(target, table.select("insert", "update"), either("update_postimage", "insert"))];
}

async function droppedEvents(target: Target, files: readonly AddFile[]): Promise<string> {
  return eventsOf(
    target,
    `SELECT ${unchangedColumns(target)} FROM (${await scanRows(target, files)})`,
    "'delete'",
  );
}

function eventsOf(target: Target, rows: string, type: string): string {
  return `SELECT ${target.columns.all.join(", ")}, ${type} AS change_type FROM (${rows})`;
}

function writeEvents(target: Target, events: readonly string[]): Promise<WrittenFile[]> {
  return writeParquet(target, {
    kind: "changes",
    rows: events.join(" UNION ALL "),
    hidden: { _change_type: "change_type" },
  });
}
