import type { TableDefinition } from "../delta/table-state.js";
import type { DataType, Field } from "../delta/types.js";
import type { CheckedExpression } from "../sql/check.js";

/**
 * What differs between engines in a staging query. The rest of such a query keeps to the SQL that they
 * share: joins, unions, windows, CASE and IS DISTINCT FROM.
 */
export interface Dialect {
  name(name: string): string;
  /** Translates an expression that was checked against the one relation in the query's FROM. */
  expression(checked: CheckedExpression): string;
  nullOf(type: DataType): string;
  field(sql: string, name: string): string;
  struct(fields: readonly { name: string; sql: string }[]): string;
  /** Normalises a value so that equal values compare as equal. For example, it sorts the keys of a map. */
  comparable(sql: string, type: DataType): string;
  /** Converts a value for storing in `column` of `table`. The query fails if the conversion would change the value. */
  stored(
    sql: string,
    from: DataType,
    column: Field,
    table: TableDefinition,
    ignoreExtraFields?: boolean,
  ): string;
}
