// Where rows come from, in terms that no one engine owns.

import type { RecordBatch } from "apache-arrow";
import type { LosslessNumber } from "lossless-json";
import type { Diagnostic, SourcePosition } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import type { Snapshot, TableState } from "../delta/table-state.js";
import type { StructType } from "../delta/types.js";

export type FileFormat = "csv" | "json" | "parquet";

export interface SourceFile {
  readonly location: string;
  /** The path below the source's root: the file's name in records, messages and `metadata.file`. */
  readonly path: string;
  readonly size: number;
}

/** `source.options`: each key settles something that a file can leave ambiguous. */
export interface FileOptions {
  readonly encoding?: string;
  readonly delimiter?: string;
  readonly quote?: string;
  readonly escape?: string;
  readonly comment?: string;
  readonly header?: boolean;
  readonly skipRows?: number;
  /** Whether spaces around unquoted CSV values are layout. */
  readonly trim?: boolean;
  /** Whether files may differ in their columns. Unset, they must share one, and all that have a default. */
  readonly unionByName?: boolean;
  readonly nullValues?: readonly string[];
  readonly decimalSeparator?: "." | ",";
  readonly dateOrder?: "dmy" | "mdy" | "ymd";
  /** The zone of timestamps that carry none; UTC by default. */
  readonly timeZone?: string;
  readonly compression?: "none" | "gzip" | "zstd" | "bzip2" | "deflate" | "zip" | "tar" | "tar.gz";
  /** The number of rows at the end of each CSV file that are not data. */
  readonly skipFooter?: number;
  /** With `false`, a quoted CSV value is never null. */
  readonly quotedNulls?: boolean;
  /** How text spells the bytes of a binary column; Base64 by default. */
  readonly binaryFormat?: "base64" | "hex";
  /** With `truncate`, digits below a microsecond are dropped instead of refused. */
  readonly timestampPrecision?: "truncate";
}

/** A value of an inline row. A number whose digits matter, such as `1.10`, arrives as a bigint or a LosslessNumber. */
export type InlineValue =
  | null
  | boolean
  | number
  | bigint
  | LosslessNumber
  | string
  | readonly InlineValue[]
  | { readonly [key: string]: InlineValue };

export type InlineRow = Readonly<Record<string, InlineValue>>;

export interface FilesInput {
  readonly kind: "files";
  /** By default, taken from each file's name. */
  readonly format?: FileFormat;
  readonly files: readonly SourceFile[];
  readonly options: FileOptions;
  /** For a file without a header: the first of these lists that has a name for each column. */
  readonly columnNames?: readonly (readonly string[])[];
}

export interface RowsInput {
  readonly kind: "rows";
  readonly rows: readonly InlineRow[];
}

/** Batches of one schema. They are read once, so only one engine can open the input. */
export interface ArrowInput {
  readonly kind: "arrow";
  readonly batches: Iterable<RecordBatch> | AsyncIterable<RecordBatch>;
}

/** The rows of `table.files()`, so a state with fewer files reads a part of the table. */
export interface TableInput {
  readonly kind: "table";
  readonly table: TableState;
  /** The only columns that will be read, so that an engine need not fetch the others. */
  readonly columns?: readonly string[];
}

/** The change data feed from `fromVersion` to the snapshot's version, both included. */
export interface ChangesInput {
  readonly kind: "changes";
  readonly table: Snapshot;
  /** Absent at the start of a feed: the snapshot's rows, as inserts made by its version. */
  readonly fromVersion?: number;
}

/** A read-only query in the engine's own dialect. It can reach its inputs and nothing else. */
export interface SqlInput {
  readonly kind: "sql";
  readonly sql: string;
  readonly inputs: Readonly<Record<string, Source>>;
  /** The query is checked and gives its columns, but is not run. */
  readonly columnsOnly?: boolean;
  /** A declared view that is another query's input, so its rows need not be computed by themselves first. */
  readonly isView?: boolean;
  /** Where the query is written, or this line of it, for errors to point at. */
  readonly at?: (line?: number) => SourcePosition;
}

export type Input = FilesInput | RowsInput | ArrowInput | TableInput | ChangesInput | SqlInput;

/**
 * Whether a job reads a column, or a field inside it. The path is the column's name followed by those of struct
 * fields; arrays add nothing to it.
 */
export type ColumnUse = (path: readonly string[]) => boolean;

/** What a job asks of one column of its Parquet files, beyond the type in `Source.types`. */
export interface ColumnReading {
  /** Whether the column takes that type as it is read. By default it does so only where that is needed. */
  readonly conversion?: "always" | "never";
  /** An expression or an ordering depends on the column's type, so a thorough reading must leave that as it is. */
  readonly isOperand?: boolean;
  /** What the job's casts make of digits below a microsecond. By default they are refused. */
  readonly nanoseconds?: "truncate" | "warn" | "text";
  /** Only a query's `*` takes the column, so its type is refused only if its values are read. */
  readonly mayGoUnread?: boolean;
}

/** An input and what is done to it, in the order of these keys. Expressions are Spark SQL. */
export interface Source {
  readonly input: Input;
  /** The types to parse text into, by column name. Other columns get the type that all their values fit. */
  readonly types?: StructType;
  /** Adds columns of these names: the row's file, and `:run_time`. */
  readonly metadata?: { readonly file?: string; readonly loadedAt?: string };
  /** Adds or replaces columns. Every expression sees the input's columns, not the other derived ones. */
  readonly derive?: Readonly<Record<string, string>>;
  /** Sees the derived columns. */
  readonly where?: string;
  /** Every value will be read, and a failure can be tried again without this. See `Relation.isUnchecked`. */
  readonly mayStream?: boolean;
  /** Input columns that fail this keep their names, but may hold anything. By default all are used. */
  readonly uses?: ColumnUse;
  /** The columns and fields from which an expression takes a field, as `after.id` does from `after`. */
  readonly takesFieldsOf?: ColumnUse;
  readonly readingOf?: (column: string) => ColumnReading;
  /** A slower reading of Parquet, for after a failure. It takes more forms of text, and names the file of a bad value. */
  readonly isThorough?: boolean;
  /** Hears the readers' warnings, before the source is open. */
  readonly onWarning?: (warning: Diagnostic) => void;
}

/** What a job tells the readers of its files, and hears from them. */
export type ReaderContext = Pick<Source, "uses" | "takesFieldsOf" | "readingOf" | "isThorough" | "onWarning">;

/** `metadata.file` needs rows that lie in files. */
export function assertHasFiles({ input, metadata }: Source): void {
  const fileColumn = metadata?.file;
  if (fileColumn !== undefined && ["rows", "arrow", "sql"].includes(input.kind)) {
    throw new DeltaformError(
      "no-source-file",
      `Column ${fileColumn} cannot name each row's file, because the rows do not come from files.`,
      { fix: "Remove metadata.file, or set it on an input that reads files or a table." },
    );
  }
}
