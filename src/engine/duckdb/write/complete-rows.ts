import { columnIdentity } from "../../../delta/column-rules.js";
import type { Field } from "../../../delta/types.js";
import { generatedValue, storedForm } from "../../rows/new-values.js";
import { identitySql } from "./identity.js";
import type { Target } from "./target.js";

/** The rows whose column at `index` the table must compute: all, none, or those that pass a test in SQL. */
export type Computed = (index: number) => boolean | string;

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
