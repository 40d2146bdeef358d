import { type Clause, choice, computes } from "../../../rows/clauses.js";
import { fillValue } from "../../../rows/new-values.js";
import { completeRows } from "../complete-rows.js";
import { nullOf, withSortedMaps } from "../duckdb-sql.js";
import type { Target } from "../target.js";

export interface ClauseOptions {
  /** Columns of `rows` to pass on. */
  readonly carried: readonly string[];
  /** Keeps the rows that no clause takes, with a null `clause`. */
  readonly keepIdle?: boolean;
  readonly skipUnchanged?: boolean;
  /** Columns that `skipUnchanged` does not compare. */
  readonly incidentalColumns?: readonly string[];
}

/** A SELECT of `clause`, the carried columns and, if any clause writes, the row that it writes. */
export function applyClauses(
  target: Target,
  rows: string,
  clauses: readonly Clause[],
  options: ClauseOptions,
): string {
  const { carried, keepIdle = false } = options;
  const filter = (sql: string): string =>
    keepIdle ? sql : `SELECT * FROM (${sql}) WHERE clause IS NOT NULL`;
  const decided = filter(`SELECT *, ${inPlace(choice(clauses))} AS clause FROM (${rows})`);
  const writing = clauses.filter(({ action }) => action !== "delete");
  const kept = ["clause", ...carried];
  if (writing.length === 0) return `SELECT ${kept.join(", ")} FROM (${decided})`;

  const updates = options.skipUnchanged ? clauses.filter(({ action }) => action === "update") : [];
  const incidental = new Set(options.incidentalColumns?.map((name) => target.columns.find(name)));
  const assigned = new Set(updates.flatMap(({ values }) => [...values.keys()]));
  const compared = [...assigned].filter((index) => !incidental.has(index));
  const takesEveryRow = clauses.length === 1 && clauses[0]?.condition === undefined;
  const selected = [
    ...kept,
    ...compared.map((index) => target.existing.at(index)),
    ...target.columns.all.map(
      (name, index) => `${valueSql(target, index, writing, takesEveryRow)} AS ${name}`,
    ),
  ];
  const completed = completeRows(target, `SELECT ${selected.join(", ")} FROM (${decided})`, (index) => {
    const computing = writing.filter((clause) => computes(target, clause, index));
    return computing.length > 0 && (takesEveryRow || isOneOf(computing));
  });
  if (updates.length === 0) return completed;

  const same = compared.map((index) => {
    const sides = [target.columns, target.existing].map((row) =>
      withSortedMaps(row.at(index), row.field(index).type),
    );
    return `(${sides.join(" IS NOT DISTINCT FROM ")})`;
  });
  const clause = `CASE WHEN ${[isOneOf(updates), ...same].join(" AND ")} THEN NULL ELSE clause END AS clause`;
  return filter(`SELECT ${[clause, ...carried, ...target.columns.all].join(", ")} FROM (${completed})`);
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
