import pMap from "p-map";
import { DeltaformError, messageOf } from "../../../../core/errors.js";
import type { DataType } from "../../../../delta/types.js";
import { duckString } from "../../../../sql/duckdb-text.js";
import { nameKey } from "../../../file-names.js";
import type { FileColumns } from "../../../uneven-files.js";
import { parquetList } from "../../read/parquet-list.js";
import { assertAllRead, isReaderError } from "../bytes/text-file.js";
import { convertJsonText, isNested } from "../json/json-values.js";
import {
  type Column,
  groupBy,
  type Load,
  noRows,
  type Piece,
  pieceOfRow,
  type Rows,
  unusedColumn,
} from "../load.js";
import { type Cells, type Conversion, type Origin, rowIdsOf, rowsBefore } from "../values/cells.js";
import { type CleanCast, cleanCast } from "../values/clean.js";
import {
  convertColumns,
  MOST_EXPRESSIONS,
  storeConverted,
  type TextColumn,
  type TypedValue,
} from "../values/convert-columns.js";
import { AS_TEXT, convertText } from "../values/declared.js";
import { inferText } from "../values/inferred.js";
import { StringWarnings } from "../values/string-warnings.js";
import { inspectCsv, placeOfRow } from "./csv-file.js";
import { BYTE_ORDER_MARK, type CsvLayout } from "./csv-layout.js";
import { nullWordsOf } from "./csv-records.js";
import { warnOfCsv } from "./csv-warnings.js";
import { type CsvFile, csvRecords, tidyCopy } from "./tidy-copy.js";
import { mayEndInTotals, refuseTotalsRow } from "./totals-row.js";

/** DuckDB's defaults. It splits a buffer among four threads, and a line must fit in the share of one. */
const DEFAULT_LINE_BYTES = 2_000_000;
const DEFAULT_BUFFER_BYTES = 32_000_000;
/** A statement that casts very many columns is slow to plan, and worth that only with this many rows for each. */
const ROWS_PER_CAST = 20;
const UNCLEAN = "deltaform: unclean value";

interface Staged {
  readonly table: string;
  readonly files: readonly CsvFile[];
  /** For each column, the cast that was applied. The others are still text. */
  readonly casts: readonly (CleanCast | undefined)[];
}

export async function readCsv(
  load: Load,
  pieces: readonly Piece[],
  mayStream: boolean,
): Promise<Rows & { headers: FileColumns[] }> {
  const inspected = await pMap(pieces, (piece) => inspectCsv(load, piece), { concurrency: 16 });
  const files = inspected.filter((file) => file !== undefined);
  if (files.length === 0) return { ...noRows(load), headers: [] };
  const spellings = groupBy(new Set(files.flatMap(({ layout }) => layout.names)), nameKey);
  const allNames = spellings.map(([name = ""]) => load.declared(name)?.name ?? name);
  const names = allNames.filter((name) => load.uses(name));
  // Where commas do not separate values, they are free to be decimal separators.
  const pointMayGroup = files
    .filter(({ layout }) => layout.dialect.delimiter === ";")
    .map(({ text }) => text.piece.index);
  const castsWhileReading =
    names.length <= MOST_EXPRESSIONS || totalRows(files) >= names.length * ROWS_PER_CAST;
  const casts = names.map((name) => {
    const field = castsWhileReading ? load.declared(name) : undefined;
    return field && cleanCast(field.type, load.options, pointMayGroup.length > 0);
  });

  const headers = files.map(({ text, layout }) => ({ label: text.piece.label, names: layout.names }));
  const streamed = mayStream ? await stream(load, files, names, casts) : undefined;
  if (streamed) {
    warnOfCsv(load, files);
    return { ...withUnused(streamed, allNames), headers };
  }

  const staged = await stage(load, files, names, casts);
  for (const file of staged.files) load.screening?.records.set(file.text.piece.index, csvRecords(load, file));
  const warnings = new StringWarnings(load);
  const rowId = await rowIdsOf(load, staged.table);
  const rows = await convertRest(
    { load, pointMayGroup, warnings, rowId, locate: locator(load, staged) },
    staged,
    names,
  );
  await refuseTotalsRow(load, staged.files, rows);
  const unused = allNames.filter((name) => !load.uses(name));
  await refuseTotalsInUnused({ load, pointMayGroup }, staged.files, unused);
  warnOfCsv(load, staged.files);
  if (totalRows(staged.files) > 0) warnings.raise();
  return { ...withUnused(rows, allNames), headers, rowId: rowId?.("rowid", "piece") };
}

