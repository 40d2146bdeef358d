// The new files of an optimize, each statement's handed over before the next is written.
import { totalSize } from "../../../core/bytes.js";
import { DeltaformError } from "../../../core/errors.js";
import { formatNumber } from "../../../core/text.js";
import type { AddFile } from "../../../delta/actions.js";
import { totalLiveRows } from "../../../delta/files/statistics.js";
import type { FileGroup, OptimizeOperation } from "../../optimize-operation.js";
import { totalRows, type WrittenFile, writeParquet } from "../write/files/parquet-files.js";
import { Partitioning } from "../write/files/partitions.js";
import type { Place } from "../write/load.js";
import { scanRows, unchangedColumns } from "../write/table-rows.js";
import { Target } from "../write/target.js";
import { orderKeys, sortedRows } from "./row-order.js";

/** The groups decide where a file ends, so the writer must not. */
const UNLIMITED_FILE_SIZE = 2 ** 50;
/** So few rows make one row group, inside which no reader skips. */
const ROWS_OF_ONE_GROUP = 100_000;
/** Each holds a file open, and its row group in memory. */
const PARTITIONS_AT_ONCE = 64;

export async function writeGroups(
  target: Target,
  operation: OptimizeOperation,
  place: Place,
): Promise<WrittenFile[]> {
  const output = new Target(target.session, target.table, {
    ...target.settings,
    targetFileSize: UNLIMITED_FILE_SIZE,
  });
  target.defer(() => output.close());
  const keys = orderKeys(target, operation.orderBy);
  const needsCurve = ({ files, outputFiles }: FileGroup): boolean =>
    keys.length > 0 && (outputFiles > 1 || (totalLiveRows(files) ?? Infinity) > ROWS_OF_ONE_GROUP);

  const written: WrittenFile[][] = [];
  const handOver = (files: WrittenFile[]): Promise<void> => {
    written.push(files);
    return place(files);
  };
  for (const group of operation.groups.filter(needsCurve))
    await handOver(await writeSorted(output, group, keys));
  const whole = operation.groups.filter((group) => !needsCurve(group));
  for (const round of inRounds(target, whole)) await handOver(await writeWhole(output, round, keys));
  return written.flat();
}

/** Groups that one statement can write, by partition: a statement makes one file for each. */
function inRounds(target: Target, groups: readonly FileGroup[]): Map<string, FileGroup>[] {
  const partitioning = new Partitioning(target);
  let bytes = 0;
  const rounds: Map<string, FileGroup>[] = [];
  for (const group of groups) {
    const partition = partitioning.identify(group.files[0]?.partitionValues ?? {});
    const last = rounds.at(-1);
    const size = totalSize(group.files);
    const fits = bytes + size <= target.session.scratch.batchBytes;
    if (last && fits && last.size < PARTITIONS_AT_ONCE && !last.has(partition)) {
      last.set(partition, group);
      bytes += size;
    } else {
      rounds.push(new Map([[partition, group]]));
      bytes = size;
    }
  }
  return rounds;
}

function writeWhole(
  output: Target,
  round: ReadonlyMap<string, FileGroup>,
  keys: readonly string[],
): Promise<WrittenFile[]> {
  const partitioning = new Partitioning(output);
  const order = keys.length === 0 ? "" : `ORDER BY ${keys.map((key) => `${key} NULLS FIRST`).join(", ")}`;
  const files = [...round.values()].flatMap((group) => group.files);
  return withRows(output, files, async (rows) =>
    (await writeRows(output, `SELECT * FROM (${rows}) ${order}`)).map((file) => ({
      ...file,
      layout: round.get(partitioning.identify(file.partitionValues))?.layout,
    })),
  );
}

function writeSorted(output: Target, group: FileGroup, keys: readonly string[]): Promise<WrittenFile[]> {
  return withRows(output, group.files, async (rows, scratch) => {
    const sorted = await sortedRows(scratch, rows, keys);
    const files: WrittenFile[] = [];
    for (const slice of await slicesOf(scratch, sorted, group.outputFiles))
      files.push(...(await writeRows(output, slice)));
    return files.map((file) => ({ ...file, layout: group.layout }));
  });
}

/** Cuts the rows into at most `wanted` runs of equal length. */
async function slicesOf(scratch: Target, sorted: string, wanted: number): Promise<string[]> {
  if (wanted === 1) return [sorted];
  const table = await scratch.createTable("sorted", `AS ${sorted}`);
  const [extent] = await scratch.session.all(`SELECT coalesce(max(rowid) + 1, 0) AS n FROM ${table}`);
  const count = Number(extent?.n);
  const slices = Math.min(count, wanted);
  const start = (slice: number): number => Math.round((count / slices) * slice);
  return Array.from(
    { length: slices },
    (_, slice) => `SELECT * FROM ${table} WHERE rowid >= ${start(slice)} AND rowid < ${start(slice + 1)}`,
  );
}

/** Gives `write` a SELECT of the files' live rows, and scratch space that is freed as soon as it is done. */
async function withRows(
  { session, table, rowTracking }: Target,
  files: readonly AddFile[],
  write: (rows: string, scratch: Target) => Promise<WrittenFile[]>,
): Promise<WrittenFile[]> {
  const scratch = new Target(session, table);
  try {
    const scan = await scanRows(scratch, files, { withRowIds: rowTracking !== undefined });
    const tracked = rowTracking ? ", row_id, row_version" : "";
    const written = await write(`SELECT ${unchangedColumns(scratch)}${tracked} FROM (${scan})`, scratch);
    checkRowCount(table.location, totalLiveRows(files), totalRows(written));
    return written;
  } finally {
    await scratch.close();
  }
}

function writeRows(output: Target, rows: string): Promise<WrittenFile[]> {
  const { rowTracking } = output;
  const hidden = rowTracking && {
    [rowTracking.idColumn]: "row_id",
    [rowTracking.versionColumn]: "row_version",
  };
  return writeParquet(output, { kind: "data", rows, hidden });
}

function checkRowCount(location: string, logged: number | undefined, written: number): void {
  if (logged === undefined || logged === written) return;
  throw new DeltaformError(
    "row-count-mismatch",
    `The log of ${location} counts ${formatNumber(logged)} rows in the files to optimize, but they hold ${formatNumber(written)}.`,
    { fix: "Find out whether a data file was replaced or damaged. Nothing has been changed." },
  );
}
