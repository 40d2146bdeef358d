// The table that a Spark write changes, and Spark's SQL for the shared rules in `engine/rows`.
import type { TableState } from "../../../delta/table-state.js";
import { quoteName, type StructType } from "../../../delta/types.js";
import type { SqlParameters } from "../../../sql/parameters.js";
import { assignToSpark } from "../../../sql/spark/assignment.js";
import { toSpark } from "../../../sql/spark/expression.js";
import { cast, field, lambda, mapParts, nullOf, raise, struct } from "../../../sql/spark/values.js";
import { sparkString } from "../../../sql/spark-text.js";
import type { CommitRequest, RowCounts, RowSample, Verification, WriteResult } from "../../engine.js";
import { Columns } from "../../rows/columns.js";
import type { RowSql } from "../../rows/row-sql.js";
import { RowTarget } from "../../rows/row-target.js";
import type { StepSession } from "../step-session.js";

export function sparkSql(parameters: SqlParameters): RowSql {
  return {
    string: sparkString,
    nullOf,
    expression: (checked) => toSpark(checked, parameters),
    cast: (sql, _, to) => cast(sql, to),
    assign: assignToSpark,
    field,
    struct,
    mapParts,
    anyItem: (list, test) => `exists(${list}, ${lambda(test)})`,
    raise,
  };
}

/** Spark resolves users' expressions itself, so every relation keeps its columns' own names, under the user's alias. */
export function ownColumns(schema: StructType, alias?: string): Columns {
  return new Columns(
    schema,
    ({ name }) => (alias === undefined ? "" : `${quoteName(alias)}.`) + quoteName(name),
  );
}

export class SparkTarget extends RowTarget {
  /** Already quoted for use in SQL. */
  readonly alias: string;

  constructor(
    readonly step: StepSession,
    table: TableState,
    alias: string = "__deltaform_target",
  ) {
    const { parameters } = step.options;
    super(table, sparkSql(parameters), parameters, ownColumns(table.schema), ownColumns(table.schema, alias));
    this.alias = quoteName(alias);
  }

  /** The table's name as a statement writes it. */
  get name(): string {
    return this.step.table(this.table.location);
  }
}

/** An operation whose rows have been counted and checked, and which can now be committed. */
export interface PreparedWrite {
  readonly rows: RowCounts;
  readonly sourceRows: number;
  sample(limit: number): Promise<RowSample[]>;
  /** Absent for an operation that only moves or converts the rows that the table has. */
  readonly changes?: ChangedRows;
  commit(request: SparkCommitRequest): Promise<WriteResult>;
}

/** SELECTs that give the table's columns. */
export interface ChangedRows {
  readonly written: readonly string[];
  /** The rows that are deleted or updated, as they are now. */
  readonly replaced: readonly string[] | "all";
}

export type SparkCommitRequest = CommitRequest & Partial<Verification>;
