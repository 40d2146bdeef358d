// New rows that stream from a source into Parquet files, checked on the way.
import { DeltaformError } from "../../../core/errors.js";
import { formatNumber } from "../../../core/text.js";
import type { PartitionValues } from "../../../delta/actions.js";
import { fillValue, type Values } from "../../rows/new-values.js";
import { checkedValue, type RowCheck, tableChecks } from "../../rows/row-checks.js";
import { collectBatches, eachBatch } from "./batches.js";
import { completeRows } from "./complete-rows.js";
import { storedIndexes, totalRows, type WrittenFile, writeParquet } from "./files/parquet-files.js";
import { Partitioning } from "./files/partitions.js";
import { rowBytes, selectSliced, slicesOfTable } from "./long-rows.js";
import type { RowPart } from "./source-rows.js";
import type { Target } from "./target.js";

/** Moves finished files out of scratch space. */
export type Place = (files: readonly WrittenFile[]) => Promise<void>;

export interface Load {
  /** The rows, under `target.columns`' names. */
  readonly parts: readonly RowPart[];
  readonly count: number;
  /** Each partition that gets a row, at least once. */
  readonly partitions: readonly PartitionValues[];
  /** The positions of the columns that the table fills in. */
  readonly filled: readonly number[];
  /** Writes the rows, and hands over each part's files before it writes the next. */
  write(place: Place): Promise<void>;
}

export interface LoadRequest {
  /** The columns that `values` use. */
  readonly from: readonly RowPart[];
  readonly values: Values;
  readonly checks?: readonly RowCheck[];
  /** Hidden columns of the files, each taken from a column of `from`. */
  readonly hidden?: Readonly<Record<string, string>>;
  /** Checks the rows by writing their files, so that the source is read once, if it is one part and there is room. */
  readonly writeNow?: boolean;
  /** Keeps the rows, for a commit that writes them twice and must give them the same values both times. */
  readonly keep?: boolean;
  /** The commit relies on `partitions`, so the rows must turn out to lie in just those. */
  readonly fixesPartitions?: boolean;
}

/** Rows of one partition. */
type Group = Pick<WrittenFile, "rows" | "partitionValues">;

interface CheckedPart {
  readonly rows: RowPart;
  readonly groups: readonly Group[];
  ready?: WrittenFile[];
}

export async function prepareLoad(target: Target, request: LoadRequest): Promise<Load> {
  const write = async (rows: RowPart): Promise<WrittenFile[]> =>
    writeParquet(target, { kind: "data", rows: await rows(), hidden: request.hidden });
  const parts = await checkParts(target, request, write);
  const groups = parts.flatMap((part) => part.groups);
  return {
    parts: parts.map(({ rows }) => rows),
    count: totalRows(groups),
    partitions: groups.map(({ partitionValues }) => partitionValues),
    filled: target.fields.flatMap((_, index) => (request.values.has(index) ? [] : [index])),
    write: (place) =>
      eachBatch(target, parts, async (part) => {
        const files = part.ready ?? (await write(part.rows));
        part.ready = undefined;
        assertSameCount(part.groups, files);
        if (request.fixesPartitions) assertSamePartitions(target, part.groups, files);
        await place(files);
      }),
  };
}

/** Each part numbers its identity values on from the rows of the parts before it. */
async function checkParts(
  target: Target,
  request: LoadRequest,
  write: (rows: RowPart) => Promise<WrittenFile[]>,
): Promise<CheckedPart[]> {
  let selects = request.from.map(
    (open) => async (rowsBefore: number) => checkedRows(target, request, await open(), rowsBefore),
  );
  if (request.keep) {
    const kept = await collectBatches(
      target,
      "loaded",
      selects,
      async (select, rowsBefore) =>
        `SELECT *, ${rowBytes(target.columns)} FROM (${await select(rowsBefore)})`,
    );
    const rows = selectSliced(kept, await slicesOfTable(target.session, kept), "true");
    selects = [async () => rows];
  }
  const [only] = selects;
  if (only && selects.length === 1 && request.writeNow && target.session.scratch.canKeep()) {
    const rows = whileOpen(target, () => only(0));
    const ready = await write(rows);
    return [{ rows, groups: ready, ready }];
  }
  const parts: CheckedPart[] = [];
  let count = 0;
  await eachBatch(target, selects, async (select) => {
    const rowsBefore = count;
    const rows = whileOpen(target, () => select(rowsBefore));
    const groups = await checkWithoutWriting(target, await rows());
    count += totalRows(groups);
    parts.push({ rows, groups });
  });
  return parts;
}

