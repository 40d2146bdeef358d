// The outcome of a row-level operation, one row for each change. A commit needs nothing else of the source.
import type { AddFile } from "../../../../delta/actions.js";
import type { CheckedExpression } from "../../../../sql/check.js";
import { duckType } from "../../../../sql/duckdb-text.js";
import { toDuckDb } from "../../../../sql/translate.js";
import type { Clause, ClauseAction } from "../../../rows/clauses.js";
import { checkedValue, type RowCheck, tableChecks } from "../../../rows/row-checks.js";
import { type Slice, selectSliced, slicesOfTable } from "../long-rows.js";
import { scanRows, unchangedColumns } from "../table-rows.js";
import type { Target } from "../target.js";
import { CHANGED_BITS_TYPE, countChangedColumns, updatedColumns } from "./changed-columns.js";
import { inPlace, isOneOf } from "./clause-rows.js";
import { excluding, IN_TABLE } from "./exclusion.js";

/** A file that holds an updated or deleted row. */
export interface TouchedFile {
  readonly file: AddFile;
  readonly index: number;
  readonly changedRows: number;
}

/** The changes of a finished `ChangeTable`, counted by file and by clause. */
export interface ChangeCounts {
  readonly table: ChangeTable;
  readonly touched: readonly TouchedFile[];
  /** The rows that these clauses took. */
  count(clauses: readonly Clause[]): number;
}

/**
 * A DuckDB table of: `clause`, null for a matched row that stays as it is; `file_index`, `row_position`
 * and `row_id` of the existing row; `source_row`; the new row with its `row_bytes`, if any clause writes one; and
 * `changed_bits`, if any column is `counted`.
 */
export class ChangeTable {
  private constructor(
    private readonly target: Target,
    readonly name: string,
    private readonly files: readonly AddFile[],
    private readonly indexes: ReadonlyMap<AddFile, number>,
    readonly clauses: readonly Clause[],
    /** The columns whose changes are counted. Whoever adds an update must pass them to `applyClauses`. */
    readonly counted: readonly number[],
    private readonly condition: string = "true",
    private slices?: readonly Slice[],
  ) {}

  /** `files` are all that the operation may read. */
  static async create(
    target: Target,
    files: readonly AddFile[],
    clauses: readonly Clause[],
    countsColumns: boolean = false,
  ): Promise<ChangeTable> {
    const counted = countsColumns ? updatedColumns(target, clauses) : [];
    const columns = [
      "clause INTEGER",
      "file_index INTEGER",
      "row_position BIGINT",
      "row_id BIGINT",
      "source_row BIGINT",
      "row_bytes BIGINT",
    ];
    if (clauses.some(({ action }) => action !== "delete")) {
      columns.push(
        ...target.fields.map((field, index) => `${target.columns.at(index)} ${duckType(field.type)}`),
      );
    }
    if (counted.length > 0) columns.push(`changed_bits ${CHANGED_BITS_TYPE}`);
    const name = await target.createTable("changes", `(${columns.join(", ")})`);
    const indexes = new Map(files.map((file, index) => [file, index]));
    return new ChangeTable(target, name, files, indexes, clauses, counted);
  }

  /** The same table, but `select` gives only the changes of a run of touched files, and perhaps the inserts. */
  forFiles(touched: readonly TouchedFile[], withInserts: boolean): ChangeTable {
    const inFiles = `file_index BETWEEN ${touched[0]?.index} AND ${touched.at(-1)?.index}`;
    const condition = withInserts ? `(${inFiles} OR file_index IS NULL)` : inFiles;
    return new ChangeTable(
      this.target,
      this.name,
      this.files,
      this.indexes,
      this.clauses,
      this.counted,
      condition,
      this.slices,
    );
  }

  /** The inserted and updated rows. */
  async countNewRows(): Promise<number> {
    const [row] = await this.target.session.all(
      `SELECT count(*) AS n FROM (${this.select("insert", "update")})`,
    );
    return Number(row?.n);
  }

  /** For each counted column that updates change, in how many rows. */
  async columnsChanged(): Promise<Record<string, number>> {
    return this.counted.length === 0 ? {} : countChangedColumns(this.target, this.name, this.counted);
  }

  /** The columns of `scan` that tell a row of the table from all others. */
  get rowKey(): string[] {
    return ["file_index", "row_position", ...(this.target.rowTracking ? ["row_id"] : [])];
  }

