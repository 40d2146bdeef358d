// What callers pass in. Every name here is public, and promised for good.
import type { RecordBatch, Table } from "apache-arrow";
import type { CatalogKind } from "../catalog/names.js";
import type { Diagnostic } from "../core/diagnostics.js";
import type { FileFormat, FileOptions } from "../engine/source.js";

export interface AbortOptions {
  /** Rejects the call with the signal's reason, unless its commit has been made. */
  readonly signal?: AbortSignal;
}

export interface TableOptions {
  /** Credentials and endpoints, under the names that delta-rs uses. They win over the environment. */
  readonly storageOptions?: Readonly<Record<string, string>>;
  /** Bytes for each call. Work that needs more spills to disk. By default, half the machine's memory. */
  readonly memoryLimit?: number;
}

/** A project's manifests, as they were when `loadProject` read them. */
export interface Project {
  readonly folder: string;
  readonly environment: string | undefined;
  readonly tables: readonly { readonly name: string; readonly location: string }[];
  /** In running order. */
  readonly jobs: readonly { readonly name: string; readonly target: string }[];
  readonly warnings: readonly Diagnostic[];
}

export interface NameOptions extends TableOptions {
  /** The project that declares the name, or its folder; by default, the working directory. */
  readonly project?: Project | string;
  /** Where to look up a name that no project declares; by default, the project's catalog. */
  readonly catalog?: CatalogKind;
}

/** A Date, ISO 8601 text (UTC unless it says otherwise), or epoch milliseconds. */
export type Timestamp = Date | string | number;

export interface ExpressionOptions extends AbortOptions {
  /** The values of `:name` in the call's expressions. They are never read as SQL. */
  readonly parameters?: Readonly<Record<string, string | number | bigint | boolean | Date | null>>;
}

export interface ReadOptions extends ExpressionOptions {
  readonly columns?: readonly string[];
  /** A condition in Spark SQL. */
  readonly where?: string;
  readonly limit?: number;
  readonly version?: number;
  readonly timestamp?: Timestamp;
  /** Reads this stretch of the change data feed instead of the rows. Both ends are included. */
  readonly changes?: {
    readonly fromVersion?: number;
    readonly fromTimestamp?: Timestamp;
    readonly toVersion?: number;
    readonly toTimestamp?: Timestamp;
  };
}

export interface BatchOptions extends ReadOptions {
  /** The most rows in a batch; 65,536 by default. */
  readonly batchSize?: number;
}

export interface RowOptions extends ReadOptions {
  /** Timestamps are ISO 8601 strings by default, as a Date would drop their microseconds. */
  readonly timestamps?: "string" | "Date";
}

/** CSV, JSON or Parquet files, read as a job reads them. */
export interface Files {
  /** A file or a folder: a path or a URL. */
  readonly path: string;
  /** Chooses among the files below `path`. */
  readonly glob?: string;
  readonly format?: FileFormat;
  readonly options?: FileOptions;
}

/** `TableData`, without naming the class whose methods take it. */
export type DataOr<OtherTable = { readonly location: string }> =
  | readonly object[]
  | Table
  | RecordBatch
  | Iterable<RecordBatch>
  | AsyncIterable<RecordBatch>
  | Files
  | OtherTable;

export interface CommitOptions extends ExpressionOptions {
  /** Shown with the commit in the table's history. */
  readonly userMetadata?: string;
  /** Makes a retry safe: the call does nothing if the table has this version of `appId`, or a later one. */
  readonly transaction?: { readonly appId: string; readonly version: number | bigint };
  readonly compression?: "snappy" | "gzip" | "zstd" | "lz4" | "none";
}

export interface ColumnOptions {
  /** For columns of the data that the table lacks; `error` by default. */
  readonly extraColumns?: "error" | "ignore";
  /** For columns of the table that the data lacks. By default, a new row gets the default or null. */
  readonly missingColumns?: "fill" | "error";
}

export interface WriteOptions extends CommitOptions, ColumnOptions {
  /** `append` by default. `error` and `ignore` write only to a table that has no rows. */
  readonly mode?: "append" | "overwrite" | "error" | "ignore";
  /** Adds the data's other columns to the table. */
  readonly mergeSchema?: boolean;
  /** With `overwrite`: the data's columns take the place of the table's. */
  readonly overwriteSchema?: boolean;
  /** With `overwrite`: replaces only the rows that match. Every new row must match too. */
  readonly replaceWhere?: string;
  /** With `overwrite`: replaces only the partitions that the data has rows for. */
  readonly partitionOverwrite?: "dynamic";
  /** Pairs columns by their order instead of their names. */
  readonly byPosition?: boolean;
}

export interface WriteTableOptions extends WriteOptions, TableOptions {
  /** For a table that exists, these must be its own. */
  readonly partitionBy?: readonly string[];
  /** Set only on a table that the write creates. */
  readonly properties?: Readonly<Record<string, string>>;
}

export interface UpdateOptions extends CommitOptions {
  /** Every row by default. */
  readonly condition?: string;
  /** Columns, or paths such as `address.zip`, to Spark SQL expressions. */
  readonly set: Readonly<Record<string, string>>;
}

export interface MergeOptions extends CommitOptions, ColumnOptions {
  /** By default, the alias of a source that is a DeltaTable, or else `source`. */
  readonly sourceAlias?: string;
}

export interface VacuumOptions extends AbortOptions {
  /** Lists the files, and deletes none. */
  readonly dryRun?: boolean;
  /** Accepts a retention below the table's own. */
  readonly force?: boolean;
}

export interface CloneOptions extends AbortOptions {
  /** Refers to the source's files instead of copying them. */
  readonly isShallow?: boolean;
  /** Takes the place of a table that is at the target already. */
  readonly replace?: boolean;
  readonly properties?: Readonly<Record<string, string>>;
}

export interface ConvertOptions extends TableOptions, AbortOptions {
  /** The columns that the folders name, with their types: `year INT, region STRING`. */
  readonly partitionSchema?: string;
}
