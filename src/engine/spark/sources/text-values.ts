// Text to typed values. Only plain spellings are taken, which mean here what they mean to the embedded reader.
import { type DataType, formatType } from "../../../delta/types.js";
import { losslessInSpark } from "../../../sql/spark/lossless.js";
import { matches, raise } from "../../../sql/spark/values.js";
import { sparkString } from "../../../sql/spark-text.js";
import {
  BOOLEAN,
  DATE,
  DOUBLE,
  isDatetime,
  isExact,
  isFloating,
  LONG,
  STRING,
  TIMESTAMP,
} from "../../../sql/typing/sql-type.js";
import type { FileOptions } from "../../source.js";
import { unsupported } from "../errors.js";
import type { StepSession } from "../step-session.js";
import { USE_EMBEDDED } from "./file-load.js";

const DAY = String.raw`\d{4}-\d\d-\d\d`;
const MOMENT = String.raw`${DAY}([ T]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?`;
const BASE64 = "([A-Za-z0-9+/]{4})*+([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?";

const HEX = String.raw`(0[xX]|\\x)?([0-9a-fA-F]{2})*+`;
/** Base64 all but never looks like this. Shorter hex cannot be told from it one value at a time. */
const SURELY_HEX = String.raw`^(0[xX][0-9a-fA-F]{6,}|(?=.*\d)[0-9a-fA-F]{16,})$`;

export interface Spelling extends Pick<FileOptions, "binaryFormat" | "timestampPrecision"> {
  /** A pattern of numbers that could be read in another way. */
  readonly inDoubt?: string;
}

/** Applies `timestampPrecision`, and leaves any text but a timestamp as it is. */
export function withPrecision(sql: string, { timestampPrecision }: Spelling): string {
  if (timestampPrecision !== "truncate") return sql;
  return `regexp_replace(${sql}, ${sparkString(String.raw`(?<=^${DAY}[ T]\d\d:\d\d:\d\d\.\d{6})\d+`)}, '')`;
}

export function parseText(written: string, type: DataType, column: string, spelling: Spelling = {}): string {
  if (type.kind === "string") return written;
  const { inDoubt, binaryFormat } = spelling;
  const sql = isDatetime(type) ? withPrecision(written, spelling) : written;
  const isNumber = isExact(type) || isFloating(type);
  const pattern = type.kind === "binary" && binaryFormat === "hex" ? HEX : spellingOf(type, column);
  const isPlain = matches(sql, `^${isNumber && inDoubt ? `(?!${inDoubt}$)` : ""}(${pattern})$`);
  const value =
    type.kind === "binary" ? bytesOf(sql, column, spelling) : losslessInSpark(sql, STRING, type, false);
  const refusal = raise(
    "value-does-not-fit",
    [`Column ${column} holds "`, { sql }, `", which does not fit the type ${formatType(type)}.`],
    USE_EMBEDDED,
  );
  return `CASE WHEN ${sql} <> '' THEN coalesce(CASE WHEN ${isPlain} THEN ${value} END, ${refusal}) END`;
}

function bytesOf(sql: string, column: string, { binaryFormat }: Spelling): string {
  if (binaryFormat === "hex") return `unhex(regexp_replace(${sql}, '^.[xX]', ''))`;
  if (binaryFormat === "base64") return `unbase64(${sql})`;
  const refusal = raise(
    "ambiguous-binary",
    [`Column ${column} holds "`, { sql }, `", which could be hex or Base64.`],
    "Set source.options.binaryFormat to hex or base64.",
  );
  return `CASE WHEN ${matches(sql, SURELY_HEX)} THEN ${refusal} ELSE unbase64(${sql}) END`;
}

function spellingOf(type: DataType, column: string): string {
  if (isExact(type)) return String.raw`[+-]?\d+(\.\d+)?`;
  if (isFloating(type)) return String.raw`[+-]?\d+(\.\d+)?([eE][+-]?\d+)?|NaN|-?Infinity`;
  if (isDatetime(type)) return MOMENT;
  if (type.kind === "boolean") return "(?i)true|false|yes|no|[tfyn01]";
  if (type.kind === "binary") return BASE64;
  throw unsupported(
    `read column ${column}, of type ${formatType(type)}, from the text of a large file`,
    "Convert the files to Parquet",
  );
}

const CANDIDATES: readonly (readonly [DataType, (sql: string) => string])[] = [
  [BOOLEAN, (sql) => matches(sql, "^(?i)(true|false)$")],
  [LONG, (sql) => `${matches(sql, String.raw`^-?(0|[1-9]\d*)$`)} AND try_cast(${sql} AS BIGINT) IS NOT NULL`],
  [
    DOUBLE,
    (sql) =>
      `${matches(sql, String.raw`^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$`)} AND ${losslessInSpark(sql, STRING, DOUBLE, true)} IS NOT NULL`,
  ],
  [DATE, (sql) => `${matches(sql, `^${DAY}$`)} AND try_cast(${sql} AS DATE) IS NOT NULL`],
  [
    TIMESTAMP,
    (sql) =>
      `${matches(sql, `^${MOMENT}$`)} AND ${losslessInSpark(sql, STRING, TIMESTAMP, false)} IS NOT NULL`,
  ],
];

/** For each column of text, the first type that all its values fit. It reads every row. */
export async function inferTextTypes(
  step: StepSession,
  from: string,
  columns: readonly string[],
): Promise<DataType[]> {
  if (columns.length === 0) return [];
  const choices = columns.map((sql, index) => {
    const fits = CANDIDATES.map(
      ([, test], at) => `WHEN bool_and(CASE WHEN ${sql} <> '' THEN ${test(sql)} END) THEN ${at}`,
    );
    return `CASE ${fits.join(" ")} ELSE -1 END AS t${index}`;
  });
  const [row] = await step.query(`SELECT ${choices.join(", ")} FROM (${from})`);
  return columns.map((_, index) => CANDIDATES[Number(row?.[`t${index}`])]?.[0] ?? STRING);
}
