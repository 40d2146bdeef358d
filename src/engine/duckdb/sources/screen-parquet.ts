// Parquet files while a source is screened. They are not staged, so a bad value is hidden as the files are scanned.
import { inputColumn } from "../screen/faults.js";
import { fileNameOf, type Load, type Piece } from "./load.js";
import { readParquet } from "./parquet/read-parquet.js";
import { BadCells, type ScreenedReading } from "./screened-reading.js";
import type { Part } from "./union.js";

export async function screenParquet(
  load: Load,
  pieces: readonly Piece[],
  besideText: boolean,
): Promise<Part[]> {
  const { faults, records } = load.screening as ScreenedReading;
  for (const piece of pieces)
    records.set(piece.index, { kind: "parquet", file: fileNameOf(piece), localPath: piece.localPath });
  for (;;) {
    try {
      return (await readParquet(load, pieces, besideText)).map((part) => ({
        ...part,
        rowId: "row_id",
        columns: part.columns.map((column) => ({
          ...column,
          sql: faults.catching(column.sql, "row_id", inputColumn(column.name)),
        })),
      }));
    } catch (error) {
      if (!(error instanceof BadCells)) throw error;
    }
  }
}
