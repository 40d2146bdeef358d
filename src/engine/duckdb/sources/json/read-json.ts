import { rm, stat } from "node:fs/promises";
import { Readable } from "node:stream";
import pMap from "p-map";
import { totalSize } from "../../../../core/bytes.js";
import { DeltaformError } from "../../../../core/errors.js";
import { parquetList } from "../../read/parquet-list.js";
import { WHOLE_ROW } from "../../screen/faults.js";
import {
  assertAllRead,
  isReaderError,
  readBytes,
  readText,
  type TextFile,
  textFile,
  withCheckedEncoding,
  writeScratch,
} from "../bytes/text-file.js";
import {
  fileNameOf,
  groupBy,
  type Load,
  MAX_RECORD_BYTES,
  type Piece,
  pieceOfRow,
  type Rows,
  unusedColumn,
} from "../load.js";
import { BadCells, type TextRecords } from "../screened-reading.js";
import type { Part } from "../union.js";
import {
  type Cells,
  cellError,
  firstCell,
  type Origin,
  placeInFile,
  rowIdsOf,
  rowsBefore,
} from "../values/cells.js";
import { storeConverted } from "../values/convert-columns.js";
import { StringWarnings } from "../values/string-warnings.js";
import { checkedRecords } from "./checked-records.js";
import { countRecords } from "./count-records.js";
import { isJsonLines } from "./json-lines.js";
import { jsonRecords } from "./json-records.js";
import { convertMembers } from "./json-values.js";
import { escapeMarks, markLongNumbers } from "./long-numbers.js";

interface JsonFile {
  readonly text: TextFile;
  /** The file that DuckDB reads. */
  readonly path: string;
  readonly layout: "array" | "unstructured";
  readonly rewritten: boolean;
  /** Counted without DuckDB, which does not notice every file that was cut short. */
  readonly records: number;
  /** For a slice of a file: how many of its records come before. */
  readonly skipped?: number;
  /** The longest record that DuckDB must have room for, if its default may not do. */
  readonly recordBytes?: number;
  /** For a screened file that is not valid JSON: whether it is split at line ends, and how many records are left out. */
  readonly damage?: { readonly byLine: boolean; readonly malformed: number };
}

/** DuckDB parses this many records at once, and makes several copies of them on the way. */
const VECTOR_ROWS = 2048;
const MEMORY_FOR_A_SLICE = 1 / 32;

/** One part, unless the records are too long to fit in memory that way: then each slice is typed by itself. */
export async function readJson(load: Load, pieces: readonly Piece[]): Promise<Part[]> {
  const files = await pMap(pieces, (piece) => inspect(load, piece), { concurrency: 16 });
  const sliceBytes = load.session.memoryLimit * MEMORY_FOR_A_SLICE;
  try {
    return [{ ...(await readTogether(load, files)), label: (pieces[0] as Piece).label }];
  } catch (error) {
    const isOutOfMemory = error instanceof DeltaformError && error.code === "out-of-memory";
    if (!isOutOfMemory || (await bytesPerVector(files)) <= sliceBytes) throw error;
  }
  load.session.tuning.expectLongRows();
  const parts: Part[] = [];
  // Slicing passes over malformed records, so they must be counted first.
  const counted = load.screening ? await rewriteAll(load, files) : files;
  keepRecords(load, counted);
  for await (const slice of slicesOf(load, counted, sliceBytes)) {
    const [{ text, skipped = 0 }] = slice as [JsonFile];
    const label = `the records of ${text.piece.label} from number ${skipped + 1}`;
    parts.push({ ...(await readTogether(load, slice)), label });
    for (const { path } of slice) await rm(path);
  }
  return parts;
}

async function bytesPerVector(files: readonly JsonFile[]): Promise<number> {
  const sizes = await pMap(files, ({ path }) => stat(path), { concurrency: 16 });
  const records = files.reduce((sum, file) => sum + file.records, 0);
  return totalSize(sizes) / Math.max(1, records / VECTOR_ROWS);
}