  /** A SELECT of the files' rows that satisfy `where`, with their `rowKey` and at least the `needed` columns. */
  async scan(
    files: readonly AddFile[],
    where?: CheckedExpression,
    needed?: readonly number[],
  ): Promise<string> {
    const { existing, rowTracking } = this.target;
    const fileIndexes = files.map((file) => this.indexOf(file));
    const columns = needed && [...needed, ...(where ? existing.readBy(where) : [])];
    const rows = await scanRows(this.target, files, {
      columns,
      fileIndexes,
      withRowIds: rowTracking !== undefined,
    });
    if (!where) return rows;
    const test = toDuckDb(where, (_, name) => existing.named(name));
    if (!files.some((file) => file.deletionVector)) return `SELECT * FROM (${rows}) WHERE ${test}`;
    // A row that a vector hides must not make the condition fail.
    return `SELECT * EXCLUDE (wanted) FROM (SELECT *, ${inPlace(test)} AS wanted FROM (${rows})) WHERE wanted`;
  }

  indexOf(file: AddFile): number {
    const index = this.indexes.get(file);
    if (index === undefined) throw new Error(`${file.path} is not among the files that the operation reads`);
    return index;
  }

  async add(select: string): Promise<void> {
    const { session } = this.target;
    await session.withinMemory(() => session.run(`INSERT INTO ${this.name} BY NAME ${select}`));
  }

  clausesThat(...actions: readonly ClauseAction[]): Clause[] {
    return this.clauses.filter(({ action }) => actions.includes(action));
  }

  /** A SELECT of the changes of these kinds. */
  select(...actions: readonly ClauseAction[]): string {
    return selectSliced(
      this.name,
      this.slices,
      `${isOneOf(this.clausesThat(...actions))} AND ${this.condition}`,
    );
  }

  /** The rows of these files that stay as they are, under `target.columns`' names. */
  async survivors(files: readonly AddFile[]): Promise<string> {
    const tracking = this.target.rowTracking ? ", row_id, row_version" : "";
    const rows = await excluding(
      this.target,
      await this.scan(files),
      this.select("update", "delete"),
      IN_TABLE,
    );
    return `SELECT ${unchangedColumns(this.target)}${tracking} FROM (${rows})`;
  }

  /** The rows as they were before `changes`, under `target.columns`' names, with their `clause` and place. */
  async originals(files: readonly AddFile[], changes: string): Promise<string> {
    return `SELECT ${unchangedColumns(this.target)}, clause, file_index, row_position FROM (${await this.scan(files)})
      JOIN (SELECT clause, file_index, row_position FROM (${changes})) USING (file_index, row_position)`;
  }

  /** Holds the new rows to the table's rules and to `checks`, then counts the changes. */
  async finish(checks: readonly RowCheck[] = []): Promise<ChangeCounts> {
    this.slices = await slicesOfTable(this.target.session, this.name);
    await this.#check(checks);
    const rows = await this.target.session.all(
      `SELECT clause, file_index, count(*) AS n FROM ${this.name} WHERE clause IS NOT NULL GROUP BY ALL ORDER BY file_index`,
    );
    const byClause = new Map<number, number>();
    const byFile = new Map<number, number>();
    for (const { clause, file_index, n } of rows) {
      increase(byClause, Number(clause), Number(n));
      if (file_index !== null) increase(byFile, Number(file_index), Number(n));
    }
    return {
      table: this,
      touched: [...byFile].map(([index, changedRows]) => ({
        file: this.files[index] as AddFile,
        index,
        changedRows,
      })),
      count: (clauses) => clauses.reduce((sum, { id }) => sum + (byClause.get(id) ?? 0), 0),
    };
  }

  async #check(own: readonly RowCheck[]): Promise<void> {
    const writing = this.clausesThat("insert", "update");
    if (writing.length === 0) return;
    const checks = [
      ...tableChecks(this.target, (index) => writing.some(({ values }) => values.has(index))),
      ...own,
    ];
    if (checks.length === 0) return;
    await this.target.session.run(
      `SELECT sum(${checkedValue(checks, "1")}) FROM (${this.select("insert", "update")})`,
    );
  }
}

function increase(counts: Map<number, number>, key: number, amount: number): void {
  counts.set(key, (counts.get(key) ?? 0) + amount);
}
