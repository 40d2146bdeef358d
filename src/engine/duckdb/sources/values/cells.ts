import type { SourcePosition } from "../../../../core/diagnostics.js";
import type { ErrorCode } from "../../../../core/error-codes.js";
import { DeltaformError } from "../../../../core/errors.js";
import type { DataType } from "../../../../delta/types.js";
import { duckString } from "../../../../sql/duckdb-text.js";
import { inputColumn, WHOLE_ROW } from "../../screen/faults.js";
import type { Row } from "../../session.js";
import { groupBy, type Load } from "../load.js";
import { BadCells, firstIdOf } from "../screened-reading.js";
import type { StringWarnings } from "./string-warnings.js";

const SHOWN_LENGTH = 80;

/** Where staged rows came from. */
export interface Origin {
  readonly load: Load;
  /** The pieces in which the point of `1.234` could separate thousands. */
  readonly pointMayGroup: readonly number[];
  readonly warnings?: StringWarnings;
  /** Set while the source is screened: SQL for the id of a staged row. */
  readonly rowId?: (row: string, piece: string) => string;
  /** Finds a staged row in its file. It may read the file again, so it is for errors only. */
  locate(piece: number, row: number, column?: string): Promise<Place>;
}

export interface Place {
  /** Such as "on line 7 of orders.csv". */
  readonly words: string;
  readonly position?: SourcePosition;
}

/** The values of one column or nested field, not yet typed. */
export interface Cells {
  readonly origin: Origin;
  /** The column's name, then those of the fields that lead here. */
  readonly path: readonly string[];
  /** A query with the columns `row`, `piece` and `cell`. */
  readonly sql: string;
  /**
   * Set when the values are those of several columns or fields below `path`: their names. Each column of each piece
   * then counts as a piece of its own, numbered `piece * group.length + place`, so that none proves anything of another.
   */
  readonly group?: readonly string[];
}

/** The columns of a group need different conversions. Each class lists the places of some that may share one. */
export class ColumnsDiffer extends Error {
  constructor(readonly classes: readonly (readonly number[])[]) {
    super("The columns of a group differ.");
  }
}

/** A way to type cells, checked against all of them. */
export interface Conversion {
  readonly type: DataType;
  convert(cell: string, piece: string): string;
}

export interface Offender {
  readonly cell: string;
  readonly place: Place;
  /** Its own column, if the cells are those of a group. */
  readonly path?: readonly string[];
}

export function mapCells(cells: Cells, cell: string, path: readonly string[] = cells.path): Cells {
  return { ...cells, path, sql: `SELECT row, piece, ${cell} AS cell FROM (${cells.sql})` };
}

/** Each value once for each piece, at its first row: for checks that cost more than grouping does. */
export function distinctCells(cells: Cells): Cells {
  return { ...cells, sql: `SELECT min(row) AS row, piece, cell FROM (${cells.sql}) GROUP BY piece, cell` };
}

export async function hasCell({ origin, sql }: Cells, condition: string): Promise<boolean> {
  const found = await origin.load.session.all(
    `SELECT 1 FROM (${sql}) WHERE cell IS NOT NULL AND (${condition}) LIMIT 1`,
  );
  return found.length > 0;
}

/** An aggregate over a column's values, or null if it has none. The columns of a group must all give the same. */
export async function summarize(cells: Cells, aggregate: string): Promise<Row[string]> {
  const answers = await byColumn(cells, aggregate);
  const classes = groupBy(answers.keys(), (place) => String(answers[place]));
  if (classes.length > 1) throw new ColumnsDiffer(classes);
  return answers[0] ?? null;
}

/** As `hasCell`, for a question on which the type depends: the columns of a group must agree. */
export async function columnHasCell(cells: Cells, condition: string): Promise<boolean> {
  if (!cells.group) return hasCell(cells, condition);
  return (await summarize(cells, `count(*) FILTER (${condition}) > 0`)) === true;
}

/** The paths of the columns that have such a value. */
export async function columnsWithCell(cells: Cells, condition: string): Promise<(readonly string[])[]> {
  const answers = await byColumn(cells, `bool_or(${condition})`);
  return pathsOf(cells).filter((_, place) => answers[place]);
}

async function byColumn({ origin, sql, group }: Cells, aggregate: string): Promise<Row[string][]> {
  const found = await origin.load.session.all(
    `SELECT ${group ? `piece % ${group.length}` : "0"} AS place, ${aggregate} AS answer
     FROM (${sql}) WHERE cell IS NOT NULL ${group ? "GROUP BY place" : "HAVING count(*) > 0"}`,
  );
  const answers: Row[string][] = Array(group?.length ?? 1).fill(null);
  for (const { place, answer = null } of found) answers[Number(place)] = answer;
  return answers;
}

export function pathsOf({ path, group }: Cells): (readonly string[])[] {
  return group ? group.map((name) => [...path, name]) : [path];
}