/** Copies the records into scratch files, in groups of about `length` characters. A group has one file for each piece. */
async function* slicesOf(load: Load, files: readonly JsonFile[], length: number): AsyncIterable<JsonFile[]> {
  let [slice, room]: [JsonFile[], number] = [[], length];
  for (const file of files) {
    const { damage } = file;
    const text = await withCheckedEncoding(load, file.text);
    let [lines, skipped]: [string[], number] = [[], 0];
    const flush = async (): Promise<void> => {
      const path = await writeScratch(load, Readable.from(lines));
      const { size: recordBytes } = await stat(path);
      const records = lines.length;
      slice.push({
        text,
        path,
        layout: "unstructured",
        rewritten: true,
        records,
        skipped,
        recordBytes,
        damage,
      });
      [lines, skipped] = [[], skipped + lines.length];
    };
    for await (const records of checkedRecords(load, text, damage?.byLine)) {
      for (const { json } of records) {
        if (json === undefined) continue;
        lines.push(`${json}\n`);
        room -= json.length;
        if (room > 0) continue;
        await flush();
        yield slice;
        [slice, room] = [[], length];
      }
    }
    if (lines.length > 0) await flush();
  }
  if (slice.length > 0) yield slice;
}

async function readTogether(load: Load, given: readonly JsonFile[]): Promise<Rows> {
  let files = given;
  const table = await stage(load, files).catch(async (error: unknown) => {
    if (!isReaderError(error)) throw error;
    files = await rewriteAll(load, files);
    return stage(load, files);
  });
  const byPiece = new Map(files.map((file) => [file.text.piece.index, file]));
  keepRecords(load, files);
  const skipped = (piece: number): number => byPiece.get(piece)?.skipped ?? 0;
  const locate: Origin["locate"] = async (piece, row) => {
    const file = byPiece.get(piece) as JsonFile;
    const index = skipped(piece) + (await rowsBefore(load, table, piece, row));
    return placeInFile(file.text.piece.label, await lineOfRecord(rawRecords(load, file), index));
  };
  return convertRecords(load, table, locate, skipped);
}

function keepRecords(load: Load, files: readonly JsonFile[]): void {
  for (const file of files) load.screening?.records.set(file.text.piece.index, rawRecords(load, file));
}

/** Only a damaged file is checked again, which is slow. */
function rawRecords(load: Load, { text, damage }: JsonFile): TextRecords {
  return {
    kind: "text",
    file: fileNameOf(text.piece),
    malformed: { count: damage?.malformed ?? 0, code: "malformed-json" },
    read: () =>
      damage
        ? checkedRecords(load, text, damage.byLine)
        : jsonRecords(readText(load, text), text.piece.label),
  };
}

/** Types a table of `piece` and `record`, the JSON text of one object, and drops it. */
export async function convertRecords(
  load: Load,
  table: string,
  locate: Origin["locate"],
  skipped?: (piece: number) => number,
): Promise<Rows> {
  const warnings = new StringWarnings(load);
  const rowId = await rowIdsOf(load, table, skipped);
  const origin: Origin = { load, pointMayGroup: [], warnings, rowId, locate };
  const cells: Cells = { origin, path: [], sql: `SELECT rowid AS row, piece, record AS cell FROM ${table}` };
  const other = await firstCell(cells, "NOT starts_with(cell, '{')");
  if (other) {
    const fix = "The source must hold objects, in an array or one after another.";
    throw cellError(cells, other, { code: "malformed-json", problem: "which is not an object", fix });
  }
  const {
    members,
    groups,
    table: texts,
  } = await convertMembers(cells, load.types).catch(async (error: unknown) => {
    if (!(error instanceof BadCells) || !rowId) throw error;
    // These records have a key twice.
    const isBad = load.screening?.faults.concerns(rowId("rowid", "piece"), WHOLE_ROW);
    await load.session.run(`UPDATE ${table} SET record = '{}' WHERE ${isBad}`);
    return convertMembers(cells, load.types);
  });
  await load.dropTable(table);
  const { from, values } = await storeConverted(load, texts, groups);
  warnings.raise();
  return {
    from,
    columns: members.map(({ name }, index) => ({ ...unusedColumn(name), ...values.get(index) })),
    rowId: rowId?.("rowid", "piece"),
  };
}

