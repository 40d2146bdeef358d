// The new files of an optimize, each statement's handed over before the next is written.
import { totalSize } from "../../../core/bytes.js";
import { DeltaformError } from "../../../core/errors.js";
import { formatNumber } from "../../../core/text.js";
import type { AddFile } from "../../../delta/actions.js";
import { totalLiveRows } from "../../../delta/files/statistics.js";
import type { FileGroup, OptimizeOperation } from "../../optimize-operation.js";
import { orIfOutOfMemory } from "../session.js";
import { totalRows, type WrittenFile, writeParquet } from "../write/files/parquet-files.js";
import { Partitioning } from "../write/files/partitions.js";
import type { Place } from "../write/load.js";
import { inSlice, type Slice, selectSliced, slicesOfTable } from "../write/long-rows.js";
import { scanRows, unchangedColumns } from "../write/table-rows.js";
import { Target } from "../write/target.js";
import { alongCurve, inKeyOrder, type Ordered, orderKeys, sorted, sortLongRows } from "./row-order.js";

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
  const files = [...round.values()].flatMap((group) => group.files);
  return withRows(output, files, async (rows, scratch) => {
    const written = await (keys.length === 0
      ? writeRows(output, rows)
      : writeInOrder(output, scratch, inKeyOrder(rows, keys), 1));
    return written.map((file) => ({
      ...file,
      layout: round.get(partitioning.identify(file.partitionValues))?.layout,
    }));
  });
}

function writeSorted(output: Target, group: FileGroup, keys: readonly string[]): Promise<WrittenFile[]> {
  return withRows(output, group.files, async (rows, scratch) => {
    const files = await writeInOrder(
      output,
      scratch,
      await alongCurve(scratch, rows, keys),
      group.outputFiles,
    );
    return files.map((file) => ({ ...file, layout: group.layout }));
  });
}

/** Writes the rows in order, cut into at most `wanted` runs of equal length. */
function writeInOrder(
  output: Target,
  scratch: Target,
  rows: Ordered,
  wanted: number,
): Promise<WrittenFile[]> {
  const writeRuns = async (table: string, slices?: readonly Slice[]): Promise<WrittenFile[]> => {
    const files: WrittenFile[] = [];
    for (const run of await runsOf(scratch, table, wanted)) {
      const own = slices?.filter(([first, last]) => first <= run[1] && last >= run[0]);
      files.push(...(await writeRows(output, selectSliced(table, own, inSlice("rowid", run)))));
    }
    return files;
  };
  return orIfOutOfMemory(
    async () =>
      wanted === 1
        ? writeRows(output, sorted(rows))
        : writeRuns(await scratch.createTable("sorted", `AS ${sorted(rows)}`)),
    async () => {
      const table = await sortLongRows(scratch, rows);
      return writeRuns(table, await slicesOfTable(scratch.session, table));
    },
  );
}

async function runsOf({ session }: Target, table: string, wanted: number): Promise<Slice[]> {
  const [extent] = await session.all(`SELECT coalesce(max(rowid) + 1, 0) AS n FROM ${table}`);
  const count = Number(extent?.n);
  const runs = Math.min(count, wanted);
  const start = (run: number): number => Math.round((count / runs) * run);
  return Array.from({ length: runs }, (_, run) => [start(run), start(run + 1) - 1]);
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
