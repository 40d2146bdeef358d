// Rows to Parquet files in scratch space. Nothing here touches the table.

import { randomInt, randomUUID } from "node:crypto";
import { rm } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { totalSize } from "../../../../core/bytes.js";
import type { AddFile, PartitionValues } from "../../../../delta/actions.js";
import { physicalName } from "../../../../delta/column-mapping.js";
import { isFeatureEnabled } from "../../../../delta/features.js";
import { partitionFolder } from "../../../../delta/files/paths.js";
import { tableProperties } from "../../../../delta/properties.js";
import { walkFields } from "../../../../delta/schema-walk.js";
import { duckName, duckString } from "../../../../sql/duckdb-text.js";
import { isLocal } from "../../../../storage/location.js";
import { compressionOf } from "../../../compression.js";
import type { Target } from "../target.js";
import { statisticsWriter } from "./file-statistics.js";
import { flushWhile } from "./flush-behind.js";
import { Partitioning } from "./partitions.js";
import { columnOptions, isStored, physicalValue } from "./physical-columns.js";

const DEFAULT_FILE_SIZE = 128 * 1024 * 1024;
/** Each thread holds a row group in memory, so a wide table gets shorter ones. */
const ROW_GROUP = { mostRows: 122_880, fewestRows: 2048, values: 4_000_000 };
/** So does a table of long values. Each thread holds a group several times over: as rows, encoded and compressed. */
const ROW_GROUP_BYTES = { most: 2 ** 26, fewest: 2 ** 23, shareOfThreadMemory: 1 / 16 };
/** DuckDB counts the room that it reserves for a column, however few rows fill it. */
const RESERVED_BYTES_PER_COLUMN = 2048 * 16;
/** DuckDB's default is three times this, and a quarter of a write can go on dictionaries that it then gives up. */
const MOST_DICTIONARY_VALUES = 8192;
/** DuckDB reserves each column's whole dictionary at once, so shorter row groups get smaller ones. */
const ROWS_PER_DICTIONARY_VALUE = 5;
const LONGEST_PREFIX = 100;

export interface WrittenFile {
  readonly localPath: string;
  /** Its place below the table, not yet URI-encoded. */
  readonly path: string;
  readonly partitionValues: PartitionValues;
  readonly size: number;
  readonly rows: number;
  readonly stats?: string;
  /** How its rows are arranged, for a later optimize to see. */
  readonly layout?: Pick<AddFile, "tags" | "clusteringProvider">;
}

export interface FileContents {
  /** A SELECT with `target.columns`, and whatever `hidden` uses. */
  readonly rows: string;
  /** Columns beyond the schema: their names in the file, and their SQL. */
  readonly hidden?: Readonly<Record<string, string>>;
  readonly kind: "data" | "changes";
}

type Entries<Value> = readonly { readonly key: string; readonly value: Value }[];

/** A row of COPY's RETURN_STATS. */
interface Report {
  readonly filename: string;
  readonly count: bigint;
  readonly file_size_bytes: bigint;
  readonly column_statistics: Entries<Entries<string>>;
  readonly partition_keys: Entries<string | null> | null;
}

export async function writeParquet(target: Target, contents: FileContents): Promise<WrittenFile[]> {
  const folder = target.session.scratchPath("written");
  target.defer(() => rm(folder, { recursive: true, force: true }));
  const partitioning = new Partitioning(target);
  const unique = randomUUID().replaceAll("-", "");
  const keyNames = partitioning.keys.map((_, position) => `key_${position}_${unique}`);
  const sql = copySql(target, contents, partitioning, keyNames, folder);
  const writing = target.session.withinMemory(async () => {
    await rm(folder, { recursive: true, force: true });
    return (await target.session.all(sql)) as unknown as Report[];
  });
  const reports = await (isLocal(target.table.location) ? flushWhile(folder, writing) : writing);
  claimSpace(target, reports);

  const statistics = contents.kind === "data" ? statisticsWriter(target.table) : undefined;
  const { codec } = compressionOf(target.settings, tableProperties(target.table.metadata));
  const suffix = codec === "uncompressed" ? "" : `.${codec}`;
  return reports
    .filter((report) => report.count > 0n)
    .map((report, position) => {
      const rows = Number(report.count);
      const keys = toMap(report.partition_keys ?? []);
      const partitionValues = partitioning.valuesOf(keyNames.map((name) => keys.get(name)));
      const name = `${String(position).padStart(5, "0")}-${randomUUID()}-c000${suffix}.parquet`;
      const inside = randomPrefix(target) ?? partitionFolder(partitioning.physicalNames, partitionValues);
      const segments = statistics ? [inside, `part-${name}`] : ["_change_data", inside, `cdc-${name}`];
      const columns = new Map(report.column_statistics.map(({ key, value }) => [key, toMap(value)]));
      return {
        localPath: report.filename,
        path: segments.filter(Boolean).join("/"),
        partitionValues,
        size: Number(report.file_size_bytes),
        rows,
        stats: statistics?.(rows, columns),
      };
    });
}

