// Says why a value does not fit its column, and what would settle it.
import type { DeltaformError } from "../../../../core/errors.js";
import { type DataType, formatType } from "../../../../delta/types.js";
import { duckString } from "../../../../sql/duckdb-text.js";
import type { FileOptions } from "../../../source.js";
import { HEX } from "./binary.js";
import { type Cells, cellError, type Explanation, type Offender, type Origin } from "./cells.js";
import { localTimestampValue, timestampValue } from "./dates.js";
import { isAmbiguousNumber, signedText, standardNumber } from "./numbers.js";

const NULL_WORDS = /^(n\/?a|#n\/a|null|none|nil|nan|\\n|-+|\?)$/i;
const CORRECT_IT = "Correct the value, or change the column's type.";

export async function misfitError(cells: Cells, offender: Offender, type: DataType): Promise<DeltaformError> {
  return cellError(cells, offender, await explain(cells, offender.cell, type));
}

/** SQL that is true for a `cell` which does not fit only because an option is missing. */
export function isAmbiguous({ load, pointMayGroup }: Origin, { kind }: DataType): string {
  const { decimalSeparator, dateOrder } = load.options;
  if (["date", "timestamp", "timestamp_ntz"].includes(kind)) {
    const { possible, settled } = dateReadings(load.options);
    return dateOrder ? "false" : `((${possible}) AND NOT (${settled}))`;
  }
  if (decimalSeparator || ["boolean", "binary", "void"].includes(kind)) return "false";
  const pointIsDoubtful = pointMayGroup.length > 0 || kind === "float" || kind === "double";
  return `(${isAmbiguousNumber(signedText("cell"))} AND (${pointIsDoubtful} OR contains(cell, ',')))`;
}

export function doesNotFit(type: DataType, reason?: string, fix: string = CORRECT_IT): Explanation {
  const problem = `which does not fit the type ${formatType(type)}${reason ? `: ${reason}` : ""}`;
  return { code: "value-does-not-fit", problem, fix };
}

async function explain(cells: Cells, written: string, type: DataType): Promise<Explanation> {
  const text = written.trim();
  if (NULL_WORDS.test(text)) {
    const { nullValues, quotedNulls } = cells.origin.load.options;
    return doesNotFit(
      type,
      undefined,
      quotedNulls === false && nullValues?.includes(text)
        ? "It has quotes, and so is text. If it means no value, set source.options.quotedNulls: true."
        : `If it means no value, add ${JSON.stringify(written)} to source.options.nullValues.`,
    );
  }
  if (/^(grand |sub)?(total|sum)\b/i.test(text))
    return doesNotFit(
      type,
      undefined,
      "Remove the row of totals. If it ends a CSV file, source.options.skipFooter: 1 leaves it out.",
    );
  switch (type.kind) {
    case "boolean":
      return doesNotFit(type, "that takes true, false, yes, no, 1 or 0");
    case "binary":
      return explainBinary(cells, text, type);
    case "void":
      return doesNotFit(type);
    case "date":
    case "timestamp":
    case "timestamp_ntz":
      return explainDate(cells, text, type);
    default:
      return explainNumber(cells, text, type);
  }
}

function explainBinary({ origin }: Cells, text: string, type: DataType): Explanation {
  if (origin.load.options.binaryFormat === "hex") return doesNotFit(type, "it is not pairs of hex digits");
  const fix = new RegExp(`^${HEX}$`).test(text)
    ? "If it is hex, set source.options.binaryFormat: hex."
    : undefined;
  return doesNotFit(type, "it is not Base64", fix);
}

async function explainNumber({ origin }: Cells, text: string, type: DataType): Promise<Explanation> {
  const { decimalSeparator } = origin.load.options;
  const [facts] = await origin.load.session.all(
    `SELECT ${isAmbiguous(origin, type)} AS ambiguous, ${standardNumber("cell", "'.'")} AS point,
       ${standardNumber("cell", "','")} AS comma FROM (SELECT ${duckString(text)} AS cell)`,
  );
  const { ambiguous, point, comma } = facts ?? {};
  const isFloating = type.kind === "float" || type.kind === "double";
  if (ambiguous) {
    return {
      code: "ambiguous-number",
      problem: `which is ambiguous: it could be ${point} or ${comma}`,
      fix: 'Set source.options.decimalSeparator to "." or ",".',
    };
  }
  const standard = decimalSeparator ? { ".": point, ",": comma }[decimalSeparator] : (point ?? comma);
  if (!standard) {
    return doesNotFit(
      type,
      `it is not a number${decimalSeparator ? ` with the decimalSeparator "${decimalSeparator}"` : ""}`,
    );
  }
  if (isFloating) return doesNotFit(type, "it is out of range");
  if (/\d[.,]\d+e\+?1[1-9]$/i.test(text)) {
    return doesNotFit(
      type,
      "a spreadsheet seems to have cut off its last digits",
      "Export the number in full.",
    );
  }
  const places = /\.(\d*?)0*$/.exec(String(standard))?.[1]?.length ?? 0;
  const isRounded = places > (type.kind === "decimal" ? type.scale : 0) || /e-/.test(String(standard));
  return doesNotFit(type, isRounded ? "it would have to be rounded" : "it is out of range");
}

/** SQL tests of `cell`: whether it is a time in some order of its parts, in the stated order, and without a zone. */
function dateReadings({
  dateOrder,
  timestampPrecision,
}: FileOptions): Record<"possible" | "settled" | "local", string> {
  const truncates = timestampPrecision === "truncate";
  const reads = (order: string): string =>
    `${timestampValue("cell", { order: duckString(order), shortYears: true, truncates }, undefined)} IS NOT NULL`;
  const stated = {
    order: dateOrder ? duckString(dateOrder) : "NULL",
    shortYears: dateOrder !== undefined,
    truncates,
  };
  return {
    possible: ["dmy", "mdy", "ymd"].map(reads).join(" OR "),
    settled: `${timestampValue("cell", stated, undefined)} IS NOT NULL`,
    local: `${localTimestampValue("cell", stated)} IS NOT NULL`,
  };
}

async function explainDate({ origin }: Cells, text: string, type: DataType): Promise<Explanation> {
  const { dateOrder, timeZone, timestampPrecision } = origin.load.options;
  const { possible, settled, local } = dateReadings(origin.load.options);
  const [facts] = await origin.load.session.all(
    `SELECT ${possible} AS possible, ${settled} AS settled, ${local} AS local FROM (SELECT ${duckString(text)} AS cell)`,
  );
  if (facts?.settled) {
    if (type.kind === "timestamp") return doesNotFit(type, `the clocks in ${timeZone} skip that time`);
    return doesNotFit(type, facts.local ? "it has a time of day" : "it has a time zone");
  }
  if (facts?.possible && dateOrder) return doesNotFit(type, `it is no date in the dateOrder ${dateOrder}`);
  if (facts?.possible) {
    return {
      code: "ambiguous-date",
      problem: "which is ambiguous: the order of day, month and year is not certain",
      fix: "Set source.options.dateOrder to dmy, mdy or ymd.",
    };
  }
  if (timestampPrecision !== "truncate" && /:\d\d[.,]\d{6}0*[1-9]/.test(text)) {
    const fix = "To drop the digits below a microsecond, set source.options.timestampPrecision: truncate.";
    return doesNotFit(type, "it is finer than a microsecond", fix);
  }
  if (/^\d+([.,]\d+)?$/.test(text)) {
    return doesNotFit(
      type,
      "it is a number, such as a spreadsheet's serial date or an epoch time",
      "Export it as a date, or give it a numeric type in source.types and convert it with source.derive.",
    );
  }
  return doesNotFit(type, "it is not a valid date", "Write it like 2026-03-14 or 2026-03-14T09:30:00Z.");
}
