import type { CheckedExpression } from "../../../sql/check.js";
import type { CommitRequest, RowCounts, RowSample, WriteResult } from "../../engine.js";
import type { Options } from "../connect/messages.js";
import type { SparkSession } from "../connect/session.js";

/** An operation whose rows have been counted and checked, and which can now be committed. */
export interface Work {
  readonly rows: RowCounts;
  readonly sourceRows: number;
  sample(limit: number): Promise<RowSample[]>;
  commit(request: CommitRequest): Promise<WriteResult>;
}

/** A statement with which Spark makes a commit of its own. */
export interface Statement {
  /** The row counts that were found when the operation was prepared. */
  readonly rows: RowCounts;
  /** Selects the table's rows that the counts depend on; by default, all. A concurrent change to these is a conflict. */
  readonly reach?: CheckedExpression;
  readonly settings: Options;
  run(session: SparkSession): Promise<unknown>;
}

export const NO_ROWS: RowCounts = { inserted: 0, updated: 0, deleted: 0 };
