// Screening in three passes: read the source and note each value that fails, judge the rows that the job would write,
// and then decide which of those faults make a row bad.
import { rm } from "node:fs/promises";
import { nullableField, type StructType, sameName } from "../../../delta/types.js";
import { LONG, STRING } from "../../../sql/typing/sql-type.js";
import type { RowRules, Screening, ScreeningOptions, Separated } from "../../screening.js";
import { assertHasFiles, type Source } from "../../source.js";
import { openInput, openSource } from "../read/open-source.js";
import { jsonRowSql } from "../read/output/json-text.js";
import { DuckDbRelation, loadRelation } from "../read/output/relation.js";
import { parquetList } from "../read/parquet-list.js";
import { fixedSource, type RowSource } from "../read/row-source.js";
import type { Session } from "../session.js";
import { textList } from "../sources/folder-columns.js";
import { ROW_ID_COLUMN, type ScreenedReading } from "../sources/screened-reading.js";
import { LISTED_COLUMNS, listBadRecords } from "./bad-records.js";
import { Faults, WHOLE_ROW } from "./faults.js";
import { judgeRows, OUTCOME, type SteeringColumns } from "./judge-rows.js";
import { StagedRows, subjectsOf } from "./staged-rows.js";

const BAD_ROWS: StructType = {
  kind: "struct",
  fields: ["file", "line", "record", "code", "reason"].map((name) =>
    nullableField(name, name === "line" ? LONG : STRING),
  ),
};

export async function screenSource(
  session: Session,
  source: Source,
  options: ScreeningOptions = {},
): Promise<Screening> {
  assertHasFiles(source);
  const screening = new SourceScreening(session, source, options, await Faults.open(session));
  try {
    await screening.open();
    return screening;
  } catch (error) {
    await screening.close();
    throw error;
  }
}

class SourceScreening implements Screening {
  readonly #reading: ScreenedReading;
  readonly #tables: string[] = [];
  readonly #counts = new Map<string, number>();
  /** Parquet files of the bad rows in a query's inputs, which are read in a DuckDB of their own. */
  readonly #fromInputs: string[] = [];
  #input: RowSource | undefined;
  #staged!: StagedRows;

  constructor(
    private readonly session: Session,
    private readonly source: Source,
    private readonly options: ScreeningOptions,
    private readonly faults: Faults,
  ) {
    this.#reading = { faults, records: new Map() };
  }

  get schema(): StructType {
    return this.#staged.schema;
  }

  async open(): Promise<void> {
    const { session, source } = this;
    // A plain read would turn to the thorough one before it gave up on a value.
    this.#input = await openInput(
      session,
      { ...source, mayStream: false, isThorough: true },
      { reading: this.#reading, openQueryInput: (sandbox, inner) => this.#openQueryInput(sandbox, inner) },
    );
    this.#staged = new StagedRows(session, this.faults, this.#input, source);
    this.#tables.push(this.#staged.table);
  }