async function inspect(load: Load, piece: Piece): Promise<JsonFile> {
  const text = await textFile(load, piece, await readBytes(piece.localPath, 0, 4));
  const counted = text.encoding === "utf-8" ? await countRecords(load, piece) : undefined;
  return counted ? { ...counted, text, path: piece.localPath, rewritten: false } : rewrite(load, text);
}

async function stage(load: Load, files: readonly JsonFile[]): Promise<string> {
  const table = await load.createTable(selectRecords(files));
  const counts = files.map(({ text, records }) => ({ piece: text.piece, rows: records }));
  await assertAllRead(load, table, counts);
  return table;
}

function selectRecords(files: readonly JsonFile[]): string {
  const selects = groupBy(files, ({ layout, rewritten }) => `${layout} ${rewritten}`).map((group) => {
    const longest = group.reduce((most, { recordBytes = 0 }) => Math.max(most, recordBytes), 0);
    const limit = longest > 0 ? `, maximum_object_size = ${longest}` : "";
    return `SELECT ${pieceOfRow(group.map(({ text }) => text.piece))} AS piece, json::VARCHAR AS written
      FROM read_json_objects(${parquetList(group.map(({ path }) => path))}, format = '${group[0]?.layout}',
        compression = 'uncompressed', hive_partitioning = false${limit})`;
  });
  return `SELECT piece, ${markLongNumbers("escaped")} AS record
    FROM (SELECT piece, ${escapeMarks("written")} AS escaped FROM (${selects.join(" UNION ALL ")}))`;
}

function rewriteAll(load: Load, files: readonly JsonFile[]): Promise<JsonFile[]> {
  return pMap(files, (file) => (file.rewritten ? file : rewrite(load, file.text)), { concurrency: 1 });
}

/** Writes the records alone, in UTF-8. One that is not JSON is an error, unless the source is screened. */
async function rewrite(load: Load, guessed: TextFile): Promise<JsonFile> {
  const text = await withCheckedEncoding(load, guessed);
  if (!load.screening) return writeRecords(load, text, false);
  const whole = writeRecords(load, text, false);
  // A file that is valid as a whole reads as it does without screening, wherever its lines end.
  const isValid = await whole.then(
    ({ damage }) => !damage,
    () => false,
  );
  const byLine = !isValid && (await isJsonLines(readText(load, text), text.piece.label));
  return byLine ? writeRecords(load, text, true) : whole;
}

async function writeRecords(load: Load, text: TextFile, byLine: boolean): Promise<JsonFile> {
  let [count, malformed] = [0, 0];
  async function* checked(): AsyncIterable<string> {
    for await (const records of checkedRecords(load, text, byLine)) {
      const lines = records.flatMap(({ json }) => (json === undefined ? [] : `${json}\n`));
      count += lines.length;
      malformed += records.length - lines.length;
      yield lines.join("");
    }
  }
  const path = await writeScratch(load, checked());
  return {
    text,
    path,
    layout: "unstructured",
    rewritten: true,
    records: count,
    recordBytes: MAX_RECORD_BYTES,
    ...((byLine || malformed > 0) && { damage: { byLine, malformed } }),
  };
}

async function lineOfRecord({ read }: TextRecords, index: number): Promise<number | undefined> {
  let seen = 0;
  for await (const all of read()) {
    const records = all.filter(({ problem }) => problem === undefined);
    if (index < seen + records.length) return records[index - seen]?.line ?? undefined;
    seen += records.length;
  }
  return undefined;
}
