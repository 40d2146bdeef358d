// New rows that stream from a source into Parquet files, checked on the way.
import { DeltaformError } from "../../../core/errors.js";
import { formatNumber } from "../../../core/text.js";
import type { PartitionValues } from "../../../delta/actions.js";
import { storedIndexes, totalRows, type WrittenFile, writeParquet } from "./files/parquet-files.js";
import { Partitioning } from "./files/partitions.js";
import { completeRows, fillValue, type Values } from "./rows/new-rows.js";
import { checkedValue, type RowCheck, tableChecks } from "./rows/row-checks.js";
import type { Target } from "./target.js";

export interface Load {
  /** A SELECT of the rows, under `target.columns`' names. */
  readonly rows: string;
  readonly count: number;
  /** Each partition that gets a row, at least once. */
  readonly partitions: readonly PartitionValues[];
  /** The positions of the columns that the table fills in. */
  readonly filled: readonly number[];
  /** The rows as files that the caller may move away. */
  takeFiles(): Promise<WrittenFile[]>;
}

export interface LoadRequest {
  /** A SELECT of the columns that `values` use. */
  readonly from: string;
  readonly values: Values;
  readonly checks?: readonly RowCheck[];
  /** Hidden columns of the files, each taken from a column of `from`. */
  readonly hidden?: Readonly<Record<string, string>>;
  /** Checks the rows by writing their files, so that the source is read once. */
  readonly writeNow?: boolean;
  /** Keeps the rows, for a commit that writes them twice and must give them the same values both times. */
  readonly keep?: boolean;
}

export async function prepareLoad(target: Target, request: LoadRequest): Promise<Load> {
  const checked = checkedRows(target, request);
  const rows = request.keep
    ? `SELECT * FROM ${await target.createTable("loaded", `AS ${checked}`)}`
    : checked;
  const write = (): Promise<WrittenFile[]> =>
    writeParquet(target, { kind: "data", rows, hidden: request.hidden });
  let ready = request.writeNow ? await write() : undefined;
  const groups = ready ?? (await rehearse(target, rows));
  const count = totalRows(groups);
  return {
    rows,
    count,
    partitions: groups.map(({ partitionValues }) => partitionValues),
    filled: target.fields.flatMap((_, index) => (request.values.has(index) ? [] : [index])),
    async takeFiles(): Promise<WrittenFile[]> {
      const files = ready ?? (await write());
      ready = undefined;
      if (totalRows(files) === count) return files;
      throw new DeltaformError(
        "source-changed",
        `The source had ${formatNumber(count)} rows when it was checked, and has ${formatNumber(totalRows(files))} now.`,
        { fix: "Run again once nothing is writing to the source." },
      );
    },
  };
}

function checkedRows(target: Target, { from, values, checks = [], hidden = {} }: LoadRequest): string {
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
  );
  // The checks ride on a column that every file holds, so that no query plan can leave them out.
  const carrier = columns.at(storedIndexes(target)[0] ?? 0);
  const all = [...tableChecks(target, (index) => values.has(index)), ...checks];
  return `SELECT * REPLACE (${checkedValue(all, carrier)} AS ${carrier}) FROM (${rows})`;
}

/** Computes every value and keeps none, which meets the errors that writing would. */
async function rehearse(
  target: Target,
  rows: string,
): Promise<{ rows: number; partitionValues: PartitionValues }[]> {
  const partitioning = new Partitioning(target);
  const keys = `CAST([${partitioning.keys.map((key) => `CAST(${key} AS VARCHAR)`).join(", ")}] AS VARCHAR[])`;
  const groups = await target.session.all(
    `SELECT ${keys} AS keys, count(*) AS n, bit_xor(hash(${target.columns.all.join(", ")})) FROM (${rows})
      ${partitioning.keys.length === 0 ? "" : `GROUP BY ${partitioning.keys.join(", ")}`}`,
  );
  return groups
    .map(({ keys, n }) => ({
      rows: Number(n),
      partitionValues: partitioning.valuesOf(keys as (string | null)[]),
    }))
    .filter(({ rows }) => rows > 0);
}
