// Finds the delimiter and the header from the top of a file. Types never come from here.

import { DeltaformError } from "../../../../core/errors.js";
import { isNumberOrDate } from "../../../csv-header.js";
import { nameKey } from "../../../file-names.js";
import { type Load, MAX_COLUMNS, tooManyColumns } from "../load.js";
import { type CsvRecord, CsvSplitter, type Dialect, isBlank, malformedCsv } from "./csv-records.js";

const DELIMITERS = [",", ";", "\t", "|"];
const SAMPLE_RECORDS = 40;
export const BYTE_ORDER_MARK: string = "\ufeff";

export interface CsvLayout {
  readonly dialect: Dialect;
  /** The lines above the header, or above the first row where there is none. */
  readonly skipLines: number;
  readonly hasHeader: boolean;
  /** The header holds a number, a date, or a value that comes again further down its column. */
  readonly headerLooksLikeData: boolean;
  readonly names: readonly string[];
  /** The file opens with a Markdown code fence, so another may close it. */
  readonly fenced: boolean;
  /** The first record has a line break inside quotes. */
  readonly startsWrapped: boolean;
}

interface Reading {
  readonly dialect: Dialect;
  readonly header: CsvRecord;
  /** The sampled records below it. */
  readonly rows: readonly CsvRecord[];
  /** Compared item by item; higher is likelier. */
  readonly score: readonly number[];
}

