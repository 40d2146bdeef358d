// Works out the row that a job would write for each source row, and notes those that the table would refuse.
import { sameName } from "../../../delta/types.js";
import { toDuckDb } from "../../../sql/translate.js";
import type { MergeOperation } from "../../operation.js";
import { pathsIn } from "../../reader-context.js";
import type { Relation } from "../../relation.js";
import { assignedValues, pairedValues } from "../../rows/assignments.js";
import type { Clause } from "../../rows/clauses.js";
import { Columns } from "../../rows/columns.js";
import { Expressions } from "../../rows/expressions.js";
import { compileMerge } from "../../rows/merge-clauses.js";
import { generationInputs, type Values } from "../../rows/new-values.js";
import { checkedValue, expectChecks, type RowCheck, tableChecks } from "../../rows/row-checks.js";
import type { RowSql } from "../../rows/row-sql.js";
import { pairColumns } from "../../rows/source-columns.js";
import type { DatedChanges, MergedRows, RowRules } from "../../screening.js";
import { loadRelation } from "../read/output/relation.js";
import type { Session } from "../session.js";
import { inBatches } from "../write/batches.js";
import { applyClauses, isOneOf } from "../write/changes/clause-rows.js";
import { DUCKDB_SQL, fromOwnName, nullOf } from "../write/duckdb-sql.js";
import { sourceKeyTest } from "../write/operations/merge/key-ranges.js";
import { stageSource } from "../write/operations/merge/staged-source.js";
import { filesPassing, scanRows } from "../write/table-rows.js";
import { Target } from "../write/target.js";
import { type Faults, WHOLE_ROW } from "./faults.js";

/** What a job does with a row. One that meets several rows of the table counts as the highest. */
export const OUTCOME = { deletes: 0, nothing: 1, writes: 2 } as const;

/** The source columns that the job reads of a row that it does not write. */
export type SteeringColumns = Readonly<Record<"deletes" | "nothing", readonly string[]>>;

interface Judging {
  readonly target: Target;
  readonly rules: RowRules;
  readonly faults: Faults;
  readonly source: Relation;
  /** The source's columns without the last, which is the row's id. */
  readonly columns: Columns;
  readonly rowId: string;
  /** A SELECT of both. */
  readonly rows: string;
  readonly outcomes: string;
}

/** The last column of `source` is the row's id. `outcomes` is a table of `row` and `outcome`, which this fills. */
export async function judgeRows(
  session: Session,
  request: Pick<Judging, "rules" | "faults" | "source" | "outcomes">,
): Promise<SteeringColumns> {
  const { rules, faults, source } = request;
  const { fields } = source.schema;
  const all = new Columns(source.schema, "s");
  const rowId = all.at(fields.length - 1);
  const target = new CatchingTarget(session, rules.target, catchingSql(faults, rowId));
  const columns = new Columns({ kind: "struct", fields: fields.slice(0, -1) }, "s");
  const renamed = fields.map((_, index) => fromOwnName(all, index));
  const rows = `SELECT ${renamed.join(", ")} FROM (${(await loadRelation(session, source)).sql})`;
  const judging = { ...request, target, columns, rowId, rows };
  try {
    const { use } = rules;
    if (use.kind === "merge") return await judgeMerge(judging, use);
    if (use.kind === "changes") return await judgeChanges(judging, use);
    const values = pairedValues(target, columns, pairColumns(target, columns, use.byPosition));
    await judge(judging, rows, [{ id: 0, action: "insert", values }]);
    return { deletes: [], nothing: [] };
  } finally {
    await target.close();
  }
}

class CatchingTarget extends Target {
  constructor(
    session: Session,
    table: RowRules["target"],
    override readonly sql: RowSql,
  ) {
    super(session, table);
  }
}

function catchingSql(faults: Faults, rowId: string): RowSql {
  const catching = (sql: string): string => faults.catching(sql, rowId, WHOLE_ROW);
  return {
    ...DUCKDB_SQL,
    expression: (checked, column) =>
      faults.catchingExpression(DUCKDB_SQL.expression(checked, column), checked.text, rowId, WHOLE_ROW),
    cast: (...given) => catching(DUCKDB_SQL.cast(...given)),
    assign: (...given) => catching(DUCKDB_SQL.assign(...given)),
    raise: (...given) => catching(DUCKDB_SQL.raise(...given)),
  };
}

