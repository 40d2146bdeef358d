// Previews a write with read-only queries, which count the rows of each clause and raise every error that the write
// would.
import { columnIdentity } from "../../../delta/column-rules.js";
import { parseJson } from "../../../delta/json.js";
import { type Field, quoteName } from "../../../delta/types.js";
import { nullOf } from "../../../sql/spark/values.js";
import type { RowCounts, RowSample } from "../../engine.js";
import { type Clause, computes } from "../../rows/clauses.js";
import { fillValue, generatedValue, isComputed, storedForm } from "../../rows/new-values.js";
import { checkedValue, type RowCheck, tableChecks } from "../../rows/row-checks.js";
import type { InlineRow } from "../../source.js";
import { jsonRow, selectList } from "../relation.js";
import type { SparkTarget } from "./spark-target.js";

const CLAUSE = "__deltaform_clause";
const BEFORE = "__deltaform_before";

export interface SparkClause extends Clause {
  /** A condition that is true if the clause would change the row. A matching row for which it is false is left as it is. */
  readonly changes?: string;
}

/** A set of rows and the clauses that apply to them, such as the matched rows of a merge. */
export interface Branch {
  /** The SQL after FROM. It refers to the table's rows, if it has any, by the target's alias. */
  readonly from: string;
  readonly clauses: readonly SparkClause[];
}

/** The columns that a clause writes and their values. It leaves generated and identity columns to the table. */
export function writtenColumns(
  target: SparkTarget,
  { action, values }: Clause,
): { name: string; sql: string }[] {
  return target.fields.flatMap((field, index) => {
    const value =
      values.get(index) ?? (action === "insert" && !isComputed(field) ? fillValue(target, field) : undefined);
    return value === undefined || field.type.kind === "void"
      ? []
      : { name: field.name, sql: storedForm(target, index, value) };
  });
}

export async function countChanges(
  target: SparkTarget,
  branches: readonly Branch[],
  more: readonly RowCheck[] = [],
): Promise<RowCounts> {
  const clauses = branches.flatMap((branch) => branch.clauses);
  const selects = branches.map((branch) => {
    const writing = branch.clauses.filter(({ action }) => action !== "delete");
    const isGiven = (index: number): boolean => writing.some(({ values }) => values.has(index));
    const checks = [...tableChecks(target, isGiven), ...more];
    // Spark does not compute a value that nothing reads, and would then miss its error, so each value is counted.
    const computed = target.fields.flatMap((field, index) =>
      isGiven(index) || isComputed(field) ? target.columns.at(index) : [],
    );
    const reads = [checkedValue(checks, "1"), ...computed].map(
      (sql) => `count(CASE WHEN ${isOneOf(writing)} THEN ${sql} END)`,
    );
    return `SELECT ${CLAUSE} AS clause, count(*) AS n, array(${writing.length > 0 ? reads.join(", ") : "0L"}) AS checked
      FROM (${newRows(target, branch)}) AS ${target.alias} GROUP BY ${CLAUSE}`;
  });
  const counts = selects.length === 0 ? [] : await target.step.query(selects.join(" UNION ALL "));
  const total = (action: Clause["action"]): number =>
    counts.reduce(
      (sum, { clause, n }) =>
        sum + (clauses.some((one) => one.id === clause && one.action === action) ? Number(n) : 0),
      0,
    );
  return { inserted: total("insert"), updated: total("update"), deleted: total("delete") };
}

export async function sampleChanges(
  target: SparkTarget,
  branches: readonly Branch[],
  limit: number,
): Promise<RowSample[]> {
  const samples: RowSample[] = [];
  for (const change of ["insert", "update", "delete"] as const) {
    const selects = branches.flatMap((branch) => {
      const taken = branch.clauses.filter(({ action }) => action === change);
      if (taken.length === 0 || limit < 1) return [];
      const after = change === "delete" ? "NULL" : jsonRow(target.fields);
      return `SELECT ${BEFORE} AS before, ${after} AS after FROM (${newRows(target, branch, change !== "insert")}) WHERE ${isOneOf(taken)}`;
    });
    if (selects.length === 0) continue;
    for (const row of await target.step.query(
      `SELECT * FROM (${selects.join(" UNION ALL ")}) LIMIT ${Math.floor(limit)}`,
    )) {
      const [before, after] = [row.before, row.after].map((text) =>
        typeof text === "string" ? (parseJson(text) as InlineRow) : undefined,
      );
      samples.push({ change, ...(before && { before }), ...(after && { after }) });
    }
  }
  return samples;
}