  async separate(rules?: RowRules): Promise<Separated> {
    const { session } = this;
    const staged = this.#staged;
    const stagedRows = await staged.fill(this.#hasRecords);
    const outcomes = await this.#createTable("outcomes", "(row BIGINT, outcome TINYINT, digest UBIGINT)");
    const steering = rules ? await this.#judge(rules, outcomes) : { deletes: [], nothing: [] };
    const verdicts = await this.#createTable("verdicts", `AS ${this.#verdicts(outcomes, steering)}`);

    for (const own of this.#reading.records.values())
      if (own.kind === "text") this.#count(own.malformed.code, own.malformed.count);
    const rowsRead = [...this.#counts.values()].reduce((sum, count) => sum + count, stagedRows);
    const counted = await session.all(
      `SELECT code, count(*) AS n FROM ${verdicts} GROUP BY code ORDER BY code`,
    );
    for (const { code, n } of counted) this.#count(String(code), Number(n));
    const bad = await this.#list(verdicts);
    await this.#closeInput();

    await session.run(
      `DELETE FROM ${staged.table} WHERE NOT kept OR row_id IN (SELECT row FROM ${verdicts})`,
    );
    if (rules?.use.kind === "changes") await this.#clearDeleteEvents(outcomes, steering.deletes);
    const good = this.#relation(this.schema, `SELECT ${staged.named} FROM ${staged.table}`);
    return { good, bad, counts: this.#counts, rowsRead };
  }

  async close(): Promise<void> {
    await this.#closeInput();
    for (const path of this.#fromInputs) await rm(path, { force: true });
    for (const table of this.#tables.splice(0)) await this.session.dropTable(table);
    await this.faults.close();
  }

  /** Whether the rows were parsed from records, whose own text the quarantine gets. */
  get #hasRecords(): boolean {
    return this.source.input.kind === "files" || this.source.input.kind === "rows";
  }

  #judge(rules: RowRules, outcomes: string): Promise<SteeringColumns> {
    const { named, table } = this.#staged;
    const source = this.#relation(
      { kind: "struct", fields: [...this.schema.fields, nullableField(ROW_ID_COLUMN, LONG)] },
      `SELECT ${named}, row_id AS ${ROW_ID_COLUMN} FROM ${table} WHERE kept`,
    );
    return judgeRows(this.session, { rules, faults: this.faults, source, outcomes });
  }

  /** Each bad row with its first fault. A fault in a column counts only if the job reads that column of that row. */
  #verdicts(outcomes: string, steering: SteeringColumns): string {
    const { table, columns, inputs, whereSubjects } = this.#staged;
    const isAmong = (subjects: readonly string[]): string => `list_contains(${textList(subjects)}, subject)`;
    const unreadable = this.options.isStrict ? inputs.flatMap(({ subjects }) => subjects) : [];
    return `SELECT row, arg_min(code, faults.rowid) AS code, arg_min(reason, faults.rowid) AS reason
      FROM ${this.faults.table} AS faults JOIN ${table} ON row_id = row
      LEFT JOIN (SELECT row, max(outcome) AS outcome FROM ${outcomes} GROUP BY row) USING (row)
      WHERE ${isAmong([WHOLE_ROW, ...whereSubjects, ...unreadable])} OR (kept AND CASE outcome
        WHEN ${OUTCOME.deletes} THEN ${isAmong(subjectsOf(columns, steering.deletes))}
        WHEN ${OUTCOME.nothing} THEN ${isAmong(subjectsOf(columns, steering.nothing))} ELSE true END)
      GROUP BY row`;
  }

  async #list(verdicts: string): Promise<DuckDbRelation> {
    const { session, source } = this;
    const { limit = Number.MAX_SAFE_INTEGER } = this.options;
    const listed = await this.#createTable("listed", `(${LISTED_COLUMNS})`);
    for (const path of this.#fromInputs) {
      await session.run(
        `INSERT INTO ${listed} BY NAME FROM read_parquet(${parquetList([path])}, hive_partitioning = false)`,
      );
    }
    if (this.#hasRecords) await listBadRecords({ session, verdicts, listed }, this.#reading.records, limit);
    else {
      // A compaction moves a table's rows to other files, and they must still be known as the same.
      const own = this.#staged.inputs.filter(
        ({ field }) => !sameName(field.name, source.metadata?.file ?? ""),
      );
      const aliases = new Map(own.map(({ field, alias }) => [field.name, alias]));
      const record = jsonRowSql(
        own.map(({ field }) => field),
        (name) => aliases.get(name) as string,
      );
      await session.run(
        `INSERT INTO ${listed} (row, record) SELECT row_id, ${record} FROM ${this.#staged.table}
         WHERE row_id IN (SELECT row FROM ${verdicts} ORDER BY row LIMIT ${limit}) ORDER BY row_id`,
      );
    }
    return this.#relation(
      BAD_ROWS,
      `SELECT file, line, record, coalesce(listed.code, found.code) AS code, coalesce(listed.reason, found.reason) AS reason
       FROM ${listed} AS listed LEFT JOIN ${verdicts} AS found USING (row) ORDER BY listed.rowid LIMIT ${limit}`,
    );
  }

  /** A dimension converts every column of a change before it looks at whether that is a deletion. */
  async #clearDeleteEvents(outcomes: string, steering: readonly string[]): Promise<void> {
    const { table, columns } = this.#staged;
    const unused = columns.filter(({ field }) => !steering.some((name) => sameName(name, field.name)));
    if (unused.length === 0) return;
    await this.session.run(
      `UPDATE ${table} SET ${unused.map(({ alias }) => `${alias} = NULL`).join(", ")}
       WHERE row_id IN (SELECT row FROM ${outcomes} WHERE outcome = ${OUTCOME.deletes})`,
    );
  }

  /** The query gets the good rows of its files. Any other input is read as it is. */
  async #openQueryInput(sandbox: Session, inner: Source): Promise<RowSource> {
    if (inner.input.kind !== "files" && inner.input.kind !== "sql") return openSource(sandbox, inner);
    const screening = await screenSource(sandbox, inner, this.options);
    const { good, bad, counts } = await screening.separate();
    const path = this.session.scratchPath("bad_rows");
    this.#fromInputs.push(path);
    await bad.writeParquet(path);
    for (const [code, count] of counts) this.#count(code, count);
    return fixedSource(await loadRelation(sandbox, good));
  }

  #count(code: string, rows: number): void {
    if (rows > 0) this.#counts.set(code, (this.#counts.get(code) ?? 0) + rows);
  }

  #relation(schema: StructType, sql: string): DuckDbRelation {
    return new DuckDbRelation(this.session, fixedSource({ schema, sql, close: async () => {} }));
  }

  async #createTable(prefix: string, body: string): Promise<string> {
    const table = this.session.uniqueName(prefix);
    this.#tables.push(table);
    await this.session.run(`CREATE TABLE ${table} ${body}`);
    return table;
  }

  async #closeInput(): Promise<void> {
    const input = this.#input;
    this.#input = undefined;
    await input?.close();
  }
}