/** Their sizes are known only now. An upload releases each file, and closing the target releases the rest. */
function claimSpace(target: Target, reports: readonly Report[]): void {
  const { scratch } = target.session;
  const what = `Writing to ${target.table.location}`;
  const files = reports.map(({ filename, file_size_bytes }) => ({ filename, size: Number(file_size_bytes) }));
  target.defer(async () => {
    for (const { filename } of files) scratch.release(filename);
  });
  scratch.assertRoom(totalSize(files), what);
  for (const { filename, size } of files) scratch.claim(filename, size, what);
}

export function totalRows(parts: readonly { readonly rows: number }[]): number {
  return parts.reduce((sum, { rows }) => sum + rows, 0);
}

/** The positions of the columns that data files hold. */
export function storedIndexes(target: Target): number[] {
  const withPartitions =
    isFeatureEnabled(target.table, "materializePartitionColumns") ||
    tableProperties(target.table.metadata).isOn("delta.writePartitionColumnsToParquet");
  return target.fields.flatMap((field, index) =>
    isStored(field) && (withPartitions || !target.partitionIndexes.includes(index)) ? [index] : [],
  );
}

function copySql(
  target: Target,
  { rows, hidden = {} }: FileContents,
  partitioning: Partitioning,
  keyNames: readonly string[],
  folder: string,
): string {
  const properties = tableProperties(target.table.metadata);
  const mode = properties.columnMappingMode;
  const stored = storedIndexes(target);
  const selected = [
    ...stored.map((index) => {
      const field = target.columns.field(index);
      return `${physicalValue(target.columns.at(index), field.type, mode)} AS ${duckName(physicalName(field, mode))}`;
    }),
    ...Object.entries(hidden).map(([name, sql]) => `${sql} AS ${duckName(name)}`),
    ...partitioning.keys.map((key, position) => `${key} AS ${keyNames[position]}`),
  ];
  const fileSize =
    target.settings.targetFileSize ?? properties.get("delta.targetFileSize") ?? DEFAULT_FILE_SIZE;
  const options = [
    "FORMAT parquet",
    "RETURN_STATS",
    "WRITE_BLOOM_FILTER false",
    `FILE_SIZE_BYTES ${Math.ceil(Number(fileSize))}`,
    ...rowGroupOptions(target),
    ...compressionOptions(target),
    ...columnOptions(
      stored.map((index) => target.columns.field(index)),
      mode,
    ),
    // DuckDB's folder names are not Delta's, and a long value would not fit in one.
    ...(keyNames.length === 0
      ? []
      : [`PARTITION_BY (${keyNames.join(", ")})`, "HIVE_FILE_PATTERN false", "FILENAME_PATTERN '{uuid}'"]),
  ];
  return `COPY (SELECT ${selected.join(", ")} FROM (${rows}) AS written) TO ${duckString(folder)} (${options.join(", ")})`;
}

/** As in Spark, it takes the place of the partition's folders. */
function randomPrefix({ table }: Target): string | undefined {
  const properties = tableProperties(table.metadata);
  if (!properties.isOn("delta.randomizeFilePrefixes")) return undefined;
  const length = Math.min(Number(properties.get("delta.randomPrefixLength")), LONGEST_PREFIX);
  return Array.from({ length }, () => randomInt(36).toString(36)).join("");
}

function rowGroupOptions({ table, session }: Target): string[] {
  const width = [...walkFields(table.schema)].length;
  const rows = clamp(ROW_GROUP.values / width, ROW_GROUP.fewestRows, ROW_GROUP.mostRows);
  const { most, fewest, shareOfThreadMemory } = ROW_GROUP_BYTES;
  const bytes = clamp((session.memoryLimit / availableParallelism()) * shareOfThreadMemory, fewest, most);
  return [
    `ROW_GROUP_SIZE ${rows}`,
    `ROW_GROUP_SIZE_BYTES ${bytes + width * RESERVED_BYTES_PER_COLUMN}`,
    `DICTIONARY_SIZE_LIMIT ${clamp(rows / ROWS_PER_DICTIONARY_VALUE, 1, MOST_DICTIONARY_VALUES)}`,
  ];
}

function clamp(value: number, least: number, most: number): number {
  return Math.floor(Math.max(least, Math.min(most, value)));
}

function compressionOptions({ settings, table }: Target): string[] {
  const { codec, level } = compressionOf(settings, tableProperties(table.metadata));
  return [`COMPRESSION ${duckString(codec)}`, ...(level === undefined ? [] : [`COMPRESSION_LEVEL ${level}`])];
}

function toMap<Value>(entries: Entries<Value>): Map<string, Value> {
  return new Map(entries.map(({ key, value }) => [key, value]));
}
