// Bytes written as text. Hex digits are all Base64 digits too, so hex would decode into other bytes without an error.
import { type Cells, type Conversion, cellError, firstCell, type Offender } from "./cells.js";
import { isOneOf, matches } from "./sql-text.js";

const PREFIX = String.raw`(0[xX]|\\x)`;
export const HEX: string = `${PREFIX}?([0-9a-fA-F]{2})+`;
/** Words for null that happen to be Base64 do not prove that a column is. */
const NO_VALUE = String.raw`(?i)\s*(null|none)?\s*`;
/** Shorter Base64, such as AAEC, is often all hex digits by chance. */
const FEWEST_DIGITS_TO_REFUSE = 8;
const SET_FORMAT = "Set source.options.binaryFormat to hex or base64.";

/** Gives null for text that does not fit. */
export async function binaryConversion(cells: Cells): Promise<Conversion["convert"]> {
  const { binaryFormat } = cells.origin.load.options;
  if (binaryFormat === undefined) await refuseHex(cells);
  if (binaryFormat !== "hex") return (cell) => `TRY(from_base64(${cell}))`;
  return (cell) =>
    `CASE WHEN ${matches(cell, `(${HEX})?|${PREFIX}`)} THEN TRY(unhex(regexp_replace(${cell}, '^${PREFIX}', ''))) END`;
}

/** Refuses a column of a file in which every value could be hex. */
async function refuseHex(cells: Cells): Promise<void> {
  const { load } = cells.origin;
  const isHex = matches("cell", HEX);
  const found = await load.session.all(
    `SELECT piece, max(strlen(cell)) >= ${FEWEST_DIGITS_TO_REFUSE} AS is_long FROM (${cells.sql})
     WHERE NOT ${matches("cell", NO_VALUE)} GROUP BY piece HAVING bool_and(${isHex})`,
  );
  if (found.length === 0) return;
  const long = found.filter((row) => row.is_long);
  const pieces = (long.length > 0 ? long : found).map(({ piece }) => Number(piece));
  const offender = (await firstCell(cells, `${isOneOf("piece", pieces)} AND ${isHex}`)) as Offender;
  const problem = "which could be hex or Base64";
  const error = cellError(cells, offender, { code: "ambiguous-binary", problem, fix: SET_FORMAT });
  if (long.length > 0) throw error;
  const message = `${error.message} It is read as Base64.`;
  load.warn({ code: error.code, message, fix: SET_FORMAT, ...error.position });
}