/** Opens the part again only once the target has freed it. */
function whileOpen(target: Target, open: RowPart): RowPart {
  let select: string | undefined;
  return async () => {
    if (select !== undefined) return select;
    select = await open();
    target.defer(async () => {
      select = undefined;
    });
    return select;
  };
}

function assertSameCount(checked: readonly Group[], written: readonly Group[]): void {
  const [before, now] = [totalRows(checked), totalRows(written)];
  if (before === now) return;
  throw sourceChanged(
    `The source had ${formatNumber(before)} rows when it was checked, and has ${formatNumber(now)} now.`,
  );
}

function assertSamePartitions(target: Target, checked: readonly Group[], written: readonly Group[]): void {
  const partitioning = new Partitioning(target);
  const partitionsOf = (groups: readonly Group[]): Set<string> =>
    new Set(groups.map(({ partitionValues }) => partitioning.identify(partitionValues)));
  const [before, now] = [partitionsOf(checked), partitionsOf(written)];
  if (before.size === now.size && [...now].every((partition) => before.has(partition))) return;
  throw sourceChanged("The source's rows lie in other partitions than when it was checked.");
}

function sourceChanged(message: string): DeltaformError {
  return new DeltaformError("source-changed", message, {
    fix: "If something is writing to the source, run again once it has finished. If source.where or source.derive uses rand() or uuid(), move that into source.sql, which is computed once.",
  });
}

function checkedRows(
  target: Target,
  { values, checks = [], hidden = {} }: LoadRequest,
  from: string,
  rowsBefore: number,
): string {
  const { columns } = target;
  const selected = [
    ...target.fields.map(
      (field, index) => `${values.get(index) ?? fillValue(target, field)} AS ${columns.at(index)}`,
    ),
    ...Object.values(hidden),
  ];
  const rows = completeRows(
    target,
    `SELECT ${selected.join(", ")} FROM (${from})`,
    (index) => !values.has(index),
    rowsBefore,
  );
  // The checks are part of the value of a column that every file holds, so that the optimiser cannot drop them.
  const checkedColumn = columns.at(storedIndexes(target)[0] ?? 0);
  const all = [...tableChecks(target, (index) => values.has(index)), ...checks];
  return `SELECT * REPLACE (${checkedValue(all, checkedColumn)} AS ${checkedColumn}) FROM (${rows})`;
}

/** Computes every value and keeps none, which meets the errors that writing would. */
async function checkWithoutWriting(target: Target, rows: string): Promise<Group[]> {
  const partitioning = new Partitioning(target);
  const keys = `CAST([${partitioning.keys.map((key) => `CAST(${key} AS VARCHAR)`).join(", ")}] AS VARCHAR[])`;
  const sql = `SELECT ${keys} AS keys, count(*) AS n, bit_xor(hash(${target.columns.all.join(", ")})) FROM (${rows})
    ${partitioning.keys.length === 0 ? "" : `GROUP BY ${partitioning.keys.join(", ")}`}`;
  const groups = await target.session.withinMemory(() => target.session.all(sql));
  return groups
    .map(({ keys, n }) => ({
      rows: Number(n),
      partitionValues: partitioning.valuesOf(keys as (string | null)[]),
    }))
    .filter(({ rows }) => rows > 0);
}
