import type { TableDefinition } from "../delta/table-state.js";
import type { StructType } from "../delta/types.js";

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
  /** The columns of a new table whose manifest declares none. */
  readonly inferredSchema?: StructType;
  /** An earlier step brings files that are not known yet. */
  readonly awaitsFiles?: boolean;
}
