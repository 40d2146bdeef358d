// Spark's `parse_json`. Spark keeps a number such as 1.10 as a decimal, where DuckDB would make a double of it. So each
// such number goes through DuckDB's parser as a marked string, which is then overwritten in the variant's bytes:
// https://github.com/apache/parquet-format/blob/master/VariantEncoding.md
import { MAX_DECIMAL_PRECISION } from "../../limits.js";
import { raiseSql } from "../../runtime-error.js";
import { bind, lambda2 } from "../sharing.js";
import { joined, mapNumbers, matches, unmatched, whenJson } from "./json-text.js";

/** A variant that holds JSON null, which DuckDB's own functions turn into SQL NULL. Empty metadata, then the value. */
export const JSON_NULL_SQL: string = String.raw`variant_bytes_to_variant('\x01\x00\x00\x00'::BLOB)`;

/** Noncharacters, which Unicode sets aside for a program's own use. */
const MARK = "\ufdd1\ufdd2\ufdd3";
/** A header, the scale, and 16 bytes of digits. */
const DECIMAL_HEADER = "28";
const DECIMAL_BYTES = 18;
/** The marked string holds the decimal's bytes in hexadecimal. */
const STRING_BYTES = Buffer.byteLength(MARK) + 2 * DECIMAL_BYTES;
const STRING_START = Buffer.from([(STRING_BYTES << 2) | 1, ...Buffer.from(MARK)]);

/** It may repeat `text`. */
export function parseVariant(text: string, orNull: boolean): string {
  const raise = raiseSql(
    "malformed-json",
    ["This text is not valid JSON, or has a key twice in one object: ", { sql: text }],
    "Correct it, or use try_parse_json to get null instead.",
  );
  const malformed = orNull ? "NULL" : raise;
  return whenJson(text, {}, variantOfJson(text, malformed), malformed);
}

/** For standard JSON. It gives `ifRepeated` if an object has a key twice. */
export function variantOfJson(json: string, ifRepeated: string): string {
  const marked = `CAST(${mapNumbers(json, markedIfDecimal)} AS JSON)`;
  const variant = `coalesce(variant_normalize(CAST(${marked} AS VARIANT)), ${JSON_NULL_SQL})`;
  const checked = bind(`{'variant': ${variant}, 'json': json(${json})}`, (both) => {
    // DuckDB keeps one member of each name, and the others' colons go with them.
    const repeats = `${colons(`CAST(${both}.variant AS JSON)`)} < ${colons(`${both}.json`)}`;
    const hasMark = unmatched("This JSON has the noncharacters U+FDD1 to U+FDD3", `${both}.json`);
    return `CASE WHEN ${repeats} THEN ${ifRepeated} WHEN contains(${both}.json, '${MARK}') THEN ${hasMark} ELSE ${variantParts(`${both}.variant`)} END`;
  });
  return bind(checked, withDecimals);
}

/** A struct of the variant's `metadata` and `value`. */
export function variantParts(variant: string): string {
  return `CAST(variant_to_parquet_variant(${variant}) AS STRUCT(metadata BLOB, "value" BLOB))`;
}

function colons(json: string): string {
  return `len(string_split(${json}, ':'))`;
}

function markedIfDecimal(number: string): string {
  const digits = `replace(${number}, '.', '')`;
  const scale = `strlen(split_part(${number}, '.', 2))`;
  const isLong = `NOT contains(${number}, '.') AND TRY_CAST(${number} AS BIGINT) IS NOT NULL`;
  const isTooLong = `greatest(strlen(ltrim(${digits}, '-0')), ${scale}) > ${MAX_DECIMAL_PRECISION}`;
  const bytes = `regexp_extract_all(lpad(hex(CAST(${digits} AS HUGEINT)), 32, '0'), '..')`;
  const decimal = `printf('${DECIMAL_HEADER}%02X', ${scale}) || ${joined(`list_reverse(${bytes})`)}`;
  return `CASE WHEN ${matches(number, "[eE]")} OR (${isLong}) OR ${isTooLong} THEN ${number} ELSE '"${MARK}' || ${decimal} || '"' END`;
}

/** Each decimal is padded to the size of its string, so that no offset moves. */
function withDecimals(parts: string): string {
  const padding = "00".repeat(1 + STRING_BYTES - DECIMAL_BYTES);
  const content = 4 * DECIMAL_BYTES;
  const overwrite = lambda2(
    (piece, index) =>
      `CASE WHEN ${index} = 1 THEN ${piece} ELSE decode(unhex(left(${piece}, ${content}))) || '${padding}' || substring(${piece}, ${content + 1}) END`,
  );
  const pieces = `string_split(hex(${parts}.value), '${STRING_START.toString("hex").toUpperCase()}')`;
  return `variant_bytes_to_variant(${parts}.metadata || unhex(${joined(`list_transform(${pieces}, ${overwrite})`)}))`;
}
