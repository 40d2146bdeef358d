import type { SourcePosition } from "../../../../core/diagnostics.js";
import type { ErrorCode } from "../../../../core/error-codes.js";
import { DeltaformError } from "../../../../core/errors.js";
import type { DataType } from "../../../../delta/types.js";
import type { Load } from "../load.js";

/** Where staged rows came from. */
export interface Origin {
  readonly load: Load;
  /** The pieces in which `1.234` could be a thousand and more. */
  readonly pointMayGroup: readonly number[];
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
}

/** A way to type cells, checked against all of them. */
export interface Conversion {
  readonly type: DataType;
  convert(cell: string, piece: string): string;
}

export interface Offender {
  readonly cell: string;
  readonly place: Place;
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

export async function firstCell(cells: Cells, condition: string): Promise<Offender | undefined> {
  const { origin, sql, path } = cells;
  const [found] = await origin.load.session.all(
    `SELECT row, piece, left(cell::VARCHAR, 200) AS cell FROM (${sql})
     WHERE cell IS NOT NULL AND (${condition}) ORDER BY row LIMIT 1`,
  );
  if (!found) return undefined;
  return {
    cell: String(found.cell),
    place: await origin.locate(Number(found.piece), Number(found.row), path[0]),
  };
}

/** Says: `Column amount on line 7 of orders.csv holds "x", <problem>.` */
export function cellError(
  cells: Cells,
  { cell, place }: Offender,
  { code, problem, fix }: { code: ErrorCode; problem: string; fix: string },
): DeltaformError {
  const subject = cells.path.length > 0 ? `Column ${cells.path.join(".")}` : "The record";
  const short = cell.length > 80 ? `${cell.slice(0, 80)}…` : cell;
  const shown = /^[[{][^\p{Cc}]*$/u.test(short) ? short : JSON.stringify(short);
  return new DeltaformError(code, `${subject} ${place.words} holds ${shown}, ${problem}.`, {
    fix,
    ...(place.position && { position: place.position }),
  });
}

export function placeInFile(file: string, line: number | undefined, column?: number): Place {
  const name = file.slice(file.lastIndexOf("/") + 1);
  if (line === undefined) return { words: `in ${name}`, position: { file } };
  return { words: `on line ${line} of ${name}`, position: { file, line, ...(column && { column }) } };
}

/** How many staged rows of a piece come before this one. */
export async function rowsBefore(load: Load, table: string, piece: number, row: number): Promise<number> {
  const [found] = await load.session.all(
    `SELECT count(*) AS rows FROM ${table} WHERE piece = ${piece} AND rowid < ${row}`,
  );
  return Number(found?.rows);
}
