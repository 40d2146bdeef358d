import type { TableDefinition } from "../delta/table-state.js";
import type { ColumnPairs } from "./column-pairs.js";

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
