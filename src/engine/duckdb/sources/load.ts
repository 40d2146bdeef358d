// What the readers of each format share.

import { rm } from "node:fs/promises";
import { groupedBy } from "../../../core/collections.js";
import type { Diagnostic } from "../../../core/diagnostics.js";
import { DeltaformError } from "../../../core/errors.js";
import type { DataType, Field } from "../../../delta/types.js";
import { nameKey } from "../../file-names.js";
import type { ColumnReading, FileFormat, FileOptions, ReaderContext } from "../../source.js";
import type { Session } from "../session.js";
import type { ScreenedReading } from "./screened-reading.js";

/** The most columns in a source, or fields in one of its structs. */
export const MAX_COLUMNS: number = 10_000;
/** The longest CSV row or JSON record. */
export const MAX_RECORD_BYTES: number = 64 * 1024 * 1024;

/** One plain local file: a source file, its unpacked content, or a member of an archive. */
export interface Piece {
  /** Its place among all pieces of the source. */
  readonly index: number;
  /** The path of the source file that it came from. */
  readonly path: string;
  /** For messages: that file's location, and the member's name. */
  readonly label: string;
  readonly localPath: string;
  readonly format: FileFormat;
}

export interface Column {
  readonly name: string;
  readonly type: DataType;
  readonly sql: string;
}

/** Typed rows. The columns are expressions over `from`, which also has the index of each row's `piece`. */
export interface Rows {
  readonly from: string;
  readonly columns: readonly Column[];
  /** While the source is screened, SQL for each row's id. */
  readonly rowId?: string;
}

export interface LoadContext extends ReaderContext {
  /** With this, a bad row is noted and the reading goes on. */
  readonly screening?: ScreenedReading;
}

/** One reading of a source. It owns the tables and scratch files made on the way. */
export class Load {
  /** Whether some text is left to be parsed as the rows are read. */
  isStreaming: boolean = false;
  /** The rows of streamed text, as counted apart from the reader that parses them. */
  streamedRows: number | undefined;
  readonly #tables = new Set<string>();
  readonly #cleanUps: (() => Promise<void>)[] = [];
  readonly #declared: ReadonlyMap<string, Field>;

  constructor(
    readonly session: Session,
    readonly options: FileOptions,
    readonly types: readonly Field[],
    readonly columnNames: readonly (readonly string[])[] = [types.map(({ name }) => name)],
    private readonly job: LoadContext = {},
  ) {
    this.#declared = new Map(types.map((field) => [nameKey(field.name), field]));
  }

  declared(name: string): Field | undefined {
    return this.#declared.get(nameKey(name));
  }

  /** Whether the job reads this column, or this field of it. One that it does not must never be refused. */
  uses(...path: readonly string[]): boolean {
    return this.job.uses?.(path) ?? true;
  }

  /** Whether an expression of the job takes a field of this column or field. */
  takesFieldsOf(...path: readonly string[]): boolean {
    return this.job.takesFieldsOf?.(path) ?? false;
  }

  readingOf(column: string): ColumnReading {
    return this.job.readingOf?.(column) ?? {};
  }

  /** As `Source.isThorough`. */
  get isThorough(): boolean {
    return this.job.isThorough ?? false;
  }

  get screening(): ScreenedReading | undefined {
    return this.job.screening;
  }

  /** Adds a warning to the plan. */
  warn(warning: Omit<Diagnostic, "severity">): void {
    this.job.onWarning?.({ severity: "warning", ...warning });
  }

  /** Stores a query's rows in their order, so that `rowid` counts them. */
  async createTable(select: string): Promise<string> {
    const table = this.session.uniqueName("source");
    await this.session.run(`CREATE TABLE ${table} AS ${select}`);
    this.#tables.add(table);
    return table;
  }

  async dropTable(table: string): Promise<void> {
    if (this.#tables.delete(table)) await this.session.dropTable(table);
  }

  /** A free path, for a file or a folder. */
  scratchFile(): string {
    const path = this.session.scratchPath("source");
    this.onClose(() => rm(path, { force: true, recursive: true }));
    return path;
  }

  onClose(cleanUp: () => Promise<void>): void {
    this.#cleanUps.push(cleanUp);
  }

  async freeFiles(): Promise<void> {
    for (const cleanUp of this.#cleanUps.splice(0)) await cleanUp();
  }

  async close(): Promise<void> {
    await this.freeFiles();
    for (const table of this.#tables) await this.dropTable(table);
  }
}

/** What files without any content give. */
export function noRows({ screening }: Load): Rows {
  return { from: "(SELECT 0 AS piece WHERE false)", columns: [], ...(screening && { rowId: "0::BIGINT" }) };
}

/** Stands in for a column that the job does not use, so that its name is still known. */
export function unusedColumn(name: string): Column {
  return { name, type: { kind: "string" }, sql: "NULL::VARCHAR" };
}

export function groupBy<T>(items: Iterable<T>, keyOf: (item: T) => string): T[][] {
  return [...groupedBy(items, keyOf).values()];
}

/** The piece of the current row, in a DuckDB reader that was given these pieces' files. */
export function pieceOfRow(pieces: readonly Piece[]): string {
  if (pieces.length === 1) return String(pieces[0]?.index);
  return `[${pieces.map(({ index }) => index).join(", ")}][file_index::BIGINT + 1]`;
}

/** For the quarantine: the file's path, followed by the member's name if it is an archive. */
export function fileNameOf({ path, label }: Piece): string {
  const member = label.lastIndexOf(`${path}!`);
  return member < 0 ? path : label.slice(member);
}

export function tooManyColumns(what: string, file?: string): DeltaformError {
  return new DeltaformError("too-many-columns", `${what} has more than ${MAX_COLUMNS} columns or keys.`, {
    fix:
      file === undefined
        ? "Where keys are data, declare the column that holds them as a map or a variant."
        : "Export fewer columns, or split them among several files. If the line is not a header, check source.options.delimiter.",
    ...(file !== undefined && { position: { file } }),
  });
}
