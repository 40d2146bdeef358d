// From the values that an operation gives to whole rows of the table, under `target.columns`' names.
import { columnDefault, columnIdentity, generationExpression } from "../../../../delta/column-rules.js";
import type { DataType, Field } from "../../../../delta/types.js";
import { checkExpression } from "../../../../sql/check.js";
import { duckType } from "../../../../sql/duckdb-text.js";
import { castToDuckDb, toDuckDb } from "../../../../sql/translate.js";
import type { Target } from "../target.js";
import { identitySql } from "./identity.js";
import { fitTextLengths } from "./text-lengths.js";

/** DuckDB SQL of each column's type, by the column's position. */
export type Values = ReadonlyMap<number, string>;

/** The rows whose column at `index` the table must compute: all, none, or those that pass a test in SQL. */
export type Computed = (index: number) => boolean | string;

export function nullOf(type: DataType): string {
  return `CAST(NULL AS ${duckType(type)})`;
}

/** Whether the table gives the column its value when an operation does not. */
export function isComputed(field: Field): boolean {
  return generationExpression(field) !== undefined || columnIdentity(field) !== undefined;
}

/** What a new row holds in a column that it gives no value for. */
export function fillValue(target: Target, field: Field): string {
  const text = columnDefault(field);
  return text === undefined ? nullOf(field.type) : ruleValue(target, field, text);
}

/** The value as the table will hold it. */
export function storedForm(target: Target, index: number, sql: string): string {
  const field = target.columns.field(index);
  const fitted = fitTextLengths(sql, field);
  const { kind } = field.type;
  // The log cannot tell an empty partition value from a null one.
  const emptyIsNull = (kind === "string" || kind === "binary") && target.partitionIndexes.includes(index);
  return emptyIsNull ? `nullif(${fitted}, '')` : fitted;
}

/** The value of a generated column, from the row's other columns; undefined for any other column. */
export function generatedValue(target: Target, index: number): string | undefined {
  const field = target.columns.field(index);
  const text = generationExpression(field);
  return text === undefined ? undefined : storedForm(target, index, ruleValue(target, field, text));
}

/**
 * Puts the given values in their stored form, then numbers identity columns, then computes generated ones.
 * `rowsBefore` is the number of rows that the same commit has numbered already.
 */
export function completeRows(
  target: Target,
  select: string,
  computed: Computed,
  rowsBefore: number = 0,
): string {
  const { columns } = target;
  const whereComputed = (index: number, value: string | undefined): string | undefined => {
    const rows = value === undefined ? false : computed(index);
    if (typeof rows === "boolean") return rows ? value : undefined;
    return `CASE WHEN ${rows} THEN ${value} ELSE ${columns.at(index)} END`;
  };
  const stages: ((field: Field, index: number) => string | undefined)[] = [
    (_, index) => storedForm(target, index, columns.at(index)),
    (field, index) => {
      const identity = columnIdentity(field);
      return whereComputed(
        index,
        identity && identitySql(field, identity, `row_number() OVER () + ${rowsBefore}`),
      );
    },
    (_, index) => whereComputed(index, generatedValue(target, index)),
  ];
  return stages.reduce((rows, stage) => {
    const replaced = target.fields.flatMap((field, index) => {
      const sql = stage(field, index) ?? columns.at(index);
      return sql === columns.at(index) ? [] : [`${sql} AS ${columns.at(index)}`];
    });
    return replaced.length === 0 ? rows : `SELECT * REPLACE (${replaced.join(", ")}) FROM (${rows})`;
  }, select);
}

/** A rule of the table's own is cast as Spark casts it, so that both engines store the same value. */
function ruleValue(target: Target, field: Field, text: string): string {
  const checked = checkExpression(text, {
    relations: [{ schema: target.table.schema }],
    parameters: target.session.options.parameters,
  });
  const sql = toDuckDb(checked, (_, name) => target.columns.named(name));
  return castToDuckDb(sql, checked.type, field.type);
}
