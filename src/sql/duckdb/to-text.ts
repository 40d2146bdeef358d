// Values as Spark's CAST prints them. Each may repeat its argument.
import { duckString } from "../duckdb-text.js";
import { raiseSql } from "../runtime-error.js";
import { isIntegral, isTimestamp, type SqlType } from "../typing/sql-type.js";
import { bind, lambda } from "./sharing.js";
import { toNaive } from "./time.js";

export function formatText(sql: string, from: SqlType): string | undefined {
  const plain = `CAST(${sql} AS VARCHAR)`;
  if (from.kind === "string") return sql;
  if (isIntegral(from) || from.kind === "boolean" || from.kind === "void") return plain;
  if (from.kind === "decimal") {
    return from.precision > from.scale ? plain : `replace(${plain}, '.', '0.')`;
  }
  if (from.kind === "float") return bind(shortestDouble(sql), formatFloating);
  if (from.kind === "double") return formatFloating(sql);
  if (from.kind === "date") return formatDatetime(sql);
  if (isTimestamp(from)) return formatDatetime(toNaive(sql, from));
  if (from.kind !== "binary") return formatNested(sql, from);
  const raise = raiseSql(
    "invalid-cast",
    ["The bytes ", { sql }, " are not UTF-8 text."],
    "Use hex or base64.",
  );
  return bind(
    sql,
    (bytes) => `coalesce(try(decode(${bytes})), CASE WHEN ${bytes} IS NOT NULL THEN ${raise} END)`,
  );
}

/** Spark signs the years before 0 and after 9999, where DuckDB writes (BC) or nothing. */
function formatDatetime(sql: string): string {
  const year = `year(${sql})`;
  const rest = String.raw`regexp_replace(CAST(${sql} AS VARCHAR), '^\d+| \(BC\)', '', 'g')`;
  const signed = `CASE WHEN ${year} > 9999 THEN '+' WHEN ${year} < 0 THEN '-' ELSE '' END || printf('%04d', abs(${year}))`;
  return `CASE WHEN ${year} BETWEEN 1 AND 9999 THEN CAST(${sql} AS VARCHAR) ELSE ${signed} || ${rest} END`;
}

/**
 * The double with the same shortest decimal form as a float, so 1.1 for 1.1. DuckDB prints some floats with more
 * digits.
 */
export function shortestDouble(float: string): string {
  const attempts = [5, 6, 7, 8].map((places) =>
    bind(
      `printf('%.${places}e', ${float})`,
      (text) => `CASE WHEN CAST(${text} AS FLOAT) = ${float} THEN CAST(${text} AS DOUBLE) END`,
    ),
  );
  return `coalesce(${attempts.join(", ")})`;
}

/** Java's notation: plain from 0.001 up to ten million, and as in 1.5E10 outside. */
function formatFloating(sql: string): string {
  const text = `CAST(${sql} AS VARCHAR)`;
  const groups = String.raw`regexp_extract(${text}, '^(-?)(\d+)\.?(\d*)e?(.*)$', ['sign', 'whole', 'fraction', 'power'])`;
  const scientific = bind(groups, (g) => {
    const all = `(${g}.whole || ${g}.fraction)`;
    const digits = `trim(${all}, '0')`;
    const power = `coalesce(TRY_CAST(${g}.power AS INTEGER), 0) + length(ltrim(${all}, '0')) - length(${g}.fraction) - 1`;
    return `${g}.sign || left(${digits}, 1) || '.' || coalesce(nullif(substring(${digits}, 2), ''), '0') || 'E' || (${power})`;
  });
  return (
    `CASE WHEN isnan(${sql}) THEN 'NaN' WHEN isinf(${sql}) THEN CASE WHEN ${sql} > 0 THEN 'Infinity' ELSE '-Infinity' END ` +
    `WHEN ${sql} = 0 OR (abs(${sql}) >= 1e-3 AND abs(${sql}) < 1e7) THEN ${text} ELSE ${scientific} END`
  );
}

function formatNested(sql: string, from: SqlType): string | undefined {
  let supported = true;
  const item = (value: string, type: SqlType): string =>
    bind(value, (bound) => {
      const text = formatText(bound, type);
      supported &&= text !== undefined;
      return `coalesce(${text}, 'null')`;
    });
  const wrap = (open: string, items: string, close: string): string | undefined =>
    supported
      ? `CASE WHEN ${sql} IS NOT NULL THEN '${open}' || coalesce(list_aggregate(${items}, 'string_agg', ', '), '') || '${close}' END`
      : undefined;
  switch (from.kind) {
    case "array":
      return wrap("[", `list_transform(${sql}, ${lambda((element) => item(element, from.element))})`, "]");
    case "map": {
      const entry = lambda(
        (e) => `${item(`${e}.key`, from.key)} || ' -> ' || ${item(`${e}.value`, from.value)}`,
      );
      return wrap("{", `list_transform(map_entries(${sql}), ${entry})`, "}");
    }
    case "struct": {
      const fields = from.fields.map(({ name, type }) =>
        item(`struct_extract(${sql}, ${duckString(name)})`, type),
      );
      return wrap("{", `[${fields.join(", ")}]`, "}");
    }
    default:
      return undefined;
  }
}
