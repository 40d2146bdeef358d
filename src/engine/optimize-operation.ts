// The operation that compacts, Z-orders or clusters a table's files.
import type { AddFile } from "../delta/actions.js";
import type { TableState } from "../delta/table-state.js";
import type { WriteSettings } from "./compression.js";

/** The file tag that identifies a Z-cube: a set of files whose rows were ordered together. */
export const CUBE_ID: string = "ZCUBE_ID";

/** Files of one partition whose rows are written again together. */
export interface FileGroup {
  readonly files: readonly AddFile[];
  /** How many files to make of them. More than one only where rows are ordered. */
  readonly outputFiles: number;
  /** The tags and clustering provider to log for the new files. */
  readonly layout?: Pick<AddFile, "tags" | "clusteringProvider">;
}

/** Moves rows between files without changing any. Rows that deletion vectors have deleted are not copied. */
export interface OptimizeOperation {
  readonly kind: "optimize";
  readonly target: TableState;
  readonly settings?: WriteSettings;
  readonly groups: readonly FileGroup[];
  /** Bytes. */
  readonly targetFileSize: number;
  /** Column paths. One column sorts each group's rows; several put them in Z-order. */
  readonly orderBy: readonly (readonly string[])[];
  /** The operation's parameters in the table's history. */
  readonly parameters: Readonly<Record<string, string>>;
}
