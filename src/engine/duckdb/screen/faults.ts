// What is wrong with the rows of a source. Our SQL reports a bad value by calling DuckDB's error(), which ends the
// query. Here the same SQL calls a function that notes the message and gives null, so every rule and every message
// is written once, and only bad rows pass through JavaScript.
import { randomUUID } from "node:crypto";
import { appendFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { BIGINT, DuckDBScalarFunction, SQLNULL, VARCHAR } from "@duckdb/node-api";
import { duckString } from "../../../sql/duckdb-text.js";
import { nameKey } from "../../file-names.js";
import { ROW_FAULTS } from "../../screening.js";
import type { Session } from "../session.js";

/** The start of what `raiseSql` writes, and the text that it raises. */
const RAISE = new RegExp(String.raw`\berror\((?=concat\('deltaform\[(?:${ROW_FAULTS.join("|")})\])`, "g");
const RAISED = String.raw`^deltaform\[([^\]]+)\]: ([^\x1f]*)`;
/** DuckDB does not allow error() inside TRY. */
const OTHER_ERROR = /\berror\(/;

/** The subject of a fault that is no one column's. */
export const WHOLE_ROW: string = "";

export function inputColumn(name: string): string {
  return `input ${nameKey(name)}`;
}

/** A table of `row`, `subject`, `code` and `reason`, in the order in which the faults were found. */
export class Faults {
  /** The subjects that have a fault. */
  readonly spoiled: Set<string> = new Set();
  /** A function cannot be dropped, so its name is never used again. */
  readonly #function = `note_fault_${randomUUID().replaceAll("-", "")}`;
  #hasNotes = false;

  private constructor(
    private readonly session: Session,
    readonly table: string,
    private readonly notes: string,
  ) {}

  static async open(session: Session): Promise<Faults> {
    const faults = new Faults(session, session.uniqueName("faults"), session.scratchPath("faults"));
    await session.run(
      `CREATE TABLE ${faults.table} (row BIGINT, subject VARCHAR, code VARCHAR, reason VARCHAR)`,
    );
    await session.defineFunction(
      DuckDBScalarFunction.create({
        name: faults.#function,
        parameterTypes: [BIGINT, VARCHAR, VARCHAR],
        returnType: SQLNULL,
        mainFunction: (_, calls) => faults.#note(calls.getRows()),
      }),
    );
    return faults;
  }

  /** `sql`, with null in place of each value that it would refuse. Call `collect` once it has run. */
  catching(sql: string, row: string, subject: string): string {
    return sql.replace(RAISE, () => `${this.#function}(${row}, ${duckString(subject)}, `);
  }

  /** As `catching`, for a user's expression. That can also overflow, which DuckDB finds by itself. */
  catchingExpression(sql: string, text: string, row: string, subject: string): string {
    const caught = this.catching(sql, row, subject);
    if (OTHER_ERROR.test(caught)) return caught;
    const message = `deltaform[arithmetic-overflow]: A value is out of range in ${text.trim()}.`;
    const overflow = `${this.#function}(${row}, ${duckString(subject)}, ${duckString(message)})`;
    return `coalesce(TRY([${caught}]), ${overflow})[1]`;
  }

  /** Moves the faults that statements have noted into the table. */
  async collect(): Promise<void> {
    if (!this.#hasNotes) return;
    await this.add(
      `SELECT row, subject, raised.code, raised.reason FROM (
         SELECT *, regexp_extract(message, ${duckString(RAISED)}, ['code', 'reason']) AS raised
         FROM read_json(${duckString(this.notes)}, format = 'newline_delimited', hive_partitioning = false,
           columns = {row: 'BIGINT', subject: 'VARCHAR', message: 'VARCHAR'}))`,
    );
    this.#hasNotes = false;
    await rm(this.notes);
  }

  /** Adds the rows of a query with the table's columns, and says how many there were. */
  async add(select: string): Promise<number> {
    const [added] = await this.session.all(`INSERT INTO ${this.table} ${select}`);
    const found = await this.session.all(`SELECT DISTINCT subject FROM ${this.table}`);
    for (const { subject } of found) this.spoiled.add(String(subject));
    return Number(added?.Count);
  }

  /** SQL that is true for a row with a fault of this subject. */
  concerns(row: string, subject: string): string {
    return `${row} IN (SELECT row FROM ${this.table} WHERE subject = ${duckString(subject)})`;
  }

  async close(): Promise<void> {
    await rm(this.notes, { force: true });
    await this.session.dropTable(this.table);
  }

  /** The statement that calls this is still running, so the table cannot be written yet. */
  #note(calls: readonly (readonly unknown[])[]): void {
    const lines = calls.map(
      ([row, subject, message]) => `${JSON.stringify({ row: String(row), subject, message })}\n`,
    );
    appendFileSync(this.notes, lines.join(""));
    this.#hasNotes = true;
  }
}