function locator(load: Load, { table, files }: Staged): Origin["locate"] {
  return async (piece, row, column = "") => {
    const file = files.find(({ text }) => text.piece.index === piece) as CsvFile;
    return placeOfRow(load, file, await rowsBefore(load, table, piece, row), column);
  };
}

/** A row of totals is no data, even to a job that leaves out the numbers which show it to be one. */
async function refuseTotalsInUnused(
  { load, pointMayGroup }: Pick<Origin, "load" | "pointMayGroup">,
  files: readonly CsvFile[],
  names: readonly string[],
): Promise<void> {
  if (names.length === 0 || load.options.skipRows !== undefined || !(await mayEndInTotals(files))) return;
  const staged = await stage(load, files, names, []);
  const origin = { load, pointMayGroup, locate: locator(load, staged) };
  const columns = names.map((name, index) => ({ index, name, declared: undefined, mayGroup: true }));
  const groups = await convertColumns(
    { origin, path: [], table: staged.table, row: "rowid" },
    columns,
    (cells) =>
      inferText(cells).catch((error: unknown) => {
        load.session.throwIfStopped();
        // What the job does not use is never refused for its own values.
        if (error instanceof DeltaformError) return AS_TEXT;
        throw error;
      }),
  );
  const { from, values } = await storeConverted(load, staged.table, groups);
  const typed = names.map((name, index) => ({ name, ...(values.get(index) as TypedValue) }));
  await refuseTotalsRow(load, staged.files, { from, columns: typed });
  await load.dropTable(from);
}

function totalRows(files: readonly CsvFile[]): number {
  return files.reduce((sum, { count }) => sum + count.rows, 0);
}

function withUnused({ from, columns }: Rows, names: readonly string[]): Rows {
  const used = new Map(columns.map((column) => [column.name, column]));
  return { from, columns: names.map((name) => used.get(name) ?? unusedColumn(name)) };
}

/** The rows straight from the files, unless a type must be inferred or a last row judged by the others. */
async function stream(
  load: Load,
  files: readonly CsvFile[],
  names: readonly string[],
  casts: Staged["casts"],
): Promise<Rows | undefined> {
  const columns = names.flatMap((name, index): Column[] => {
    const type = load.declared(name)?.type;
    return type && (casts[index] || type.kind === "string") ? [{ name, type, sql: `c${index}` }] : [];
  });
  if (columns.length < names.length || (await mayEndInTotals(files))) return undefined;
  load.isStreaming = true;
  load.streamedRows = totalRows(files);
  return { from: `(${castClean(selectText(load, files, names, true), names, casts)})`, columns };
}

/** Tries the quick way first: the files as they are, cast while they are read. */
async function stage(
  load: Load,
  files: readonly CsvFile[],
  names: readonly string[],
  casts: Staged["casts"],
  parallel: boolean = true,
): Promise<Staged> {
  try {
    const table = await load.createTable(castClean(selectText(load, files, names, parallel), names, casts));
    const counts = files.map(({ text, count }) => ({ piece: text.piece, rows: count.rows }));
    await assertAllRead(load, table, counts);
    return { table, files, casts };
  } catch (error) {
    if (casts.some(Boolean) && messageOf(error).includes(UNCLEAN))
      return stage(load, files, names, [], parallel);
    // A thread that starts inside a long quoted value can take its lines for rows. A tidy copy has no faults of
    // its own, so any that DuckDB finds there come from this.
    const isTidy = files.every((file) => file.isTidyCopy);
    if (parallel && (messageOf(error).includes("parallel = false") || (isTidy && isReaderError(error))))
      return stage(load, files, names, casts, false);
    if (!isReaderError(error) || isTidy) throw error;
    const copies = await pMap(files, (file) => (file.isTidyCopy ? file : tidyCopy(load, file)), {
      concurrency: 1,
    });
    return stage(load, copies, names, casts, parallel);
  }
}

function castClean(text: string, names: readonly string[], casts: Staged["casts"]): string {
  const attempts = casts.flatMap((clean, index) => (clean ? `${clean.cast(`c${index}`)} AS v${index}` : []));
  const checked = names.map((_, index) => {
    const [cell, value] = [`c${index}`, `v${index}`];
    const isExact = casts[index]?.isExact(cell, value);
    if (!isExact) return cell;
    return `CASE WHEN ${cell} IS NULL OR (${value} IS NOT NULL AND ${isExact}) THEN ${value} ELSE error('${UNCLEAN}') END AS ${cell}`;
  });
  return `SELECT ${["piece", ...checked].join(", ")} FROM (SELECT ${["*", ...attempts].join(", ")} FROM (${text}))`;
}

