// What the readers keep while a source is screened: the faults in its values, and a way back to its raw records.
import type { ErrorCode } from "../../../core/error-codes.js";
import type { Faults } from "../screen/faults.js";

/** A row's id is its piece's index, shifted by this many bits, plus the number of rows above it in that piece. */
export const PIECE_SHIFT: number = 40;
/** The column of a screened relation that holds the id. */
export const ROW_ID_COLUMN: string = "__deltaform_row_id";

export function firstIdOf(piece: number): bigint {
  return BigInt(piece) << BigInt(PIECE_SHIFT);
}

/** SQL for the id of a row in a Parquet file, whose reader numbers them from 0. */
export function parquetRowId(row: string, piece: string): string {
  return `((${piece}::BIGINT << ${PIECE_SHIFT}) + ${row})`;
}

export interface RawRecord {
  readonly line: number | null;
  readonly text: string;
  /** Why it cannot be parsed. Such a record is no row, and has no id. */
  readonly problem?: string;
}

export interface TextRecords {
  readonly kind: "text";
  /** Null for inline rows. */
  readonly file: string | null;
  /** How many records have a `problem`, and its code. */
  readonly malformed: { readonly count: number; readonly code: ErrorCode };
  /** Reads them all again, in order. */
  read(): AsyncIterable<readonly RawRecord[]> | Iterable<readonly RawRecord[]>;
}

export interface ParquetRecords {
  readonly kind: "parquet";
  readonly file: string;
  readonly localPath: string;
}

export interface ScreenedReading {
  readonly faults: Faults;
  /** By the index of their piece. */
  readonly records: Map<number, TextRecords | ParquetRecords>;
}

/** Some values were noted as faults. Whoever holds them hides them, and converts the rest again. */
export class BadCells extends Error {
  constructor() {
    super("Some values of a screened source are bad.");
  }
}
