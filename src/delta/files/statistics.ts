// Reads row counts and column bounds from a file's statistics. Writers round and truncate bounds, so each is
// widened to be safe.
import { parse } from "lossless-json";
import type { AddFile } from "../actions.js";
import { physicalName } from "../column-mapping.js";
import { tableProperties } from "../properties.js";
import type { TableDefinition } from "../table-state.js";
import { type DataType, findField } from "../types.js";
import { partitionColumns, partitionValue } from "./partition-values.js";
import { parseScalar, type Scalar } from "./values.js";

/** What is certain about one column in one file. Strings are ordered by their UTF-8 bytes. */
export interface ColumnBounds {
  readonly type: DataType;
  /** No value is below it. Absent when unknown. */
  readonly min?: Scalar;
  /** No value is above it. Floats have one only as partition values, since statistics may hide a NaN. */
  readonly max?: Scalar;
  /** False only when no row is null. */
  readonly mayHaveNulls: boolean;
  /** False only when every row is null. */
  readonly mayHaveValues: boolean;
}

/** The bounds of the column at a path of logical names; undefined when nothing is known. */
export type BoundsLookup = (path: readonly string[]) => ColumnBounds | undefined;

type FileFacts = Pick<AddFile, "stats" | "partitionValues">;
type BoundsReader = (file: FileFacts, statistics: () => unknown) => ColumnBounds | undefined;

const LEADING_ROW_COUNT = /^\s*\{\s*"numRecords"\s*:\s*(\d{1,15})\s*[,}]/;

/** The rows stored in the file, those that a deletion vector hides included. Undefined when not logged. */
export function physicalRows(file: Pick<AddFile, "stats">): number | undefined {
  if (!file.stats) return undefined;
  return countOf(
    LEADING_ROW_COUNT.exec(file.stats)?.[1] ?? valueAt(parseStatistics(file.stats), ["numRecords"]),
  );
}

export function liveRows(file: Pick<AddFile, "stats" | "deletionVector">): number | undefined {
  const rows = physicalRows(file);
  const hidden = file.deletionVector?.cardinality ?? 0;
  return rows === undefined || rows < hidden ? undefined : rows - hidden;
}

/** Undefined unless the log has a count for every file. */
export function totalLiveRows(files: readonly AddFile[]): number | undefined {
  let total = 0;
  for (const file of files) {
    const rows = liveRows(file);
    if (rows === undefined) return undefined;
    total += rows;
  }
  return total;
}

/** Gives each file's bounds, from its partition values and statistics. Statistics are parsed only if asked for. */
export function fileBounds(table: TableDefinition): (file: FileFacts) => BoundsLookup {
  const readers = new Map<string, BoundsReader>();
  return (file) => {
    let parsed: unknown;
    const statistics = (): unknown => (parsed ??= parseStatistics(file.stats));
    return (path) => {
      const key = path.join("\0");
      const reader = readers.get(key) ?? boundsReader(table, path);
      readers.set(key, reader);
      return reader(file, statistics);
    };
  };
}

function boundsReader(table: TableDefinition, path: readonly string[]): BoundsReader {
  const properties = tableProperties(table.metadata);
  const physicalPath: string[] = [];
  let found: DataType = table.schema;
  for (const name of path) {
    const field = findField(found.kind === "struct" ? found : { kind: "struct", fields: [] }, name);
    if (!field) return () => undefined;
    physicalPath.push(physicalName(field, properties.columnMappingMode));
    found = field.type;
  }
  const type = found;
  const partition = partitionColumns(table).find(({ key }) => path.length === 1 && key === physicalPath[0]);
  if (partition) return (file) => exactBounds(partitionValue(file.partitionValues, partition), type);
  // Some writers log the null count of a collection's elements as the collection's own.
  if (["struct", "array", "map", "variant", "void"].includes(type.kind)) return () => undefined;
  const prefixLength = Math.min(32, Number(properties.get("delta.dataSkippingStringPrefixLength") ?? 32));
  return (_file, statistics) => {
    const logged = (kind: string): unknown => valueAt(statistics(), [kind, ...physicalPath]);
    const nulls = countOf(logged("nullCount"));
    return {
      type,
      min: lowerBound(logged("minValues"), type),
      max: upperBound(logged("maxValues"), type, prefixLength),
      mayHaveNulls: nulls !== 0,
      mayHaveValues: nulls === undefined || nulls !== countOf(valueAt(statistics(), ["numRecords"])),
    };
  };
}

