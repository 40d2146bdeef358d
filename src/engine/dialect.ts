import type { TableDefinition } from "../delta/table-state.js";
import type { DataType, Field } from "../delta/types.js";
import type { CheckedExpression } from "../sql/check.js";

/**
 * What differs between engines in a staging query. The rest of such a query keeps to the SQL that they
 * share: joins, unions, windows, CASE and IS DISTINCT FROM.
 */
export interface Dialect {
  name(name: string): string;
  /** An expression that was checked against the one relation in the query's FROM. */
  expression(checked: CheckedExpression): string;
  nullOf(type: DataType): string;
  /** The same value, in a form that is equal to any other spelling of it: a map has its keys in order. */
  comparable(sql: string, type: DataType): string;
  /** A value as `column` of `table` would hold it. Fails the query if it would not survive. */
  stored(
    sql: string,
    from: DataType,
    column: Field,
    table: TableDefinition,
    ignoreExtraFields?: boolean,
  ): string;
}
