import { type Clause, choice, computes } from "../../../rows/clauses.js";
import { fillValue } from "../../../rows/new-values.js";
import { completeRows } from "../complete-rows.js";
import { nullOf } from "../duckdb-sql.js";
import { rowBytes } from "../long-rows.js";
import type { Target } from "../target.js";
import { changedBits, isUnchanged } from "./changed-columns.js";

export interface ClauseOptions {
  /** Columns of `rows` to pass on. */
  readonly carried: readonly string[];
  /** Keeps the rows that no clause takes, with a null `clause`. */
  readonly keepIdle?: boolean;
  /** An update that changes none of these columns takes the clause `ifSame`, which is null by default. */
  readonly compared?: readonly number[];
  readonly ifSame?: number;
  /** Adds `changed_bits` for these columns. */
  readonly counted?: readonly number[];
}

/** A SELECT of `clause`, the carried columns and, if any clause writes, the row that it writes and its `row_bytes`. */
export function applyClauses(
  target: Target,
  rows: string,
  clauses: readonly Clause[],
  options: ClauseOptions,
): string {
  const { carried, compared, ifSame = "NULL", counted = [] } = options;
  const written = newRows(target, rows, clauses, options);
  const updates = clauses.filter(({ action }) => action === "update");
  if (clauses.every(({ action }) => action === "delete")) return written;
  const size = rowBytes(target.columns);
  if (updates.length === 0) return `SELECT *, ${size} FROM (${written})`;
  const isUpdate = isOneOf(updates);
  const isSame = [isUpdate, ...(compared ?? []).map((index) => isUnchanged(target, index))].join(" AND ");
  const decided = compared
    ? `SELECT * REPLACE (CASE WHEN ${isSame} THEN ${ifSame} ELSE clause END AS clause) FROM (${written})`
    : written;
  const selected = ["clause", ...carried, ...target.columns.all, size];
  if (counted.length > 0)
    selected.push(`CASE WHEN ${isUpdate} THEN ${changedBits(target, counted)} END AS changed_bits`);
  return taken(`SELECT ${selected.join(", ")} FROM (${decided})`, options);
}

/** A SELECT of `differs`: for each of the columns, whether every update of these rows changes it. */
export function alwaysDiffers(
  target: Target,
  rows: string,
  clauses: readonly Clause[],
  compared: readonly number[],
): string {
  const verdicts = compared.map((index) => `bool_and(NOT ${isUnchanged(target, index)})`);
  return `SELECT [${verdicts.join(", ")}] AS differs FROM (${newRows(target, rows, clauses, { carried: [], compared })})
    WHERE ${isOneOf(clauses.filter(({ action }) => action === "update"))}`;
}

/** As `applyClauses`, before any comparison, and with the old values of the columns to compare or count. */
function newRows(target: Target, rows: string, clauses: readonly Clause[], options: ClauseOptions): string {
  const decided = taken(`SELECT *, ${inPlace(choice(clauses))} AS clause FROM (${rows})`, options);
  const writing = clauses.filter(({ action }) => action !== "delete");
  const kept = ["clause", ...options.carried];
  if (writing.length === 0) return `SELECT ${kept.join(", ")} FROM (${decided})`;

  const takesEveryRow = clauses.length === 1 && clauses[0]?.condition === undefined;
  const old = new Set([...(options.compared ?? []), ...(options.counted ?? [])]);
  const selected = [
    ...kept,
    ...[...old].map((index) => target.existing.at(index)),
    ...target.columns.all.map(
      (name, index) => `${valueSql(target, index, writing, takesEveryRow)} AS ${name}`,
    ),
  ];
  return completeRows(target, `SELECT ${selected.join(", ")} FROM (${decided})`, (index) => {
    const computing = writing.filter((clause) => computes(target, clause, index));
    return computing.length > 0 && (takesEveryRow || isOneOf(computing));
  });
}

function taken(rows: string, { keepIdle }: ClauseOptions): string {
  return keepIdle ? rows : `SELECT * FROM (${rows}) WHERE clause IS NOT NULL`;
}

/**
 * The value, computed in its own select list. DuckDB would otherwise push a filter on it below a join,
 * where it could fail on a row that the join leaves out; it does not move what calls `random`.
 */
export function inPlace(sql: string): string {
  return `CASE WHEN random() >= 0 THEN ${sql} END`;
}

/** SQL that is true for the rows that one of these clauses took. */
export function isOneOf(clauses: readonly Clause[]): string {
  return clauses.length === 0 ? "false" : `clause IN (${clauses.map(({ id }) => id).join(", ")})`;
}

function valueSql(target: Target, index: number, writing: readonly Clause[], takesEveryRow: boolean): string {
  const field = target.columns.field(index);
  const branches = writing.map(({ id, action, values }) => ({
    id,
    sql: values.get(index) ?? (action === "update" ? target.existing.at(index) : fillValue(target, field)),
  }));
  if (takesEveryRow && branches[0]) return branches[0].sql;
  const cases = branches.map(({ id, sql }) => `WHEN clause = ${id} THEN ${sql}`);
  return `CASE ${cases.join(" ")} ELSE ${nullOf(field.type)} END`;
}
