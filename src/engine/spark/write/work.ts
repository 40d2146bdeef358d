import type { CheckedExpression } from "../../../sql/check.js";
import type { CommitRequest, RowCounts, RowSample, WriteResult } from "../../engine.js";
import type { Options } from "../connect/messages.js";
import type { SparkSession } from "../connect/session.js";

/** What an operation has been found to do, and how to have it done. */
export interface Work {
  readonly rows: RowCounts;
  readonly sourceRows: number;
  sample(limit: number): Promise<RowSample[]>;
  commit(request: CommitRequest): Promise<WriteResult>;
}

/** A statement with which Spark makes a commit of its own. */
export interface Statement {
  /** As counted. */
  readonly rows: RowCounts;
  /** The rows of the table that the count depends on; all by default. */
  readonly reach?: CheckedExpression;
  readonly settings: Options;
  run(session: SparkSession): Promise<unknown>;
}

export const NO_ROWS: RowCounts = { inserted: 0, updated: 0, deleted: 0 };
