// Skips the files whose bounds hold none of the source's keys.
import type { AddFile } from "../../../../../delta/actions.js";
import type { ColumnBounds } from "../../../../../delta/files/statistics.js";
import { parseScalar, type Scalar } from "../../../../../delta/files/values.js";
import { compareBounds } from "../../../../../sql/skipping/ranges.js";
import type { FileTest } from "../../../../../sql/skipping.js";
import { partitionTest } from "../../table-rows.js";
import type { Target } from "../../target.js";
import type { StagedKey, StagedSource } from "./staged-source.js";

/** Up to about this many values of a key are told apart; more are grouped into this many ranges. */
const MOST_RANGES = 2048;
const RANGES_PER_FILE = 16;
/** A partition is worth more than a file, and there are seldom more. */
const MOST_PARTITION_VALUES = 65_536;

/** For each type whose statistics can be trusted, its place on a line; text has none. */
const POSITIONS: Readonly<Record<string, ((column: string) => string) | undefined>> = {
  byte: asDouble,
  short: asDouble,
  integer: asDouble,
  long: asDouble,
  decimal: asDouble,
  date: epoch,
  timestamp: epoch,
  timestamp_ntz: epoch,
  string: undefined,
  boolean: undefined,
};

type Range = readonly [low: Scalar, high: Scalar];

/** Partitions always count, and statistics where they could tell apart the `files` that the partitions leave. */
export async function sourceKeyTest(
  target: Target,
  source: StagedSource,
  files: readonly AddFile[],
): Promise<FileTest> {
  if (source.count === 0) return () => false;
  const testOf = async (keys: readonly StagedKey[], most: number): Promise<FileTest> => {
    const tests: FileTest[] = [];
    for (const key of keys) {
      const ranges = await keyRanges(target, source, key, most);
      if (ranges) tests.push((bounds) => mayHold(bounds(key.path), ranges, key.nullSafe && key.hasNulls));
    }
    return (bounds) => tests.every((test) => test(bounds));
  };
  const usable = source.keys.filter((key) => !key.ignoresPadding && key.type.kind in POSITIONS);
  const partitions = usable.filter(
    ({ path }) =>
      path.length === 1 && target.partitionIndexes.includes(target.columns.indexOf(path[0] ?? "")),
  );
  const inPartitions = await testOf(partitions, MOST_PARTITION_VALUES);
  const left = partitions.length > 0 ? files.filter(partitionTest(target.table, inPartitions)) : files;
  if (left.length <= 1) return inPartitions;
  const others = usable.filter((key) => !partitions.includes(key));
  const inRanges = await testOf(others, Math.min(MOST_RANGES, RANGES_PER_FILE * left.length));
  return (bounds) => inPartitions(bounds) && inRanges(bounds);
}

/** Ascending ranges that hold every value of the key; undefined when a value has no form in statistics. */
async function keyRanges(
  target: Target,
  source: StagedSource,
  key: StagedKey,
  most: number,
): Promise<Range[] | undefined> {
  const values = `SELECT ${key.column} AS v FROM (${source.rows}) WHERE ${key.column} IS NOT NULL`;
  const [few] = await target.session.all(`SELECT approx_count_distinct(v) <= ${most} AS ok FROM (${values})`);
  const rows = await target.session.all(
    `SELECT CAST(min(v) AS VARCHAR) AS low, CAST(max(v) AS VARCHAR) AS high
      FROM (${few?.ok ? `SELECT v, v AS bucket FROM (${values})` : bucketed(values, key, Math.min(most, MOST_RANGES))}) GROUP BY bucket ORDER BY min(v)`,
  );
  const ranges = rows.map(({ low, high }) => [low, high].map((text) => parseScalar(String(text), key.type)));
  return ranges.flat().includes(undefined) ? undefined : (ranges as unknown as Range[]);
}

/** Buckets of equal width keep the gaps between clusters of keys, which buckets of equal count would span. */
function bucketed(values: string, key: StagedKey, buckets: number): string {
  const position = POSITIONS[key.type.kind]?.("v");
  if (!position) return `SELECT v, ntile(${buckets}) OVER (ORDER BY v) AS bucket FROM (${values})`;
  return `SELECT v, floor((${position} - first) / (span + 1e-40) * ${buckets}) AS bucket
    FROM (${values}), (SELECT min(${position}) AS first, max(${position}) - min(${position}) AS span FROM (${values}))`;
}

function mayHold(bounds: ColumnBounds | undefined, ranges: readonly Range[], wantsNull: boolean): boolean {
  if (!bounds || (wantsNull && bounds.mayHaveNulls)) return true;
  if (!bounds.mayHaveValues) return false;
  const range = ranges[bounds.min === undefined ? 0 : firstReaching(ranges, bounds.min)];
  return range !== undefined && (bounds.max === undefined || compareBounds(range[0], bounds.max) <= 0);
}

/** The position of the first range that ends at or above the value. */
function firstReaching(ranges: readonly Range[], value: Scalar): number {
  let [start, end] = [0, ranges.length];
  while (start < end) {
    const middle = (start + end) >> 1;
    if (compareBounds((ranges[middle] as Range)[1], value) < 0) start = middle + 1;
    else end = middle;
  }
  return start;
}

function asDouble(column: string): string {
  return `CAST(${column} AS DOUBLE)`;
}

function epoch(column: string): string {
  return `epoch(${column})`;
}