function exactBounds(value: Scalar | null, type: DataType): ColumnBounds {
  if (value === null) return { type, mayHaveNulls: true, mayHaveValues: false };
  const bounds = Number.isNaN(value) ? {} : { min: value, max: value };
  return { type, ...bounds, mayHaveNulls: false, mayHaveValues: true };
}

/** Numbers stay text, so that they keep every digit. Statistics that cannot be parsed prove nothing. */
function parseStatistics(stats: string | undefined): unknown {
  try {
    return stats ? parse(stats, null, (digits) => digits) : {};
  } catch {
    return {};
  }
}

function valueAt(root: unknown, path: readonly string[]): unknown {
  let value = root;
  for (const name of path) {
    if (typeof value !== "object" || value === null || !Object.hasOwn(value, name)) return undefined;
    value = (value as Record<string, unknown>)[name];
  }
  return value;
}

function countOf(value: unknown): number | undefined {
  return typeof value === "string" && /^\d{1,15}$/.test(value) ? Number(value) : undefined;
}

function loggedBound(logged: unknown, type: DataType): Scalar | undefined {
  if (type.kind === "binary" || (typeof logged !== "string" && typeof logged !== "boolean")) return undefined;
  const text = String(logged);
  return /\p{Surrogate}/u.test(text) ? undefined : parseScalar(text, type);
}

function lowerBound(logged: unknown, type: DataType): Scalar | undefined {
  const value = loggedBound(logged, type);
  if (typeof value === "bigint") return value - errorMargin(value, String(logged), type);
  if (typeof value !== "number") return value;
  // The file may hold floats from before the column was widened, which "0.1" only approximates.
  return Number.isFinite(value) ? Math.min(value, Math.fround(value)) : undefined;
}

function upperBound(logged: unknown, type: DataType, prefixLength: number): Scalar | undefined {
  const value = loggedBound(logged, type);
  if (typeof value === "number") return undefined;
  if (typeof value === "string") return value.length < prefixLength ? value : prefixUpperBound(value);
  if (typeof value !== "bigint") return value;
  const cutToMilliseconds = type.kind === "timestamp" || type.kind === "timestamp_ntz";
  return value + errorMargin(value, String(logged), type) + (cutToMilliseconds ? 1000n : 0n);
}

function errorMargin(value: bigint, text: string, type: DataType): bigint {
  // delta-rs computes decimal bounds in doubles.
  if (type.kind === "decimal") return (value < 0n ? -value : value) / 10n ** 14n;
  // Spark logs its own zone's offset without the seconds that offsets had until 1972.
  const inexactOffset = type.kind === "timestamp" && value < 10n ** 14n && !text.endsWith("Z");
  return inexactOffset ? 60_000_000n : 0n;
}

/**
 * An upper bound for every string that starts with `maximum`. A long maximum may be truncated, and older Spark then
 * appends U+FFFD.
 */
function prefixUpperBound(maximum: string): string | undefined {
  const points = Array.from(maximum.replace(/\ufffd$/, ""), (character) => character.codePointAt(0) ?? 0);
  const last = points.findLastIndex((point) => point < 0x10ffff && point !== 0xd7ff);
  if (last < 0) return undefined;
  const raised = [...points.slice(0, last), (points[last] ?? 0) + 1];
  return raised.map((point) => String.fromCodePoint(point)).join("");
}
