// A screened source in one table: its input's columns, the derived ones, and whether `where` keeps each row.
import { type Field, type StructType, sameName } from "../../../delta/types.js";
import { type CheckedExpression, checkPredicate } from "../../../sql/check.js";
import { duckName } from "../../../sql/duckdb-text.js";
import { toDuckDb } from "../../../sql/translate.js";
import { nameKey } from "../../file-names.js";
import type { Source } from "../../source.js";
import type { RowRequest, RowSource } from "../read/row-source.js";
import {
  checkOver,
  type Described,
  derivations,
  derivedColumns,
  type OutputColumn,
} from "../read/shape-source.js";
import type { Session } from "../session.js";
import { ROW_ID_COLUMN } from "../sources/screened-reading.js";
import { type Faults, inputColumn, WHOLE_ROW } from "./faults.js";

export interface StagedColumn {
  readonly field: Field;
  /** Its name in the table. */
  readonly alias: string;
  /** The subjects of the faults that spoil it: its own, and those of the columns that it is computed from. */
  readonly subjects: readonly string[];
}

/** The table has the columns `row_id` and `kept` too. */
export class StagedRows {
  readonly table: string;
  readonly inputs: readonly StagedColumn[];
  /** The columns as the job sees them. */
  readonly columns: readonly StagedColumn[];
  /** The subjects of the faults that leave `where` without an answer. */
  readonly whereSubjects: readonly string[];
  /** Select lists, each over the one before it. */
  readonly #layers: string[] = [];
  readonly #filter: RowRequest["filter"];

  constructor(
    private readonly session: Session,
    private readonly faults: Faults,
    private readonly input: RowSource,
    source: Source,
  ) {
    this.table = session.uniqueName("screened");
    this.inputs = input.schema.fields.map((field, index) => ({
      field,
      alias: `input_${index}`,
      subjects: [inputColumn(field.name)],
    }));
    let columns = this.inputs;
    let described: Described = input;
    for (const expressions of derivations(source)) {
      const derived = derivedColumns(session, described, expressions);
      columns = this.#derive(columns, derived.columns);
      described = derived;
    }
    this.columns = columns;
    const predicate = checkOver(session, described, source.where ?? "true", checkPredicate);
    this.#layers.push(`*, ${this.#sqlOf(predicate, columns, WHOLE_ROW)} IS TRUE AS kept`);
    this.whereSubjects = subjectsOf(columns, namesIn(predicate));
    this.#filter = { predicate, replaced: derivations(source).flatMap(Object.keys) };
  }

  get schema(): StructType {
    return { kind: "struct", fields: this.columns.map(({ field }) => field) };
  }

  /** Fills the table, and gives its number of rows. `hasIds` says that the input numbers its rows itself. */
  async fill(hasIds: boolean): Promise<number> {
    const { session, input } = this;
    const parts = await input.parts({
      columns: this.inputs.map(({ field }) => field.name),
      split: { bytes: session.scratch.batchBytes },
      filter: this.#filter,
    });
    const renamed = this.inputs.map(({ field, alias }) => `${duckName(field.name)} AS ${alias}`);
    let count = 0;
    for (const [position, open] of parts.entries()) {
      const rows = await open();
      try {
        const id = hasIds ? ROW_ID_COLUMN : `row_number() OVER () + ${count}`;
        const select = this.#layers.reduce(
          (below, list) => `SELECT ${list} FROM (${below})`,
          `SELECT ${[`${id} AS row_id`, ...renamed].join(", ")} FROM (${rows.sql})`,
        );
        const statement = position === 0 ? `CREATE TABLE ${this.table} AS` : `INSERT INTO ${this.table}`;
        const [added] = await session.withinMemory(() => session.all(`${statement} ${select}`));
        count += Number(added?.Count);
      } finally {
        await rows.close();
      }
    }
    await this.faults.collect();
    return count;
  }

  /** A select list of the job's columns under their own names. */
  get named(): string {
    return this.columns.map(({ field, alias }) => `${alias} AS ${duckName(field.name)}`).join(", ");
  }

  #derive(before: readonly StagedColumn[], after: readonly OutputColumn[]): StagedColumn[] {
    const computed: string[] = [];
    const columns = after.map(({ field, expression }, index): StagedColumn => {
      if (!expression) return before[index] as StagedColumn;
      const alias = `derived_${this.#layers.length}_${index}`;
      computed.push(`${this.#sqlOf(expression, before, alias)} AS ${alias}`);
      return { field, alias, subjects: [alias, ...subjectsOf(before, namesIn(expression))] };
    });
    this.#layers.push(["*", ...computed].join(", "));
    return columns;
  }

  #sqlOf(expression: CheckedExpression, over: readonly StagedColumn[], subject: string): string {
    const aliasOf = (name: string): string =>
      (over.find(({ field }) => sameName(field.name, name)) as StagedColumn).alias;
    const sql = toDuckDb(expression, (_, name) => aliasOf(name));
    return `(${this.faults.catchingExpression(sql, expression.text, "row_id", subject)})`;
  }
}

/** The subjects of the faults that spoil any of the named columns. */
export function subjectsOf(columns: readonly StagedColumn[], names: readonly string[]): string[] {
  const keys = new Set(names.map(nameKey));
  return columns.flatMap(({ field, subjects }) => (keys.has(nameKey(field.name)) ? subjects : []));
}

function namesIn({ references }: CheckedExpression): string[] {
  return references.map(({ path }) => path[0] ?? "");
}