/** SQL for the `Piece.index` of the cells' `piece`. */
export function pieceIndex({ group }: Cells, piece: string): string {
  return group ? `(${piece} // ${group.length})` : piece;
}

export async function firstCell(cells: Cells, condition: string): Promise<Offender | undefined> {
  const { origin, sql } = cells;
  const [found] = await origin.load.session.all(
    `SELECT row, piece, left(cell::VARCHAR, 200) AS cell FROM (${sql})
     WHERE cell IS NOT NULL AND (${condition}) ORDER BY row, piece LIMIT 1`,
  );
  if (!found) return undefined;
  const paths = pathsOf(cells);
  const path = paths[Number(found.piece) % paths.length] ?? cells.path;
  const piece = Math.floor(Number(found.piece) / paths.length);
  return { cell: String(found.cell), path, place: await origin.locate(piece, Number(found.row), path[0]) };
}

/** What is wrong with a value. `problem` follows it in a sentence. */
export interface Explanation {
  readonly code: ErrorCode;
  readonly problem: string;
  readonly fix: string;
}

/** Throws at the first value that meets the condition. While the source is screened, it notes them all first. */
export async function refuseCells(cells: Cells, condition: string, why: Explanation): Promise<void> {
  if (cells.origin.rowId) return noteCells(cells, condition, why);
  const first = await firstCell(cells, condition);
  if (first) throw cellError(cells, first, why);
}

async function noteCells(cells: Cells, condition: string, { code, problem }: Explanation): Promise<void> {
  const { load, rowId } = cells.origin;
  const subject = ([column]: readonly string[]): string =>
    column === undefined ? WHOLE_ROW : inputColumn(column);
  const paths = pathsOf(cells);
  const ofColumn = (text: (path: readonly string[]) => string): string =>
    `[${paths.map((path) => duckString(text(path)))}][piece % ${paths.length} + 1]`;
  const short = `CASE WHEN length(cell) > ${SHOWN_LENGTH} THEN left(cell, ${SHOWN_LENGTH}) || '…' ELSE cell END`;
  const shown = `CASE WHEN cell[1] IN ('[', '{') THEN ${short} ELSE to_json(${short})::VARCHAR END`;
  const noted = await load.screening?.faults.add(
    `SELECT ${rowId?.("row", pieceIndex(cells, "piece"))},
       ${ofColumn(subject)}, ${duckString(code)},
       concat(${ofColumn(inWords)}, ' holds ', ${shown}, ${duckString(`, ${problem}.`)})
     FROM (${cells.sql}) WHERE cell IS NOT NULL AND (${condition})`,
  );
  if (noted) throw new BadCells();
}

function inWords(path: readonly string[]): string {
  return path.length > 0 ? `Column ${path.join(".")}` : "The record";
}

/** Says: `Column amount on line 7 of orders.csv holds "x", <problem>.` */
export function cellError(
  cells: Cells,
  { cell, place, path = cells.path }: Offender,
  { code, problem, fix }: Explanation,
): DeltaformError {
  const short = cell.length > SHOWN_LENGTH ? `${cell.slice(0, SHOWN_LENGTH)}…` : cell;
  const shown = /^[[{][^\p{Cc}]*$/u.test(short) ? short : JSON.stringify(short);
  return new DeltaformError(code, `${inWords(path)} ${place.words} holds ${shown}, ${problem}.`, {
    fix,
    ...(place.position && { position: place.position }),
  });
}

export function placeInFile(file: string, line: number | undefined, column?: number): Place {
  const name = file.slice(file.lastIndexOf("/") + 1);
  if (line === undefined) return { words: `in ${name}`, position: { file } };
  return { words: `on line ${line} of ${name}`, position: { file, line, ...(column && { column }) } };
}

/** `Origin.rowId` for a staged table. `skipped` tells how many rows of a piece lie in earlier tables. */
export async function rowIdsOf(
  load: Load,
  table: string,
  skipped: (piece: number) => number = () => 0,
): Promise<Origin["rowId"]> {
  if (!load.screening) return undefined;
  const found = await load.session.all(`SELECT piece, min(rowid) AS first FROM ${table} GROUP BY piece`);
  const offsets: string[] = [];
  for (const { piece, first } of found) {
    const index = Number(piece);
    offsets[index] = String(firstIdOf(index) + BigInt(skipped(index)) - (first as bigint));
  }
  const list = `from_json('[${Array.from(offsets, (offset) => offset ?? 0)}]', '["BIGINT"]')`;
  return (row, piece) => `(${row} + ${list}[${piece} + 1])`;
}

/** How many staged rows of a piece come before this one. */
export async function rowsBefore(load: Load, table: string, piece: number, row: number): Promise<number> {
  const [found] = await load.session.all(
    `SELECT count(*) AS rows FROM ${table} WHERE piece = ${piece} AND rowid < ${row}`,
  );
  return Number(found?.rows);
}
