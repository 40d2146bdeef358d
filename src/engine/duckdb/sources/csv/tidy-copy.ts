// Rewrites a CSV file that DuckDB cannot read as it is: rows alone, with commas and double quotes.
import type { DeltaformError } from "../../../../core/errors.js";
import { plural } from "../../../../core/text.js";
import { readText, type TextFile, withCheckedEncoding, writeScratch } from "../bytes/text-file.js";
import { fileNameOf, type Load } from "../load.js";
import type { RawRecord, TextRecords } from "../screened-reading.js";
import { RowCount } from "./count-rows.js";
import type { CsvLayout } from "./csv-layout.js";
import {
  type CsvRecord,
  CsvSplitter,
  isBlank,
  malformedCsv,
  nullWordsOf,
  withoutSpaces,
} from "./csv-records.js";

/** More rows than this at the end of a file are not offered as a footer. */
const MAX_FOOTER_ROWS = 50;

/** A file that is ready for DuckDB's reader. */
export interface CsvFile {
  readonly text: TextFile;
  readonly layout: CsvLayout;
  /** The file that DuckDB reads. */
  readonly path: string;
  readonly isTidyCopy: boolean;
  readonly count: RowCount;
}

type Unread = Pick<CsvFile, "text" | "layout">;

/** Throws at the first row that is broken, unless the source is screened: then it leaves such rows out. */
export async function tidyCopy(load: Load, { text: assumed, layout }: Unread): Promise<CsvFile> {
  const text = await withCheckedEncoding(load, assumed);
  const { nullValues, quotedNulls } = load.options;
  const nullWords = new Set(nullWordsOf(nullValues));
  const count = new RowCount(load, layout);
  const width = layout.names.length;
  const format = ({ fields, quoted }: CsvRecord): string => {
    const values = fields.slice(0, width).map((field, index) => {
      if (field === null) return "";
      // Only here is it known which values had quotes.
      const isWord = nullWords.size > 0 && nullWords.has(withoutSpaces(field));
      if (isWord && quotedNulls === false && !quoted[index]) return "";
      if (isWord && quotedNulls === undefined && quoted[index]) count.quotedNull ??= field;
      return `"${field.replaceAll('"', '""')}"`;
    });
    const row = values.join(",");
    count.rows++;
    count.longestBytes = Math.max(count.longestBytes, Buffer.byteLength(row));
    return `${row}\n`;
  };
  async function* rows(): AsyncIterable<string> {
    // Shows DuckDB the kind of line end.
    yield "header\n";
    // The first row of the wrong width, and those after it for as long as they could be a footer.
    const odd: CsvRecord[] = [];
    for await (const records of dataRecords(load, { text, layout }, count)) {
      let lines = "";
      for (const record of records) {
        const fits = hasWidth(record, width);
        if (odd.length > 0 && (fits || odd.length === MAX_FOOTER_ROWS))
          throw wrongWidth(odd[0] as CsvRecord, text, layout, undefined);
        if (fits) lines += format(record);
        else if (load.screening) count.malformed++;
        else odd.push(record);
      }
      yield lines;
    }
    const footer = odd.length + (load.options.skipFooter ?? 0);
    if (odd[0]) throw wrongWidth(odd[0], text, layout, count.rows > 0 ? footer : undefined);
  }
  return { text, layout, path: await writeScratch(load, rows()), isTidyCopy: true, count };
}

export function hasWidth({ fields, hasStrayQuote }: CsvRecord, width: number): boolean {
  if (hasStrayQuote) return false;
  return (
    fields.length === width || (fields.length > width && fields.slice(width).every((field) => !field?.trim()))
  );
}

/** `footer` is the value of `skipFooter` that would leave out this row and all below it. */
function wrongWidth(
  record: CsvRecord,
  { piece }: TextFile,
  layout: CsvLayout,
  footer: number | undefined,
): DeltaformError {
  const correct = `Correct the row, and quote any value that holds ${JSON.stringify(layout.dialect.delimiter)}.`;
  return malformedCsv(
    piece.label,
    record.line,
    problemOf(record, layout),
    footer === undefined
      ? `${correct} If the layout was misjudged, set source.options.delimiter, skipRows or skipFooter.`
      : `${correct} If the file is whole and a footer starts on this line, set source.options.skipFooter: ${footer}. If the layout was misjudged, set source.options.delimiter or skipRows.`,
  );
}

function problemOf({ fields, hasStrayQuote }: CsvRecord, { names, hasHeader }: CsvLayout): string {
  if (hasStrayQuote) return "has text after a closing quote";
  return `has ${plural(fields.length, "value")}, but the ${hasHeader ? "header names" : "first row has"} ${plural(names.length, "column")}`;
}

export function csvRecords(load: Load, file: CsvFile): TextRecords {
  const { layout, text, count } = file;
  const raw = (record: CsvRecord): RawRecord => ({
    line: record.line,
    text: record.text.replace(/(\r\n?|\n)$/, ""),
    problem: hasWidth(record, layout.names.length) ? undefined : `The row ${problemOf(record, layout)}.`,
  });
  return {
    kind: "text",
    file: fileNameOf(text.piece),
    malformed: { count: count.malformed, code: "malformed-csv" },
    async *read(): AsyncIterable<RawRecord[]> {
      for await (const records of dataRecords(load, file)) yield records.map(raw);
    },
  };
}

/** The records that are rows of data. `count` hears of the others. */
export async function* dataRecords(
  load: Load,
  { text, layout }: Unread,
  count: RowCount = new RowCount(load, layout),
): AsyncIterable<CsvRecord[]> {
  const { skipFooter = 0 } = load.options;
  const splitter = new CsvSplitter(
    layout.dialect,
    text.piece.label,
    layout.skipLines,
    load.screening !== undefined,
  );
  const isBelowHeader = (record: CsvRecord): boolean =>
    !(layout.hasHeader && record.line === layout.skipLines + 1) &&
    !(layout.fenced && record.text.trim() === "```");
  // The last records so far, which are the footer if the file ends here.
  let held: CsvRecord[] = [];
  const rowsOf = (records: Iterable<CsvRecord>): CsvRecord[] => {
    held = held.concat([...records].filter(isBelowHeader));
    let cut = held.length;
    for (let left = skipFooter; left > 0 && cut > 0; ) if (!isBlank(held[--cut] as CsvRecord)) left--;
    return held.splice(0, cut).filter((record) => count.isRow(record));
  };
  for await (const chunk of readText(load, text)) yield rowsOf(splitter.push(chunk, false));
  yield rowsOf(splitter.push("", true));
  warnOfRowsInFooter(load, { text, layout }, held);
}

/** Other tools count empty lines as part of a footer. A number taken from one of them would cut off rows. */
function warnOfRowsInFooter(load: Load, { text, layout }: Unread, footer: readonly CsvRecord[]): void {
  const [first] = footer;
  const gap = footer.findIndex(isBlank);
  const below = footer.slice(gap).filter((record) => !isBlank(record)).length;
  if (!first || gap < 1 || below === 0 || !hasWidth(first, layout.names.length)) return;
  const file = text.piece.label;
  load.warn({
    code: "footer-holds-rows",
    message: `source.options.skipFooter leaves out line ${first.line} of ${file}, which looks like a row of data.`,
    fix: `Empty rows do not count. To skip only what is below the empty row, set source.options.skipFooter: ${below}.`,
    file,
    line: first.line,
  });
}
