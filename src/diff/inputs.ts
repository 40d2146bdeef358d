// What the parts of a diff are given to work on.
import type { TableDefinition } from "../delta/table-state.js";
import type { StructType } from "../delta/types.js";
import type { ColumnPairs } from "./column-pairs.js";

/** All that a diff knows of a table's files. */
export interface FileFacts {
  readonly hasFiles: boolean;
  readonly hasDeletionVectors: boolean;
  /** Some file has no statistics, and so no row count. */
  readonly hasUncountedFiles: boolean;
}

export interface Observed extends FileFacts {
  /** Undefined when there is no table yet. */
  readonly definition: TableDefinition | undefined;
}

export interface DiffOptions {
  /** A job adds columns to the table, so those that the manifest lacks are no mistake. */
  readonly keepUndeclaredColumns: boolean;
  /** The manifest stands for one call of the library, which says nothing of the table's checks. */
  readonly keepsChecks?: boolean;
  /** The columns of a new table whose manifest declares none. */
  readonly inferredSchema?: StructType;
  /** An earlier step brings files that are not known yet. */
  readonly awaitsFiles?: boolean;
}

/**
 * The desired table before it is settled how to get there. Whatever the real table's mode, both
 * definitions have column mapping on, so that a column's physical name tells which old column it is.
 */
export interface Draft {
  readonly live: TableDefinition;
  readonly desired: TableDefinition;
  readonly pairs: ColumnPairs;
  readonly hasFiles: boolean;
}
