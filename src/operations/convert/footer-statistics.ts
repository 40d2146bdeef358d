// `add.stats` from a footer that some other writer made. A wrong bound hides rows, so any doubt leaves it out.
import type { ColumnMetaData, SchemaElement, SchemaTree } from "hyparquet";
import { type ColumnStatistics, formatStatistics } from "../../delta/files/format-statistics.js";
import { formatScalar } from "../../delta/files/values.js";
import type { DataType } from "../../delta/types.js";
import { leafType } from "./parquet-schema.js";
import type { Footer } from "./read-footer.js";

/** Delta's default for dataSkippingNumIndexedCols. */
const INDEXED_COLUMNS = 32;
/** The footer's decimals arrive as doubles, which hold this many digits exactly. */
const EXACT_DIGITS = 15;
/** Before 1900, old Spark and Hive files count in another calendar, and readers shift their values. */
const FIRST_SAFE_DAY = -25_567n;
const MICROS_PER_DAY = 86_400_000_000n;

type Bound = bigint | string;

/** `partitions` are lower-case names. */
export function footerStatistics({ metadata, root }: Footer, partitions: ReadonlySet<string>): string {
  const groups = metadata.row_groups.filter((group) => group.num_rows > 0n);
  const columns: ColumnStatistics[] = [];
  let index = -1;
  for (const { leaf, isRepeated } of leavesOf(root, false)) {
    index++;
    const type = leafType(leaf.element);
    if (isRepeated || !type || partitions.has(leaf.path[0]?.toLowerCase() ?? "")) continue;
    const chunks = groups.flatMap((group) => group.columns[index]?.meta_data ?? []);
    if (chunks.length < groups.length) continue;
    columns.push({
      path: leaf.path,
      type,
      ...bounds(chunks, leaf.element, type),
      nullCount: nulls(chunks, leaf),
    });
    if (columns.length === INDEXED_COLUMNS) break;
  }
  return formatStatistics(Number(metadata.num_rows), columns);
}

/** In the order of a row group's columns. The parts of a variant are no more columns than those of a list. */
function* leavesOf(node: SchemaTree, inList: boolean): Iterable<{ leaf: SchemaTree; isRepeated: boolean }> {
  for (const child of node.children) {
    const { repetition_type: repetition, logical_type: logical, type } = child.element;
    const isRepeated = inList || repetition === "REPEATED" || logical?.type === "VARIANT";
    if (type) yield { leaf: child, isRepeated };
    else yield* leavesOf(child, isRepeated);
  }
}

function nulls(chunks: readonly ColumnMetaData[], { path, element }: SchemaTree): number | undefined {
  // Writers disagree on whether the field of a null struct counts.
  if (path.length > 1) return undefined;
  if (element.repetition_type === "REQUIRED") return 0;
  let total = 0;
  for (const { statistics } of chunks) {
    const count = statistics?.null_count;
    // Writers that predate min_value may say zero when they have not counted.
    if (count === undefined || count < 0n || (count === 0n && statistics?.min_value === undefined))
      return undefined;
    total += Number(count);
  }
  return total;
}

function bounds(
  chunks: readonly ColumnMetaData[],
  element: SchemaElement,
  type: DataType,
): { min?: string; max?: string } {
  let min: Bound | undefined;
  let max: Bound | undefined;
  for (const { statistics, num_values: values } of chunks) {
    if (statistics?.null_count === values) continue;
    // The older `min` and `max` compare bytes as signed.
    const low = boundOf(statistics?.min_value, element, type);
    const high = boundOf(statistics?.max_value, element, type);
    if (low === undefined || high === undefined || isBelow(high, low)) return {};
    if (min === undefined || isBelow(low, min)) min = low;
    if (max === undefined || isBelow(max, high)) max = high;
  }
  return min === undefined || max === undefined
    ? {}
    : { min: formatScalar(min, type), max: formatScalar(max, type) };
}

/** Floats have none, since footers leave NaN out of theirs. */
function boundOf(value: unknown, element: SchemaElement, type: DataType): Bound | undefined {
  const whole =
    typeof value === "bigint" || Number.isInteger(value) ? BigInt(value as bigint | number) : undefined;
  switch (type.kind) {
    case "string":
      return typeof value === "string" ? value : undefined;
    case "byte":
    case "short":
    case "integer":
    case "long":
      return whole;
    case "date":
      return whole !== undefined && whole >= FIRST_SAFE_DAY ? whole : undefined;
    case "timestamp":
    case "timestamp_ntz":
      return element.type === "INT64" && whole !== undefined && whole >= FIRST_SAFE_DAY * MICROS_PER_DAY
        ? whole
        : undefined;
    case "decimal":
      return typeof value === "number" &&
        element.converted_type === "DECIMAL" &&
        type.precision <= EXACT_DIGITS
        ? BigInt(value.toFixed(type.scale).replace(".", ""))
        : undefined;
    default:
      return undefined;
  }
}

function isBelow(left: Bound, right: Bound): boolean {
  return typeof left === "string" && typeof right === "string"
    ? Buffer.compare(Buffer.from(left), Buffer.from(right)) < 0
    : left < right;
}