/** Undefined when `head`, the start of the file's text, holds no whole row. */
export function findLayout(load: Load, file: string, head: string, isWhole: boolean): CsvLayout | undefined {
  const { options } = load;
  const hint = /^"?sep=(.)"?[\r\n]/i.exec(head)?.[1];
  const fenced = /^```\w*[\r\n]/.test(head);
  const skipLines = options.skipRows ?? (hint || fenced ? 1 : 0);
  const stated = options.delimiter?.replace(/^(\\t|tab)$/, "\t") ?? hint;
  // A delimiter that does not occur is a candidate too: it reads the file as one column.
  const absent = DELIMITERS.find((delimiter) => !head.includes(delimiter));
  const candidates = DELIMITERS.filter((delimiter) => delimiter === absent || head.includes(delimiter));
  const quote = options.quote ?? '"';

  const failures: unknown[] = [];
  const readings = (stated ? [stated] : candidates).flatMap((delimiter) => {
    const dialect = {
      delimiter,
      quote,
      escape: options.escape ?? quote,
      comment: options.comment ?? "",
      padded: true,
    };
    const records = sample(new CsvSplitter(dialect, file, skipLines).push(head, isWhole), failures);
    const footer = isWhole && records.length < SAMPLE_RECORDS ? (options.skipFooter ?? 0) : 0;
    return readingOf(load, dialect, records.slice(0, Math.max(1, records.length - footer))) ?? [];
  });
  const [best] = readings.sort((left, right) => compareScores(right.score, left.score));
  if (!best && failures.length > 0) throw failures[0];
  if (!best) return undefined;

  const { dialect, header, rows } = best;
  if (header.fields.length > MAX_COLUMNS) throw tooManyColumns(file, file);
  const hasHeader = options.header !== false;
  return {
    dialect: { ...dialect, padded: options.trim ?? isPadded(header, rows, dialect) },
    skipLines: hasHeader ? header.line - 1 : skipLines,
    hasHeader,
    headerLooksLikeData: hasHeader && looksLikeData(header, rows),
    names: hasHeader ? headerNames(load, header, file) : positionalNames(load, header.fields.length),
    fenced,
    startsWrapped: header.fields.some((field) => /[\r\n]/.test(field ?? "")),
  };
}

function sample(records: Iterable<CsvRecord>, failures: unknown[]): CsvRecord[] {
  const taken: CsvRecord[] = [];
  try {
    for (const record of records) {
      if (!isBlank(record) && taken.push(record) === SAMPLE_RECORDS) break;
    }
  } catch (error) {
    // A wrong delimiter makes sound quotes look broken. Quotes that really are broken are reported when the file is read.
    failures.push(error);
  }
  return taken;
}

function readingOf(load: Load, dialect: Dialect, records: readonly CsvRecord[]): Reading | undefined {
  const isStated = load.options.header === false || load.options.skipRows !== undefined;
  const index = isStated ? 0 : headerIndex(load, records);
  const header = records[index];
  if (!header) return undefined;
  const width = header.fields.length;
  const rows = records.slice(index);
  const evenness = rows.filter(({ fields }) => fields.length === width).length / rows.length;
  return {
    dialect,
    header,
    rows: rows.slice(1),
    score: [declaredCount(load, header), Number(width > 1), evenness, -index, width],
  };
}

/** Passes over a title or export details, but never over a line that could be a row of the table. */
function headerIndex(load: Load, records: readonly CsvRecord[]): number {
  const named = records.findIndex((record) => declaredCount(load, record) > 0);
  let widest = 0;
  let found = 0;
  for (const [index, record] of records.entries()) {
    const cells = filled(record);
    const above = records[index - 1];
    const matches = declaredCount(load, record);
    const followsGap = above !== undefined && record.line > above.line + 1 && !/[\r\n]./.test(above.text);
    const isSetApart =
      index === named && matches === cells.length && (followsGap || above?.text.startsWith("#"));
    if (
      above &&
      (cells.length > widest || (isSetApart && matches >= 2)) &&
      cells.every((cell) => /\p{L}/u.test(cell))
    ) {
      if (matches >= 2 && matches > declaredCount(load, records[found])) found = index;
      else if (found === 0 && named !== 0 && isTitled(records.slice(0, index), record, followsGap))
        found = index;
    }
    widest = Math.max(widest, cells.length);
  }
  return found;
}

/** Where no declared name shows the header, a title is a single cell, or narrow rows with an empty row below them. */
function isTitled(above: readonly CsvRecord[], header: CsvRecord, followsGap: boolean): boolean {
  const width = filled(header).length;
  const areLone = above.every((record) => filled(record).length === 1 && record.fields[0]);
  if (areLone) return followsGap || width > 2;
  return followsGap && above.every((record) => filled(record).length <= 2 && record.fields[0]) && width > 2;
}

function filled(record: CsvRecord | undefined): string[] {
  return (record?.fields ?? []).flatMap((field) => field?.trim() || []);
}

function declaredCount(load: Load, record: CsvRecord | undefined): number {
  return filled(record).filter((cell) => load.declared(cell)).length;
}

function compareScores(left: readonly number[], right: readonly number[]): number {
  return left.map((value, index) => value - (right[index] ?? 0)).find((difference) => difference !== 0) ?? 0;
}

/**
 * Spaces are layout when the header has one after every delimiter, or pads its names to line up with the
 * values; or, under a plain header, when every value of several rows has one.
 */
function isPadded(header: CsvRecord, rows: readonly CsvRecord[], { delimiter }: Dialect): boolean {
  if (delimiter === " " || header.starts.length < 2) return false;
  const hasSpaces = ({ text, starts, fields }: CsvRecord, emptyCounts: boolean): boolean =>
    starts.every(
      (start, index) => index === 0 || text[start] === " " || (emptyCounts && fields[index] === null),
    );
  if (hasSpaces(header, false)) return true;
  if (rows.length < 2) return false;
  const linesUp = rows.every(({ starts }) => starts.join() === header.starts.join());
  if (linesUp && header.text.includes(` ${delimiter}`)) return true;
  return (
    header.starts.length > 2 &&
    rows.every((row) => hasSpaces(row, true)) &&
    rows.some((row) => hasSpaces(row, false))
  );
}

function looksLikeData(header: CsvRecord, rows: readonly CsvRecord[]): boolean {
  const textOf = ({ fields }: CsvRecord): string => fields.join().replace(BYTE_ORDER_MARK, "");
  const others = rows.filter((row) => textOf(row) !== textOf(header));
  return header.fields.some(
    (cell, index) =>
      cell?.trim() && (isNumberOrDate(cell) || others.some(({ fields }) => fields[index] === cell)),
  );
}

/** Files that were joined end to end have their header more than once. */
export function repeatsHeader({ fields }: CsvRecord, { hasHeader, names }: CsvLayout): boolean {
  const isName = (name: string, index: number): boolean =>
    fields[index] === name || (index === 0 && fields[0] === BYTE_ORDER_MARK + name);
  return hasHeader && names.length > 1 && names.every(isName);
}

/** Unnamed columns at the end are a spreadsheet's leftovers. Others are named as Spark names them. */
function headerNames(load: Load, header: CsvRecord, file: string): string[] {
  const cells = header.fields.map((field) => field?.trim() ?? "");
  if (cells.some((cell) => cell.includes("\0"))) {
    throw malformedCsv(
      file,
      header.line,
      "is not text",
      "Check source.format, and the encoding and compression in source.options.",
    );
  }
  const names = cells.slice(0, cells.findLastIndex(Boolean) + 1).map((cell, index) => cell || `_c${index}`);
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(nameKey(name)) && load.uses(name)) {
      throw new DeltaformError("duplicate-column", `The header of ${file} has the column ${name} twice.`, {
        fix: "Rename one of them. If the header is further down, set source.options.skipRows; if there is none, set header: false.",
        position: { file, line: header.line },
      });
    }
    seen.add(nameKey(name));
  }
  return names;
}

function positionalNames({ types, columnNames }: Load, count: number): readonly string[] {
  const usesNumbers = types.some(({ name }) => /^_c\d+$/i.test(name));
  const given = usesNumbers ? undefined : columnNames.find(({ length }) => length === count);
  return given ?? Array.from({ length: count }, (_, index) => `_c${index}`);
}