/** A SELECT that gives, for each row, the clause that applies and the new row under the table's column names. */
export function newRows(target: SparkTarget, { from, clauses }: Branch, withBefore: boolean = false): string {
  const written = new Map(
    clauses.map((clause) => [
      clause,
      new Map(writtenColumns(target, clause).map(({ name, sql }) => [name, sql])),
    ]),
  );
  const given = target.fields.map((field, index) => ({
    name: field.name,
    sql: choose(
      clauses,
      (clause) =>
        written.get(clause)?.get(field.name) ??
        (clause.action === "update" ? target.existing.at(index) : placeholderValue(field)),
    ),
  }));
  const before = withBefore ? jsonRow(target.fields, (name) => target.existing.named(name)) : "NULL";
  const completed = target.fields.map(({ name }, index) => {
    const generated = generatedValue(target, index);
    const computing = isOneOf(clauses.filter((clause) => computes(target, clause, index)));
    return {
      name,
      sql:
        generated === undefined
          ? quoteName(name)
          : `CASE WHEN ${computing} THEN ${generated} ELSE ${quoteName(name)} END`,
    };
  });
  return `SELECT ${CLAUSE}, ${BEFORE}, ${selectList(completed)}
    FROM (SELECT ${clauseTaken(clauses)} AS ${CLAUSE}, ${before} AS ${BEFORE}, ${selectList(given)} FROM ${from})`;
}

/** SELECTs of the inserted and updated rows, with the table's columns. */
export function writtenRows(target: SparkTarget, branches: readonly Branch[]): string[] {
  return branches.flatMap((branch) =>
    takenBy(
      target,
      newRows(target, branch),
      branch.clauses.filter(({ action }) => action !== "delete"),
    ),
  );
}

/** SELECTs of the deleted and updated rows as they are now, with the table's columns. */
export function replacedRows(target: SparkTarget, branches: readonly Branch[]): string[] {
  const old = selectList(target.fields.map(({ name }, index) => ({ name, sql: target.existing.at(index) })));
  return branches.flatMap(({ from, clauses }) =>
    takenBy(
      target,
      `SELECT ${clauseTaken(clauses)} AS ${CLAUSE}, ${old} FROM ${from}`,
      clauses.filter(({ action }) => action !== "insert"),
    ),
  );
}

function takenBy(target: SparkTarget, rows: string, clauses: readonly Clause[]): string[] {
  const columns = target.fields.map(({ name }) => quoteName(name)).join(", ");
  return clauses.length === 0 ? [] : [`SELECT ${columns} FROM (${rows}) AS taken WHERE ${isOneOf(clauses)}`];
}

/** The value that goes with the first clause whose condition holds. */
function choose(clauses: readonly SparkClause[], value: (clause: SparkClause) => string): string {
  return clauses.length === 1 && clauses[0] && clauses[0].condition === undefined
    ? value(clauses[0])
    : `CASE ${clauses.map((clause) => `WHEN ${clause.condition ?? "true"} THEN ${value(clause)}`).join(" ")} END`;
}

/** The id of the clause that changes a row; null if none does. */
function clauseTaken(clauses: readonly SparkClause[]): string {
  return choose(clauses, ({ id, changes }) =>
    changes === undefined ? `${id}` : `CASE WHEN ${changes} THEN ${id} END`,
  );
}

/**
 * A placeholder for a value that is not given. Spark generates identities only as it writes, so every row previews
 * the next one.
 */
function placeholderValue(field: Field): string {
  const identity = columnIdentity(field);
  if (!identity) return nullOf(field.type);
  return `try_cast('${identity.highWaterMark === undefined ? identity.start : identity.highWaterMark + identity.step}' AS BIGINT)`;
}

function isOneOf(clauses: readonly Clause[]): string {
  return clauses.length === 0 ? "false" : `${CLAUSE} IN (${clauses.map(({ id }) => id).join(", ")})`;
}
