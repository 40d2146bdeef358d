// Large CSV files: a header, then one record to a line. Spark's own CSV reader guesses at broken quotes, so lines are split here.
import pMap from "p-map";
import { groupedBy } from "../../../core/collections.js";
import { matches, nullOf, raise } from "../../../sql/spark/values.js";
import { sparkString } from "../../../sql/spark-text.js";
import { STRING } from "../../../sql/typing/sql-type.js";
import { headerWarning, isNumberOrDate } from "../../csv-header.js";
import { nameKey } from "../../file-names.js";
import type { SourceFile } from "../../source.js";
import { unsupported } from "../errors.js";
import { FILES_AT_ONCE, type FileLoad, firstLines, type Part, readLines, USE_EMBEDDED } from "./file-load.js";
import { inferTextTypes, parseText, withPrecision } from "./text-values.js";

const DELIMITERS: readonly string[] = [",", ";", "\t", "|"];
const SAMPLE_ROWS = 40;
/** Between semicolons, the point in 1.234 may group thousands. */
const GROUPED = String.raw`[+-]?[1-9]\d{0,2}\.\d{3}`;

interface Layout {
  readonly file: SourceFile;
  readonly header: string;
  readonly delimiter: string;
  readonly names: readonly string[];
}

export async function readCsv(load: FileLoad, files: readonly SourceFile[]): Promise<Part[]> {
  const layouts = await pMap(files, (file) => findLayout(load, file), { concurrency: FILES_AT_ONCE });
  const suspect = layouts.find(({ names }) => names.some(isNumberOrDate));
  if (suspect && load.options.header === undefined)
    load.job.onWarning?.(headerWarning(suspect.file.location, 1, suspect.names));
  const parts: Part[] = [];
  for (const alike of groupedBy(layouts, ({ header }) => header).values())
    parts.push(
      await readAlike(
        load,
        alike[0],
        alike.map(({ file }) => file),
      ),
    );
  return parts;
}

async function findLayout(load: FileLoad, file: SourceFile): Promise<Layout> {
  const [header = "", ...rows] = (await firstLines(load, file)).slice(0, SAMPLE_ROWS + 1);
  const bare = header.replace(/"[^"]*"/g, "");
  const stated = load.options.delimiter?.replace(/^(\\t|tab)$/, "\t");
  const [delimiter = ",", ...rivals] = stated ? [stated] : DELIMITERS.filter((one) => bare.includes(one));
  const cells = [
    ...(header + delimiter).matchAll(
      new RegExp(`("(?:[^"]|"")*"|(?!")[^${escaped(delimiter)}]*)${escaped(delimiter)}`, "gy"),
    ),
  ];
  const names = cells.map(([, cell = ""]) =>
    (cell.startsWith('"') ? cell.slice(1, -1).replaceAll('""', '"') : cell).trim(),
  );
  const isSpaced = (line: string): boolean =>
    line.includes(`${delimiter} `) || line.includes(` ${delimiter}`);
  const isPadded =
    isSpaced(bare) ||
    (rows.length > 1 && rows.every((row) => row === "" || isSpaced(row.replace(/"[^"]*"/g, ""))));
  const used = names.filter((name) => load.uses(name));
  const isPlain =
    rivals.length === 0 &&
    // With one column, a value could pass for a repeated header.
    names.length > 1 &&
    cells.reduce((length, [text]) => length + text.length, 0) === header.length + 1 &&
    !names.includes("") &&
    new Set(used.map(nameKey)).size === used.length &&
    !(isPadded && load.options.trim === undefined);
  if (isPlain) return { file, header, delimiter, names };
  throw unsupported(
    `make out the columns of ${file.path} from its first line`,
    "Set source.options.delimiter, set `trim: false` to keep the spaces around values, tidy the header",
  );
}

async function readAlike(
  load: FileLoad,
  { file, header, delimiter, names }: Layout,
  files: readonly SourceFile[],
): Promise<Part> {
  const mark = escaped(delimiter);
  const cell = `"(?:[^"]++|"")*+"|(?!")[^${mark}]*+`;
  // A file that was not written to its end has NUL bytes in place of the rest.
  const isWhole = matches("line", `^(?:(?:${cell})${mark}){${names.length - 1}}(?:${cell})(?<!\\x00)\\z`);
  const split = `regexp_extract_all(line || ${sparkString(delimiter)}, ${sparkString(`\\G(${cell})${mark}`)}, 1)`;
  const broken = raise(
    "malformed-csv",
    `A line of ${file.path}, or of a file like it, is not one whole row of ${names.length} values.`,
    USE_EMBEDDED,
  );
  // Files that were joined end to end have their header more than once.
  const isRow = `NOT ${matches("line", `^[${mark}]*\\z`)} AND trim(LEADING '\ufeff' FROM line) <> ${sparkString(header)}`;
  const from = `SELECT CASE WHEN ${isWhole} THEN ${split} ELSE ${broken} END AS cells, * FROM (${await readLines(load, files)}) WHERE ${isRow}`;

  const { nullValues, decimalSeparator, quotedNulls } = load.options;
  const words = (nullValues ?? []).filter(Boolean).map((word) => `trim(${sparkString(word)})`);
  const texts = names.map((_, index) => {
    const raw = `cells[${index}]`;
    const isQuoted = `startswith(${raw}, '"')`;
    const text = `CASE WHEN ${isQuoted} THEN replace(substring(${raw}, 2, length(${raw}) - 2), '""', '"') ELSE ${raw} END`;
    const isWord = words.length > 0 ? `trim(${text}) IN (${words.join(", ")})` : "false";
    const isEmpty = (quotedNulls ?? nullValues?.length !== 0) ? `${raw} IN ('', '""')` : `${raw} = ''`;
    const isNull = `${isEmpty} OR (${isWord}${quotedNulls === false ? ` AND NOT ${isQuoted}` : ""})`;
    return `CASE WHEN NOT (${isNull}) THEN ${text} END AS text${index}`;
  });
  const cells = `SELECT ${texts.join(", ")}, * FROM (${from})`;
  const undeclared = names.flatMap((name, index) => (load.uses(name) && !load.declared(name) ? index : []));
  const inferred = await inferTextTypes(
    load.step,
    cells,
    undeclared.map((index) => withPrecision(`text${index}`, load.options)),
  );
  const inDoubt = delimiter === ";" && decimalSeparator === undefined ? GROUPED : undefined;
  const columns = names.map((written, index) => {
    if (!load.uses(written)) return { name: written, type: STRING, sql: nullOf(STRING) };
    const { name = written, type = inferred[undeclared.indexOf(index)] ?? STRING } =
      load.declared(written) ?? {};
    return { name, type, sql: parseText(`text${index}`, type, name, { ...load.options, inDoubt }) };
  });
  return { from: cells, columns, label: file.path };
}

/** Means the same to Java's patterns and to JavaScript's, in a class or outside one. */
function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}
