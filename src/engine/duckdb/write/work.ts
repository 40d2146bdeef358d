import type { AddFile } from "../../../delta/actions.js";
import type { Reads } from "../../../delta/commit/commit.js";
import type { TableState } from "../../../delta/table-state.js";
import type { RowCounts } from "../../engine.js";
import type { CommitMetrics, OperationRecord } from "../../history.js";
import type { ChangeCounts } from "./changes/change-table.js";
import type { Load } from "./load.js";

/** Files that go whole, without being read. */
export interface Dropped {
  readonly files: readonly AddFile[];
  readonly rows: number;
  /** The definition to read them by, where that is not the target's. */
  readonly table?: TableState;
}

/** What an operation has been found to do. Every kind comes down to some of these parts. */
export interface Work {
  readonly rows: RowCounts;
  readonly sourceRows: number;
  readonly dropped?: Dropped;
  /** Changes to single rows. */
  readonly changes?: ChangeCounts;
  /** Rewrites the changed files even where deletion vectors are enabled. */
  readonly alwaysRewrites?: boolean;
  /** New rows that depend on none of the table's. */
  readonly load?: Load;
  /** Undefined for a blind append. */
  readonly reads?: Reads;
  /** False when rows only move between files. */
  readonly dataChange?: boolean;
  /** Whether rows that had no ids to keep get new ones. */
  readonly losesRowIds?: boolean;
  describe(figures: CommitMetrics): OperationRecord;
}