/** Every file's rows as text, in the columns `piece`, `c0`, `c1` and so on. */
function selectText(
  load: Load,
  files: readonly CsvFile[],
  names: readonly string[],
  parallel: boolean,
): string {
  const { nullValues, quotedNulls } = load.options;
  // With `quotedNulls: false`, the tidy copy has dealt with these.
  const nullWords = quotedNulls === false ? [] : nullWordsOf(nullValues).map(duckString);
  const selects = groupBy(files, (file) => JSON.stringify([readerOptions(file), file.layout.names])).map(
    (group) => {
      const [first] = group as [CsvFile];
      const fields = first.layout.names.map((_, index) => `f${index}`);
      const fieldOf = new Map(first.layout.names.map((name, index) => [nameKey(name), fields[index]]));
      const cells = names.map((name, index) => {
        const field = fieldOf.get(nameKey(name)) ?? "NULL::VARCHAR";
        const cell =
          nullWords.length > 0 ? `CASE WHEN trim(${field}) NOT IN (${nullWords}) THEN ${field} END` : field;
        return `${cell} AS c${index}`;
      });
      const piece = `${pieceOfRow(group.map(({ text }) => text.piece))} AS piece`;
      const lineBytes = group.reduce(
        (most, { count }) => Math.max(most, count.longestBytes + 8),
        DEFAULT_LINE_BYTES,
      );
      const skipsSome = group.some(({ count, isTidyCopy }) => count.skipped > 0 && !isTidyCopy);
      return `SELECT ${[piece, ...cells].join(", ")}
      FROM read_csv(${parquetList(group.map(({ path }) => path))}, ${readerOptions(first)},
        columns = {${fields.map((field) => `${field}: 'VARCHAR'`).join(", ")}},
        allow_quoted_nulls = ${quotedNulls ?? nullValues?.length !== 0},
        max_line_size = ${lineBytes}, buffer_size = ${Math.max(DEFAULT_BUFFER_BYTES, 4 * lineBytes)},
        parallel = ${parallel}, auto_detect = false, strict_mode = true, compression = 'none', hive_partitioning = false)
      ${skipsSome ? `WHERE ${isNotBlank(fields)} AND ${isNotHeader(first.layout)}` : ""}`;
    },
  );
  return selects.join(" UNION ALL ");
}

function readerOptions({ layout, isTidyCopy }: CsvFile): string {
  if (isTidyCopy) return `header = true, delim = ',', quote = '"', escape = '"'`;
  const quote = duckString(layout.dialect.quote);
  return `header = ${layout.hasHeader}, delim = ${duckString(layout.dialect.delimiter)}, quote = ${quote}, escape = ${quote}`;
}

/** The first test settles nearly every row. */
function isNotBlank(fields: readonly string[]): string {
  return `CASE WHEN ${fields[0]} >= '!' THEN true ELSE trim(concat(${fields.join(", ")}), E' \\t') <> '' END`;
}

/** As `repeatsHeader`, which leaves such rows out of a tidy copy. */
function isNotHeader({ hasHeader, names }: CsvLayout): string {
  if (!hasHeader || names.length < 2) return "true";
  const [first = "", ...rest] = names.map((name, index) =>
    index === 0
      ? `f0 IN (${duckString(name)}, ${duckString(BYTE_ORDER_MARK + name)})`
      : `f${index} = ${duckString(name)}`,
  );
  return `CASE WHEN ${first} THEN (${rest.join(" AND ")}) IS NOT TRUE ELSE true END`;
}

async function convertRest(
  origin: Origin,
  { table, casts }: Staged,
  names: readonly string[],
): Promise<Rows> {
  const { load } = origin;
  const declared = names.map((name) => load.declared(name)?.type);
  const isDone = (index: number): boolean => casts[index] !== undefined || declared[index]?.kind === "string";
  const all = names.map((name, index): TextColumn => {
    const type = declared[index];
    return { index, name, declared: type, mayGroup: !type || !isNested(type) };
  });
  const done = all.flatMap((column) =>
    column.declared && isDone(column.index) ? { ...AS_TEXT, type: column.declared, columns: [column] } : [],
  );
  const rest = all.filter(({ index }) => !isDone(index));
  const groups = await convertColumns({ origin, path: [], table, row: "rowid" }, rest, convertColumn);
  const { from, values } = await storeConverted(load, table, [...done, ...groups]);
  return { from, columns: names.map((name, index) => ({ name, ...(values.get(index) as TypedValue) })) };
}

export function convertColumn(cells: Cells, declared: DataType | undefined): Promise<Conversion> {
  if (!declared) return inferText(cells);
  return isNested(declared) ? convertJsonText(cells, declared) : convertText(cells, declared);
}
