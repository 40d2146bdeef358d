// Spark's `variant_get`: a path into a variant, then a cast from whatever type is found there.
import type { DataType } from "../../../delta/types.js";
import { duckString } from "../../duckdb-text.js";
import { raiseSql } from "../../runtime-error.js";
import type { PathStep } from "../../syntax/json-path.js";
import {
  castSql,
  decimal,
  describeType,
  isDatetime,
  isIntegral,
  isNumeric,
  tryCastSql,
} from "../../typing/sql-type.js";
import { attemptCast, castPlan } from "../cast.js";
import { mapElements, structSql } from "../nested.js";
import { bind } from "../sharing.js";
import { matches } from "./json-text.js";
import { parseMoment } from "./moments.js";
import { JSON_NULL_SQL } from "./parse-variant.js";
import { variantJson, withoutTrailingZeros } from "./variant-json.js";

/** What DuckDB's `variant_type` calls the values of each type, other than whole numbers and decimals. */
const SCALAR_NAMES = {
  boolean: "'BOOL_TRUE', 'BOOL_FALSE'",
  string: "'VARCHAR', 'UUID'",
  binary: "'BLOB'",
  float: "'FLOAT'",
  double: "'DOUBLE'",
  date: "'DATE'",
  timestamp: "'TIMESTAMP_MICROS_TZ'",
  timestamp_ntz: "'TIMESTAMP_MICROS'",
} as const;

/** `to` holds no map. It may repeat `variant`. */
export function variantGet(
  variant: string,
  path: readonly PathStep[],
  to: DataType,
  orNull: boolean,
): string {
  const step = path.at(-1);
  if (step === undefined) return castVariant(variant, to, orNull);
  if (to.kind === "variant") return childOf(path.slice(0, -1).reduce(extract, variant), step);
  return bind(path.reduce(extract, variant), (value) => castVariant(value, to, orNull));
}

/** Null for JSON null too. */
function extract(variant: string, step: PathStep): string {
  return `variant_extract(${variant}, ${typeof step === "number" ? `CAST(${step + 1} AS UINTEGER)` : duckString(step)})`;
}

function childOf(parent: string, step: PathStep): string {
  const exists =
    typeof step === "number"
      ? `variant_array_length(${parent}) > ${step}`
      : `variant_exists(${parent}, ${duckString(step)})`;
  return `CASE WHEN ${exists} THEN coalesce(${extract(parent, step)}, ${JSON_NULL_SQL}) END`;
}

function castVariant(variant: string, to: DataType, orNull: boolean): string {
  if (to.kind === "variant") return variant;
  const found = `variant_type(${variant})`;
  const cases = castsTo(variant, found, to, orNull).map(([test, sql]) => `WHEN ${test} THEN ${sql}`);
  const cast = castSql(cases.length > 0 ? `CASE ${cases.join(" ")} END` : "NULL", to);
  if (orNull) return cast;
  const raise = raiseSql(
    "invalid-cast",
    ["Cannot cast the variant ", { sql: `CAST(${variant} AS JSON)` }, ` to ${describeType(to)}.`],
    "Correct the value, or use try_variant_get to get null instead.",
  );
  return `coalesce(${cast}, CASE WHEN ${found} <> 'VARIANT_NULL' THEN ${raise} END)`;
}

/** Tests of the type that is `found`, each with a cast that gives null where it fails. */
function castsTo(variant: string, found: string, to: DataType, orNull: boolean): [string, string][] {
  if (to.kind === "array") {
    const elements = mapElements((element) =>
      to.element.kind === "variant"
        ? `coalesce(${element}, ${JSON_NULL_SQL})`
        : castVariant(element, to.element, orNull),
    );
    return [[`${found} = 'ARRAY'`, elements(`CAST(${variant} AS VARIANT[])`)]];
  }
  if (to.kind === "struct") {
    const fields = to.fields.map(({ name, type }) => ({
      name,
      sql:
        type.kind === "variant" ? childOf(variant, name) : castVariant(extract(variant, name), type, orNull),
    }));
    return [[`${found} = 'OBJECT'`, structSql(fields)]];
  }
  const casts: [string, string][] = [];
  if (castPlan(decimal(38, 0), to, true)) {
    const cast = bind(`CAST(CAST(${variant} AS JSON) AS VARCHAR)`, (digits) => castDigits(digits, to));
    casts.push([`(contains(${found}, 'INT') OR ${found} = 'DECIMAL')`, cast]);
  }
  for (const [kind, names] of Object.entries(SCALAR_NAMES)) {
    const from = { kind } as DataType;
    const emit =
      kind === "string" && isDatetime(to)
        ? (text: string) => parseMoment(text, to)
        : castPlan(from, to, true)?.emit;
    if (emit) casts.push([`${found} IN (${names})`, bind(castSql(variant, from), emit)]);
  }
  if (to.kind === "string") casts.push([`${found} IN ('OBJECT', 'ARRAY')`, variantJson(variant)]);
  return casts;
}

/** A whole number or decimal is cast from its text, because no one type holds them all. */
function castDigits(digits: string, to: DataType): string {
  if (to.kind === "string") return withoutTrailingZeros(digits);
  if (to.kind === "boolean") return matches(digits, "[1-9]");
  if (isNumeric(to)) return tryCastSql(isIntegral(to) ? `split_part(${digits}, '.', 1)` : digits, to);
  const seconds = decimal(38, 6);
  const truncated = String.raw`regexp_extract(${digits}, '^[^.]*(?:\.\d{1,6})?')`;
  return `${attemptCast(seconds, to)?.emit(tryCastSql(truncated, seconds))}`;
}
