// What a table makes of the values that an operation gives, and puts in the columns that it gives none for.

import { columnDefault, columnIdentity, generationExpression } from "../../delta/column-rules.js";
import type { Field } from "../../delta/types.js";
import { sameName } from "../../delta/types.js";
import { type CheckedExpression, checkExpression } from "../../sql/check.js";
import type { Dialect } from "../dialect.js";
import type { RowSql } from "./row-sql.js";
import type { RowTarget } from "./row-target.js";
import { fitTextLengths } from "./text-lengths.js";

/** SQL of each column's type, by the column's position. */
export type Values = ReadonlyMap<number, string>;

/** Whether the table gives the column its value when an operation does not. */
export function isComputed(field: Field): boolean {
  return generationExpression(field) !== undefined || columnIdentity(field) !== undefined;
}

/** What a new row holds in a column that it gives no value for. */
export function fillValue(target: RowTarget, field: Field): string {
  const text = columnDefault(field);
  return text === undefined ? target.sql.nullOf(field.type) : ruleValue(target, field, text);
}

/** The value as the table will hold it. */
export function storedForm(target: RowTarget, index: number, sql: string): string {
  const field = target.columns.field(index);
  const fitted = fitTextLengths(target.sql, sql, field);
  const { kind } = field.type;
  // The log cannot tell an empty partition value from a null one.
  const emptyIsNull = (kind === "string" || kind === "binary") && target.partitionIndexes.includes(index);
  return emptyIsNull ? `nullif(${fitted}, '')` : fitted;
}

/** `Dialect.stored`, in an engine's SQL. */
export function storedBy(rowSql: RowSql): Dialect["stored"] {
  return (sql, from, column, table, ignoreExtraFields) => {
    const value = fitTextLengths(
      rowSql,
      rowSql.assign(sql, from, column.type, column.name, { ignoreExtraFields }),
      column,
    );
    const isPartition = table.metadata.partitionColumns.some((name) => sameName(name, column.name));
    return isPartition && column.type.kind === "string" ? `nullif(${value}, '')` : value;
  };
}

/** The value of a generated column, from the row's other columns; undefined for any other column. */
export function generatedValue(target: RowTarget, index: number): string | undefined {
  const field = target.columns.field(index);
  const text = generationExpression(field);
  return text === undefined ? undefined : storedForm(target, index, ruleValue(target, field, text));
}

/** The positions of the columns that a generated column is computed from; undefined for any other column. */
export function generationInputs(target: RowTarget, index: number): number[] | undefined {
  const text = generationExpression(target.columns.field(index));
  return text === undefined ? undefined : target.columns.readBy(checkedRule(target, text));
}

/** A rule of the table's own is cast as Spark casts it, so that both engines store the same value. */
function ruleValue(target: RowTarget, field: Field, text: string): string {
  const checked = checkedRule(target, text);
  return target.sql.cast(target.onNewRow(checked), checked.type, field.type);
}

function checkedRule({ table, parameters }: RowTarget, text: string): CheckedExpression {
  return checkExpression(text, { relations: [{ schema: table.schema }], parameters });
}