/** An update keeps some of the table's values and may compute others from them, so each row meets its matches here. */
async function judgeMerge(judging: Judging, use: MergedRows): Promise<SteeringColumns> {
  const { target, faults, source, rowId, outcomes } = judging;
  // Columns that are extra or missing are no fault of a row, and the merge itself reports them.
  const merge: MergeOperation = {
    ...use,
    source,
    target: target.table,
    whenNotMatchedBySource: [],
    extraColumns: "ignore",
    missingColumns: "fill",
  };
  const all = new Columns(source.schema, "s");
  const compiled = compileMerge(target, all, merge);
  const keys = "keys" in use.on ? use.on.keys : [];
  if (keys.length > 0) await judgeValues(judging, valuesNamed(judging, keys));

  const usedColumns = [...compiled.usedColumns, source.schema.fields.length - 1];
  const staged = await stageSource(target, merge, { ...compiled, usedColumns });
  await faults.collect();
  const rows = `SELECT * FROM (${staged.rows}) WHERE NOT ${faults.concerns(rowId, WHOLE_ROW)}`;
  // DuckDB would not find the equalities in a condition that catches its errors.
  const on = compileMerge(new Target(target.session, target.table), all, merge).match.condition ?? staged.on;
  const inPrune = toDuckDb(target.predicate(use.prune ?? "true", use.targetAlias), (_, name) =>
    target.existing.named(name),
  );
  const files = await target.table.files();
  const candidates = filesPassing(target.table, files, await sourceKeyTest(target, staged, files));
  await inBatches(target, candidates, async (batch) => {
    const existing = `SELECT * FROM (${await scanRows(target, batch)}) WHERE ${inPrune}`;
    await judge(judging, `SELECT * FROM (${rows}) JOIN (${existing}) ON ${on}`, compiled.matched);
  });
  await judge(judging, `${rows} AND ${rowId} NOT IN (SELECT row FROM ${outcomes})`, compiled.notMatched);

  const read = (texts: readonly (string | undefined)[]): string[] => [
    ...keys,
    ...use.sequenceBy,
    ...columnsIn([...texts, "condition" in use.on ? use.on.condition : undefined], use.sourceAlias),
  ];
  const conditions = [...use.whenMatched, ...use.whenNotMatched].map(({ condition }) => condition);
  const lastDelete = use.whenMatched.findLastIndex(({ action }) => action === "delete");
  return { deletes: read(conditions.slice(0, lastDelete + 1)), nothing: read(conditions) };
}

async function judgeChanges(judging: Judging, use: DatedChanges): Promise<SteeringColumns> {
  const { target, columns, rows } = judging;
  const expressions = new Expressions(target, [{ alias: "source", columns }]);
  const { expression, column } = use.time ?? {};
  const dated: Values =
    expression === undefined || column === undefined
      ? new Map()
      : assignedValues(target, { [column]: expression }, { expressions });
  await judgeValues(judging, new Map([...valuesNamed(judging, use.keys), ...dated]));

  const given = new Map([...pairedValues(target, columns, pairColumns(target, columns)), ...dated]);
  const { values, isKnown } = partOfRow(target, given);
  const deletion = expressions.sql(expressions.predicate(use.deleteIf ?? "false"));
  const clauses: Clause[] = [
    { id: 0, action: "delete", condition: deletion, values: new Map() },
    { id: 1, action: "insert", values },
  ];
  await judge(judging, rows, clauses, isKnown);
  const steering = [...use.keys, ...use.sequenceBy, ...columnsIn([expression, use.deleteIf], "source")];
  return { deletes: steering, nothing: steering };
}

/** Judges the rows that the clauses would write, and records which clause took each source row. */
async function judge(
  { target, rules, faults, rowId, outcomes }: Judging,
  rows: string,
  clauses: readonly Clause[],
  isKnown?: (index: number) => boolean,
): Promise<void> {
  const writing = clauses.filter(({ action }) => action !== "delete");
  const checks = [
    ...tableChecks(target, (index) => writing.some(({ values }) => values.has(index)), isKnown),
    ...expectChecks(target, rules.conditions, isKnown),
  ];
  const computed =
    writing.length > 0 ? `CASE WHEN ${isOneOf(writing)} THEN ${digest(target, checks)} END` : "NULL";
  const outcome = `CASE WHEN clause IS NULL THEN ${OUTCOME.nothing}
    WHEN ${isOneOf(writing)} THEN ${OUTCOME.writes} ELSE ${OUTCOME.deletes} END`;
  const written = applyClauses(target, rows, clauses, { carried: [rowId], keepIdle: true });
  await target.session.withinMemory(() =>
    target.session.run(`INSERT INTO ${outcomes} SELECT ${rowId}, ${outcome}, ${computed} FROM (${written})`),
  );
  await faults.collect();
}

/** Holds these values to the rules for their own columns, in every row: even a delete event needs its key. */
async function judgeValues({ target, faults, rows, rowId }: Judging, given: Values): Promise<void> {
  const { values, isKnown } = partOfRow(target, given);
  const checks = tableChecks(target, (index) => given.has(index), isKnown);
  const written = applyClauses(target, rows, [{ id: 0, action: "insert", values }], { carried: [rowId] });
  await target.session.run(`SELECT bit_xor(${digest(target, checks)}) FROM (${written})`);
  await faults.collect();
}

/** A value that DuckDB cannot give without computing every column and check of the new row. */
function digest({ columns }: Target, checks: readonly RowCheck[]): string {
  return `hash(${[...columns.all, checkedValue(checks, "1")].join(", ")})`;
}

/** A row of which only the given values, and those generated from them, are known. The others are null. */
function partOfRow(target: Target, given: Values): { values: Values; isKnown: (index: number) => boolean } {
  const isKnown = (index: number): boolean =>
    given.has(index) || (generationInputs(target, index)?.every((input) => given.has(input)) ?? false);
  const unknown = target.fields.flatMap(({ type }, index) =>
    isKnown(index) ? [] : [[index, nullOf(type)] as const],
  );
  return { values: new Map([...given, ...unknown]), isKnown };
}

function valuesNamed({ target, columns }: Judging, names: readonly string[]): Values {
  const pairs = [...pairColumns(target, columns)].filter(([index]) =>
    names.some((name) => sameName(name, target.columns.field(index).name)),
  );
  return pairedValues(target, columns, new Map(pairs));
}

function columnsIn(expressions: readonly (string | undefined)[], sourceAlias: string): string[] {
  return expressions
    .flatMap(pathsIn)
    .flatMap((path) => path.slice(0, sameName(path[0] ?? "", sourceAlias) ? 2 : 1));
}
