// Runs one check on the rows that a change can affect, or on whole tables.
import type { ErrorCode } from "../../core/error-codes.js";
import { assertNever, DeltaformError } from "../../core/errors.js";
import { formatNumber, plural } from "../../core/text.js";
import type { TableState } from "../../delta/table-state.js";
import type { RowReader } from "../../engine/engine.js";
import { namedQuery } from "../../engine/named-query.js";
import type { SqlInput } from "../../engine/source.js";
import { type TableChange, tableAfter } from "../../engine/table-change.js";
import type { CheckRule } from "./check.js";
import { describeLimit, describeRule } from "./describe-check.js";
import { findOrphans, findRepeatedKeys } from "./key-checks.js";
import { keyOf, pairKeys } from "./keys.js";
import { type Failures, firstRows, hasNoRows, RowQueries } from "./row-queries.js";
import type { NamedCheck } from "./stored-checks.js";
import { cannotRun, unknownResult, type Verdict } from "./verdict.js";

export interface CheckInputs {
  readonly reader: RowReader;
  /** The name of the check's own table. */
  readonly table: string;
  /** The check's own table, or another that it reads. */
  changeOf(table: string): TableChange;
  /** How many failing rows to keep. */
  readonly sample?: number;
  /** Where a `sql` check's query is written. */
  readonly at?: SqlInput["at"];
}

/** The tables that a check reads, its own first. */
export function tablesRead(table: string, rule: CheckRule): string[] {
  const others = rule.kind === "references" ? [rule.table] : rule.kind === "sql" ? rule.tables : [];
  return [...new Set([table, ...others])];
}

/** These are no fault of a check, and its caller may have a way around them, such as trying again. */
const OUTSIDE_FAILURES: ReadonlySet<ErrorCode> = new Set([
  ...(["disk-full", "no-scratch-space", "out-of-memory", "scratch-limit"] as const),
  ...(["file-not-found", "missing-data-file", "storage-failed", "storage-unavailable"] as const),
  ...(["interrupted", "spark-session-lost", "spark-unreachable"] as const),
]);

/** A check that cannot be run, as when it names a column that has gone, fails whatever its severity. */
export async function runCheck(check: NamedCheck, inputs: CheckInputs): Promise<Verdict> {
  const queries = new RowQueries(inputs.reader);
  try {
    return await judge(queries, check, inputs);
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
    const message = `Check ${check.name} of ${inputs.table} cannot be run. ${error.message}`;
    const failure = new DeltaformError(error.code, message, {
      fix: error.fix,
      position: error.position,
      cause: error,
    });
    if (OUTSIDE_FAILURES.has(error.code)) throw failure;
    return cannotRun(inputs.table, check, failure);
  } finally {
    await queries.close();
  }
}

async function judge(queries: RowQueries, check: NamedCheck, inputs: CheckInputs): Promise<Verdict> {
  const { rule, severity, tolerate } = check;
  const { table, sample } = inputs;
  const { written, kept, shrinks } = inputs.changeOf(table);
  const isShare = tolerate !== undefined && "percent" in tolerate;
  const readsAll = rule.kind === "sql" || (isShare && shrinks);
  let failures = await findFailures(queries, rule, inputs, readsAll);
  // What is tolerated is counted over the whole table, or each change could add as much again.
  if (tolerate && failures.count > 0 && !readsAll && !(await hasNoRows(kept)))
    failures = await findFailures(queries, rule, inputs, true);
  const { count } = failures;
  const needsTotal = count > 0 && (isShare || rule.kind === "rowCount");
  const total = needsTotal ? await queries.count([written, kept]) : 0;
  const passed = isShare ? count * 100 <= tolerate.percent * total : count <= (tolerate?.rows ?? 0);
  const rows = sample && count > 0 ? await failures.sample(Math.floor(sample)) : [];
  const result = {
    ...unknownResult(table, check),
    failures: count,
    passed,
    ...(rows.length > 0 && { sample: rows }),
  };
  if (passed) return { result };
  const limit = tolerate
    ? ` It tolerates ${describeLimit(tolerate)}${isShare ? ` of the table's ${plural(total, "row")}` : ""}.`
    : "";
  return {
    result,
    diagnostic: {
      severity: severity === "error" ? "error" : "warning",
      code: "check-failed",
      message: `Check ${check.name} of ${table} fails: ${complaint(rule, count, total)}.${limit}`,
      fix: adviceOn(check, rows.length > 0),
    },
  };
}

async function findFailures(
  queries: RowQueries,
  rule: CheckRule,
  { table, changeOf, at }: CheckInputs,
  readsAll: boolean,
): Promise<Failures> {
  const change = changeOf(table);
  const { written, kept } = change;
  const { schema } = change.definition;
  switch (rule.kind) {
    case "unique":
      return findRepeatedKeys(queries, { change, key: keyOf(schema, rule.columns, table) }, readsAll);
    case "references": {
      const parent = changeOf(rule.table);
      const keys = pairKeys(
        keyOf(schema, rule.columns, table),
        keyOf(parent.definition.schema, rule.to, rule.table),
      );
      return findOrphans(
        queries,
        { change, key: keys.child },
        { change: parent, key: keys.parent },
        readsAll,
      );
    }
    case "expect": {
      // The line break ends a trailing `--` comment.
      const where = `NOT coalesce((${rule.condition}\n), false)`;
      const columns = schema.fields.map(({ name }) => name);
      return {
        count: await queries.count(readsAll ? [written, kept] : [written], where),
        sample: async (limit) => firstRows(await queries.filter(written, columns, where), limit),
      };
    }
    case "rowCount": {
      const rows = await queries.count([written, kept]);
      return {
        count: Math.max(0, (rule.min ?? 0) - rows, rows - (rule.max ?? rows)),
        sample: async () => [],
      };
    }
    case "sql": {
      const tables = new Map(rule.tables.map((name) => [name, wholeTable(changeOf(name))]));
      const views = new Map(Object.entries(rule.views ?? {}).map(([name, sql]) => [name, { sql }]));
      const rows = await queries.open({ input: namedQuery({ sql: rule.sql, at }, tables, views) });
      return { count: await rows.count(), sample: (limit) => firstRows(rows, limit) };
    }
    default:
      return assertNever(rule);
  }
}

function wholeTable(change: TableChange): TableState {
  const table = tableAfter(change);
  if (!table) throw new Error("A query can read only rows that lie in files.");
  return table;
}

function complaint(rule: CheckRule, count: number, total: number): string {
  const rows = (one: string, many: string): string => `${plural(count, "row")} ${count === 1 ? one : many}`;
  switch (rule.kind) {
    case "unique":
      return `${rows("repeats", "repeat")} the ${rule.columns.join(", ")} of another row`;
    case "references":
      return `${rows("has", "have")} a value in ${rule.columns.join(", ")} that no row of ${rule.table} has`;
    case "expect":
      return `${rows("does", "do")} not satisfy ${describeRule(rule)}`;
    case "rowCount":
      return `it needs ${describeRule(rule)}, and finds ${formatNumber(total)}`;
    case "sql":
      return `its query returns ${plural(count, "row")}`;
    default:
      return assertNever(rule);
  }
}

function adviceOn({ rule, severity }: NamedCheck, hasSample: boolean): string {
  if (rule.kind === "rowCount") return "Check the source. If this is meant, change the check's min or max.";
  const advice = `Correct the data, or loosen the check with tolerate${severity === "error" ? " or severity: warn" : ""}.`;
  return hasSample ? advice : `${advice} --sample 5 shows failing rows.`;
}
