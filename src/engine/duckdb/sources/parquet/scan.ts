// The SQL that reads Parquet files of one layout. It calls their columns f0, f1 and so on.
import { DeltaformError } from "../../../../core/errors.js";
import { duckString } from "../../../../sql/duckdb-text.js";
import { nameKey } from "../../../file-names.js";
import { parquetList } from "../../read/parquet-list.js";
import { columnChunks, leavesOf, readFooter } from "../../read/scan/parquet-footer.js";
import { inputColumn } from "../../screen/faults.js";
import { textList } from "../folder-columns.js";
import { type Load, pieceOfRow } from "../load.js";
import { parquetRowId, type ScreenedReading } from "../screened-reading.js";
import type { Cells, Origin } from "../values/cells.js";
import { encryptedFile, type ParquetPiece } from "./inspect-file.js";
import { LEAVE_IT_OUT } from "./stored-value.js";

/** Files that share a layout. */
export type Group = readonly [ParquetPiece, ...ParquetPiece[]];

export function scan(files: readonly ParquetPiece[], options: readonly string[] = []): string {
  const paths = parquetList(files.map(({ localPath }) => localPath));
  return `read_parquet(${[paths, "hive_partitioning = false", ...options].join(", ")})`;
}

/** A subquery of the columns, and of each row's `piece` and `label`. Screening adds its `row_id`. */
export function rowsOf(
  load: Load,
  files: Group,
  options: readonly string[] = [],
  extra: readonly string[] = [],
): string {
  const names = files[0].layout.root.children.map((_, index) => `f${index}`).join(", ");
  const values = load.screening ? screenedColumns(load.screening, files) : [names];
  const columns = [
    `${pieceOfRow(files)} AS piece`,
    `${labelOfRow(load, files)} AS label`,
    ...extra,
    ...values,
  ];
  return `(SELECT ${columns.join(", ")} FROM ${scan(files, options)} AS file(${names}))`;
}

/** With null for the values that are known to be bad. */
function screenedColumns({ faults }: ScreenedReading, files: Group): string[] {
  const [{ layout, label }] = files;
  if (hides(files, "file_row_number")) {
    throw new DeltaformError(
      "reserved-column",
      `${label} has a column named file_row_number, so its bad rows cannot be numbered.`,
      {
        fix: "Rename the column.",
        position: { file: label },
      },
    );
  }
  const id = parquetRowId("file_row_number", pieceOfRow(files));
  const values = layout.root.children.map(({ name }, index) =>
    faults.spoiled.has(inputColumn(name))
      ? `CASE WHEN NOT ${faults.concerns(id, inputColumn(name))} THEN f${index} END AS f${index}`
      : `f${index}`,
  );
  return [`${id} AS row_id`, ...values];
}

/** Only errors show it. Looking it up slows a scan of many files, so that is left to the thorough reading after one. */
function labelOfRow(load: Load, files: Group): string {
  if (files.length === 1) return duckString(files[0].label);
  if (!load.isThorough) return "'a source file'";
  return `${textList(files.map(({ label }) => label))}[file_index::BIGINT + 1]`;
}

/** A file's own column hides DuckDB's of the same name. */
export function hides(files: Group, name: "file_index" | "file_row_number"): boolean {
  return files[0].layout.root.children.some((column) => nameKey(column.name) === name);
}

export function columnCells(load: Load, files: Group, index: number, options: readonly string[]): Cells {
  const hasRowNumbers = !hides(files, "file_row_number");
  const locate: Origin["locate"] = async (piece, row) => {
    const { label } = files.find((file) => file.index === piece) ?? files[0];
    const name = label.slice(label.lastIndexOf("/") + 1);
    return {
      words: hasRowNumbers ? `in row ${row + 1} of ${name}` : `in ${name}`,
      position: { file: label },
    };
  };
  const rows = rowsOf(load, files, options, [`${hasRowNumbers ? "file_row_number" : "0"} AS row`]);
  return {
    origin: { load, pointMayGroup: [], locate, rowId: load.screening && parquetRowId },
    path: [],
    sql: `SELECT row, piece, f${index} AS cell FROM ${rows}`,
  };
}

/** Reads every value of these columns. DuckDB's errors name neither file nor column, so halving finds both. */
export async function refuseUndecodable(load: Load, files: Group, columns: readonly number[]): Promise<void> {
  const [column] = columns;
  if (column === undefined) return;
  const sums = columns.map((index) => `max(hash(f${index}))`);
  const failure = await load.session.all(`SELECT ${sums.join(", ")} FROM ${rowsOf(load, files)}`).then(
    () => undefined,
    (error: unknown) => error,
  );
  if (failure === undefined) return;
  if (
    !(failure instanceof DeltaformError) ||
    !["query-failed", "invalid-cast", "damaged-file"].includes(failure.code)
  )
    throw failure;
  if (files.length > 1) {
    for (const half of halves(files)) await refuseUndecodable(load, half as unknown as Group, columns);
  } else if (columns.length > 1) {
    for (const half of halves(columns)) await refuseUndecodable(load, files, half);
  } else throw await undecodable(files[0], column, failure);
}

function halves<T>(items: readonly T[]): T[][] {
  return [items.slice(0, items.length >> 1), items.slice(items.length >> 1)];
}

async function undecodable(
  { label, localPath, layout }: ParquetPiece,
  index: number,
  cause: DeltaformError,
): Promise<DeltaformError> {
  const column = layout.root.children[index];
  const subject = `Column ${column?.name} in ${label}`;
  const details = { position: { file: label }, cause };
  const reason = cause.message.replace(/^.* is damaged: /, "");
  if (/encoding is only supported|Unsupported (page )?encoding/i.test(reason)) {
    return new DeltaformError(
      "unsupported-encoding",
      `${subject} has an encoding that deltaform cannot read: ${reason}.`,
      {
        ...details,
        fix: `Export it with the writer's default encoding. ${LEAVE_IT_OUT}`,
      },
    );
  }
  if (cause.code === "invalid-cast") {
    return new DeltaformError(
      "value-does-not-fit",
      `${subject} holds a value that is out of range: ${reason}.`,
      {
        ...details,
        fix: `Correct the value. ${LEAVE_IT_OUT}`,
      },
    );
  }
  const footer = await readFooter(localPath);
  const leaves = column ? leavesOf(column).map(({ firstLeaf }) => firstLeaf) : [];
  if (footer && columnChunks(footer).some(({ leaf, isEncrypted }) => isEncrypted && leaves.includes(leaf))) {
    return encryptedFile(label, subject);
  }
  return new DeltaformError("damaged-file", `${subject} is damaged: ${reason}`, {
    ...details,
    fix: "Copy or export the file again.",
  });
}
