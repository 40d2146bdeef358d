// Text into the type that every one of its values fits, with nothing lost. Failing that, it stays text.
import type { DataType } from "../../../../delta/types.js";
import { duckType } from "../../../../sql/duckdb-text.js";
import { type Cells, type Conversion, columnHasCell, mapCells, pathsOf, summarize } from "./cells.js";
import { cleanCast } from "./clean.js";
import { AS_TEXT, isMisfit, numberSpelling, tolerantConversion } from "./declared.js";
import { matches } from "./sql-text.js";

const MAX_PRECISION = 38;
/** A double gives back any number of this many digits. */
const DOUBLE_DIGITS = 15;

// Codes such as 007, +4930 and 12E3 only look like numbers.
const NUMBER = String.raw`-?(0|[1-9]\d*)(\.\d+([eE][+-]?\d{1,3})?|[eE][+-]\d{1,3})?`;
const COMMA_NUMBER = String.raw`-?(0|[1-9]\d*|[1-9]\d{0,2}([. \x{a0}\x{202f}]\d{3})+)(,\d+)?`;
const GROUPED_NUMBER = String.raw`-?(0|[1-9]\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?`;
const DATE = String.raw`(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?[- ][A-Za-z]{3,9}[- ]\d{4}|[A-Za-z]{3,9} \d\d?, \d{4})`;
const TIMESTAMP = String.raw`${DATE}([ T]\d\d?:\d\d.*)?`;

/** `quoted` text, as JSON strings are, may be a date but is never a number or a boolean. */
export async function inferText(cells: Cells, quoted: boolean = false): Promise<Conversion> {
  const { session, options } = cells.origin.load;
  // One value rules out most types for its column, which spares a pass over all of them for each type.
  const [first] = await session.all(`SELECT cell FROM (${cells.sql}) WHERE cell IS NOT NULL LIMIT 1`);
  if (!first) {
    cells.origin.warnings?.addAllNull(pathsOf(cells));
    return AS_TEXT;
  }
  const allMatch = async (pattern: string): Promise<boolean> =>
    (cells.group !== undefined ||
      new RegExp(`^(${pattern.replaceAll("\\x{", "\\u{")})$`, "u").test(String(first.cell))) &&
    !(await columnHasCell(cells, `NOT ${matches("cell", pattern)}`));

  if (await allMatch(DATE)) return inferMoment(cells, { kind: "date" });
  if (await allMatch(TIMESTAMP)) return inferMoment(cells, { kind: "timestamp" });
  if (quoted) return AS_TEXT;
  if (await allMatch("true|false|True|False|TRUE|FALSE")) return castTo({ kind: "boolean" });

  const mayUseCommas =
    (options.decimalSeparator ?? (cells.origin.pointMayGroup.length > 0 ? "," : ".")) === ",";
  const isPlain = await allMatch(NUMBER);
  if (isPlain && !(mayUseCommas && (await columnHasCell(cells, "cell LIKE '%.___'"))))
    return inferNumber(cells);
  if (!isPlain && !(await allMatch(GROUPED_NUMBER)) && !(await allMatch(COMMA_NUMBER))) return AS_TEXT;
  // Between commas, `1,2` is as likely a list as a number.
  if (!mayUseCommas && !(await allMatch(GROUPED_NUMBER))) return AS_TEXT;
  const standard = await numberSpelling(cells);
  if (await columnHasCell(cells, isMisfit(standard))) return AS_TEXT;
  const { type, convert } = await inferNumber(mapCells(cells, standard("cell", "piece")));
  return type.kind === "string"
    ? AS_TEXT
    : { type, convert: (cell, piece) => convert(standard(cell, piece), piece) };
}

/** For cells that all hold numbers with a decimal point and no grouping. */
export async function inferNumber(cells: Cells): Promise<Conversion> {
  if (!(await columnHasCell(cells, "TRY_CAST(cell AS BIGINT)::VARCHAR IS DISTINCT FROM cell"))) {
    return castTo({ kind: "long" });
  }
  const significant = (text: string): string => `trim(regexp_replace(${text}, '[eE].*|[-.]', '', 'g'), '0')`;
  const isScientific =
    "(contains(cell, 'e') OR contains(cell, 'E') OR contains(cell, 'N') OR contains(cell, 'I'))";
  const fitsDouble = `bool_and(CASE WHEN strlen(cell) <= ${DOUBLE_DIGITS} AND NOT ${isScientific} THEN true
    WHEN cell::DOUBLE::VARCHAR = cell OR cell IN ('NaN', 'Infinity', '-Infinity') THEN true
    ELSE ${significant("cell")} = ${significant("cell::DOUBLE::VARCHAR")} END)`;
  const whole = "max(strlen(ltrim(split_part(cell, '.', 1), '-')))";
  const scale = "max(strlen(split_part(cell, '.', 2)))";
  const choice = await summarize(
    cells,
    `CASE WHEN ${fitsDouble} AND (${scale} > 0 OR bool_or(${isScientific})) THEN 'double'
       WHEN bool_or(${isScientific}) OR ${whole} + ${scale} > ${MAX_PRECISION} THEN 'string' ELSE ${scale}::VARCHAR END`,
  );
  if (choice === "string") return AS_TEXT;
  if (choice === "double") return castTo({ kind: "double" });
  return castTo({ kind: "decimal", precision: MAX_PRECISION, scale: Number(choice) });
}

async function inferMoment(cells: Cells, type: DataType): Promise<Conversion> {
  const clean = cleanCast(type, cells.origin.load.options, false);
  if (clean) {
    const value = clean.cast("cell");
    const isOdd = `${value} IS NULL OR NOT (${clean.isExact("cell", value)})`;
    if (!(await columnHasCell(cells, isOdd))) return { type, convert: clean.cast };
  }
  const convert = await tolerantConversion(cells, type);
  return (await columnHasCell(cells, isMisfit(convert))) ? AS_TEXT : { type, convert };
}

export function castTo(type: DataType): Conversion {
  return { type, convert: (cell) => `CAST(${cell} AS ${duckType(type)})` };
}
