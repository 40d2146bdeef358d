import type { TableState } from "../../delta/table-state.js";
import type { Field } from "../../delta/types.js";
import { type CheckedExpression, checkPredicate } from "../../sql/check.js";
import type { SqlParameters } from "../../sql/parameters.js";
import type { Columns } from "./columns.js";
import type { RowSql } from "./row-sql.js";

/** A table that is being written, as one engine's SQL sees it. */
export class RowTarget {
  /** Positions in the schema, in partitioning order. */
  readonly partitionIndexes: readonly number[];

  constructor(
    readonly table: TableState,
    readonly sql: RowSql,
    readonly parameters: SqlParameters,
    /** The columns of a row as it will be written, and as it is in the table now. */
    readonly columns: Columns,
    readonly existing: Columns,
  ) {
    this.partitionIndexes = table.metadata.partitionColumns.map((name) => columns.indexOf(name));
  }

  get fields(): readonly Field[] {
    return this.table.schema.fields;
  }

  /** A condition on one row of the table. */
  predicate(text: string, alias?: string): CheckedExpression {
    return checkPredicate(text, {
      relations: [{ alias, schema: this.table.schema }],
      parameters: this.parameters,
    });
  }

  /** An expression on the row that will be written. */
  onNewRow(checked: CheckedExpression): string {
    return this.sql.expression(checked, (_, name) => this.columns.named(name));
  }
}
