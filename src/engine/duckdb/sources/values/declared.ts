// Text into a declared type.
import type { DataType } from "../../../../delta/types.js";
import { duckString, duckType } from "../../../../sql/duckdb-text.js";
import { binaryConversion } from "./binary.js";
import {
  type Cells,
  type Conversion,
  distinctCells,
  firstCell,
  hasCell,
  pieceIndex,
  refuseCells,
} from "./cells.js";
import { cleanCast } from "./clean.js";
import {
  type DateSpelling,
  dateParts,
  dateValue,
  localTimestampValue,
  provesOrder,
  timestampValue,
} from "./dates.js";
import { doesNotFit, isAmbiguous, misfitError } from "./misfit.js";
import { numberValue, provesSeparator, signedText, standardNumber } from "./numbers.js";
import { isOneOf, plainText } from "./sql-text.js";

type Convert = Conversion["convert"];

export const AS_TEXT: Conversion = { type: { kind: "string" }, convert: (cell) => cell };

/** Throws at the first value that does not fit. */
export async function convertText(cells: Cells, type: DataType): Promise<Conversion> {
  if (type.kind === "string") return AS_TEXT;
  const { load, pointMayGroup } = cells.origin;
  const clean = cleanCast(type, load.options, pointMayGroup.length > 0);
  const isClean = (cell: string): string =>
    clean
      ? `coalesce(${clean.cast(cell)} IS NOT NULL AND ${clean.isExact(cell, clean.cast(cell))}, false)`
      : "false";
  if (clean && !(await hasCell(cells, `NOT ${isClean("cell")}`))) return { type, convert: clean.cast };

  const withCommas = await commaConversion(cells, type);
  if (withCommas) return { type, convert: withCommas };

  const distinct = distinctCells(cells);
  const tolerant = await tolerantConversion(distinct, type);
  // The other values of a column can change what a clean `1.234` means.
  const convert: Convert = (cell, piece) =>
    clean
      ? `CASE WHEN ${isClean(cell)} AND ${cell} NOT LIKE '%.___' THEN ${clean.cast(cell)} ELSE ${tolerant(cell, piece)} END`
      : tolerant(cell, piece);
  // An ambiguous value is not a bad row: an option settles it, and the rest of its column with it.
  const isScreened = cells.origin.rowId !== undefined;
  const stops = isScreened ? isAmbiguous(cells.origin, type) : "true";
  const misfit = await firstCell(distinct, `CASE WHEN ${isMisfit(convert)} THEN ${stops} END`);
  if (misfit) throw await misfitError(cells, misfit, type);
  if (isScreened) await refuseCells(cells, isMisfit(convert), doesNotFit(type));
  return { type, convert };
}

/** A quick way for numbers that would be clean but for a decimal comma, which is common in exports. */
async function commaConversion(cells: Cells, type: DataType): Promise<Convert | undefined> {
  const { session, options } = cells.origin.load;
  const clean = /^(float|double|decimal)$/.test(type.kind) ? cleanCast(type, {}, false) : undefined;
  if (!clean || options.decimalSeparator === ".") return undefined;
  const respelt = (cell: string): string => `replace(${cell}, ',', '.')`;
  const isClean = `NOT contains(cell, '.') AND value IS NOT NULL AND ${clean.isExact("text", "value")}`;
  const isProved = options.decimalSeparator
    ? "true"
    : String.raw`bool_or(regexp_matches(cell, ',(\d\d?|\d{4,})$')) OR NOT bool_or(contains(cell, ','))`;
  const doubtful = await session.all(
    `SELECT piece FROM (
       SELECT *, ${clean.cast("text")} AS value FROM (SELECT piece, cell, ${respelt("cell")} AS text FROM (${cells.sql}) WHERE cell IS NOT NULL))
     GROUP BY piece HAVING NOT (bool_and(${isClean}) AND (${isProved})) LIMIT 1`,
  );
  return doubtful.length > 0 ? undefined : (cell) => clean.cast(respelt(cell));
}

export function isMisfit(convert: Convert): string {
  return `CASE WHEN (${convert("cell", "piece")}) IS NULL THEN ${plainText("cell")} <> '' END`;
}

export async function tolerantConversion(cells: Cells, type: DataType): Promise<Convert> {
  switch (type.kind) {
    case "boolean":
      return (cell) => `TRY_CAST(${plainText(cell)} AS BOOLEAN)`;
    case "binary":
      return binaryConversion(cells);
    case "void":
      return () => `NULL::${duckType(type)}`;
    case "date":
    case "timestamp":
    case "timestamp_ntz": {
      const spelling = await dateSpelling(cells);
      const read = { date: dateValue, timestamp: timestampValue, timestamp_ntz: localTimestampValue }[
        type.kind
      ];
      return (cell, piece) => read(cell, spelling(piece), cells.origin.load.options.timeZone);
    }
    default: {
      const standard = await numberSpelling(cells);
      return (cell, piece) => numberValue(standard(cell, piece), type);
    }
  }
}

/** Rewrites numbers with a decimal point and no grouping. Only values of the same column and file can prove what `1,234` means. */
export async function numberSpelling(cells: Cells): Promise<Convert> {
  const { load, pointMayGroup } = cells.origin;
  const { decimalSeparator } = load.options;
  if (decimalSeparator) return (cell) => standardNumber(cell, duckString(decimalSeparator));
  const [points, commas] = await piecesThatProve(
    cells,
    signedText("cell"),
    provesSeparator("spelt", "."),
    provesSeparator("spelt", ","),
  );
  return (cell, piece) => {
    const hasPoint = isOneOf(piece, points);
    const hasComma = isOneOf(piece, commas);
    const mayGroup = isOneOf(pieceIndex(cells, piece), pointMayGroup);
    const separator = `CASE
      WHEN NOT (${hasComma}) AND (${hasPoint} OR NOT (${mayGroup} OR contains(${cell}, ','))) THEN '.'
      WHEN ${hasComma} AND NOT (${hasPoint}) AND (${mayGroup} OR contains(${cell}, ',')) THEN ',' END`;
    return standardNumber(cell, `(${separator})`);
  };
}

async function dateSpelling(cells: Cells): Promise<(piece: string) => DateSpelling> {
  const { dateOrder, timestampPrecision } = cells.origin.load.options;
  const truncates = timestampPrecision === "truncate";
  if (dateOrder) return () => ({ order: duckString(dateOrder), shortYears: true, truncates });
  const [dayFirst, monthFirst] = await piecesThatProve(
    cells,
    dateParts("cell"),
    provesOrder("spelt", "dmy"),
    provesOrder("spelt", "mdy"),
  );
  return (piece) => ({
    order: `(CASE WHEN (${isOneOf(piece, dayFirst)}) <> (${isOneOf(piece, monthFirst)})
      THEN if(${isOneOf(piece, dayFirst)}, 'dmy', 'mdy') END)`,
    shortYears: false,
    truncates,
  });
}

/** For each of two conditions on `spelt`, the pieces with a value that meets it. */
async function piecesThatProve(
  cells: Cells,
  spelt: string,
  first: string,
  second: string,
): Promise<[number[], number[]]> {
  const pieces = await cells.origin.load.session.all(
    `SELECT piece, bool_or(${first}) AS first, bool_or(${second}) AS second
     FROM (SELECT piece, ${spelt} AS spelt FROM (${cells.sql}) WHERE cell IS NOT NULL) GROUP BY piece`,
  );
  const proving = (key: string): number[] => pieces.filter((row) => row[key]).map((row) => Number(row.piece));
  return [proving("first"), proving("second")];
}
